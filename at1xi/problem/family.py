"""Problems that differ in the values of a few keys, as a sweep or a fit needs them."""

import hashlib
import numbers
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import At1xiWarning, InputError, suggest
from ..support.textfile import fold
from .parameters import Parameters
from .problem import LISTS, Problem
from .read import load_case, names_in, overridden_table
from .schema import Section
from .specimen import MeshFile
from .write import case_table, case_text

# A case file or a bundled name; a problem; or a function that takes the keys and gives a problem.
Source: TypeAlias = str | os.PathLike[str] | Problem | Callable[..., Problem]


class Family:
    """`overrides` hold for every member."""

    def __init__(
        self, source: Source, keys: Sequence[str], overrides: Mapping[str, Any] | None = None
    ) -> None:
        self._source, self._overrides = source, dict(overrides or {})
        self._has_warned = False
        if not keys or not all(isinstance(key, str) and key.strip() for key in keys):
            raise InputError("name at least one key to vary, such as material.toughness")

    @property
    def name(self) -> str:
        source = self._source
        return Path(source).stem if isinstance(source, str | os.PathLike) else "problem"

    def member(self, values: Mapping[str, Any]) -> Problem:
        """Only the first gives the warnings of reading the case, which all of them share."""
        with warnings.catch_warnings():
            if self._has_warned:
                warnings.simplefilter("ignore", At1xiWarning)
            problem = self._member(values)
        self._has_warned = True
        return problem

    def _member(self, values: Mapping[str, Any]) -> Problem:
        source = self._source
        # The varied keys come last, so that nothing overrides them.
        changes = {k: v for k, v in self._overrides.items() if k not in values} | dict(values)
        if isinstance(source, str | os.PathLike):
            return load_case(source, changes)
        if isinstance(source, Problem):
            for dotted, value in changes.items():
                source = _replaced(source, names_in(dotted), value, dotted)
            return source
        if not callable(source) or not isinstance(problem := source(**changes), Problem):
            raise InputError("give a case file, an at1xi.Problem, or a function that returns one")
        return problem

    def own_value(self, dotted: str) -> float:
        """The number that the case has for a key."""
        source, names = self._source, names_in(dotted)
        if not isinstance(source, str | os.PathLike | Problem):
            raise InputError(f"{dotted}: a function has no values; map each key to a first guess")
        if fold(names[0]) == "parameters" and len(names) == 2 and not isinstance(source, Problem):
            table = overridden_table(source, self._overrides)
            own = table[_spelling(names[0], table, dotted)]
            return Parameters(own).number(_spelling(names[1], own, dotted))
        found: Any = case_table(self.member({}))
        for name in names:
            if isinstance(found, list):
                found = {str(index): entry for index, entry in enumerate(found)}
            found = found[_spelling(name, found if isinstance(found, dict) else (), dotted)]
        if isinstance(found, bool) or not isinstance(found, numbers.Real):
            raise InputError(f"{dotted}: the case has {found!r} for it, which is not a number")
        return float(found)


def _spelling(name: str, known: Any, dotted: str) -> str:
    alike = [own for own in known if own == name] or [k for k in known if fold(k) == fold(name)]
    if not alike:
        raise InputError(f"{dotted}: the case has no key {name!r}. {suggest(name, known)}")
    return str(alike[0])


def _replaced(node: Any, names: Sequence[str], value: Any, dotted: str) -> Any:
    """A copy of a problem, or of a part of one, with one value changed."""
    if not names:
        return value
    if isinstance(node, Problem | Section):
        attributes = {field.name: field.name for field in fields(node)}
        if isinstance(node, Problem):
            attributes |= {kind.section: name for name, kind in LISTS.items()}
        name = attributes[_spelling(names[0], attributes, dotted)]
        return replace(node, **{name: _replaced(getattr(node, name), names[1:], value, dotted)})
    if isinstance(node, list | tuple):
        entries = {str(index): entry for index, entry in enumerate(node)}
        return list(_replaced(entries, names, value, dotted).values())
    name = _spelling(names[0], node if isinstance(node, Mapping) else (), dotted)
    return {**node, name: _replaced(node[name], names[1:], value, dotted)}


def description(problem: Problem) -> dict[str, Any]:
    """All that decides its results. A mesh file stands there by its content, not by its place."""
    table = case_table(problem)
    del table["units"]
    table["output"] = {"load": problem.output.load or ""}
    if isinstance(problem.mesh, MeshFile):
        for name in problem.mesh.given("file", "facets"):
            try:
                with getattr(problem.mesh, name).open("rb") as file:
                    table["mesh"][name] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"mesh.{name} cannot be read ({error})") from None
    return table


def fingerprint(problem: Problem) -> str:
    return hashlib.sha256(case_text(description(problem)).encode()).hexdigest()
