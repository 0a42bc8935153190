"""[parameters]: named numbers, of which any number in a case file may be an expression."""

import graphlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..support.textfile import fold
from . import expression

# A name, but not the exponent of a number such as 1e3.
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*", re.ASCII)
_VARIABLES = ("x", "y", "z", "t")
_RESERVED = (*_VARIABLES, "pi", *expression.FUNCTIONS)


class Parameters:
    """Their values, and which of them the case has used."""

    def __init__(self, table: Any) -> None:
        if not isinstance(table, Mapping):
            raise InputError("parameters must be a table of names and numbers")
        _check_names(table)
        self._names = list(table)
        self._values: dict[str, float] = {}
        self._used: set[str] = set()
        needs = {name: self._named_in(given) for name, given in table.items()}
        for name in self._in_order(needs):
            try:
                self._values[name] = self.number(table[name])
            except InputError as error:
                raise InputError(f"parameters.{name}: {error}") from None

    def _named_in(self, given: Any) -> list[str]:
        names = _NAME.findall(given) if isinstance(given, str) else []
        return [found for name in names if (found := self._meant_by(name))]

    def _meant_by(self, word: str) -> str | None:
        """A drawing may have both R and r, so letter case is ignored only where it is clear."""
        if word in self._names:
            return word
        alike = [name for name in self._names if fold(name) == fold(word)]
        return alike[0] if len(alike) == 1 and fold(word) not in _RESERVED else None

    def _in_order(self, needs: Mapping[str, list[str]]) -> list[str]:
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = " needs ".join(reversed(error.args[1]))
            raise InputError(
                f"parameters: they depend on each other in a circle ({circle}); give one a number"
            ) from None

    @property
    def unused(self) -> list[str]:
        return [name for name in self._names if name not in self._used]

    def filled_in(self, text: str) -> str | float:
        """The expression with the parameters' values; a number, if that is all that is left."""

        def value_of(match: re.Match[str]) -> str:
            if name := self._meant_by(match[0]):
                self._used.add(name)
                return f"({self._values[name]!r})"
            if fold(match[0]) not in _RESERVED:
                hint = suggest(match[0], [*self._names, *_VARIABLES, "pi"])
                raise InputError(f"unknown parameter {match[0]!r}. {hint}")
            return match[0]

        filled = _NAME.sub(value_of, text)
        if any(fold(name) in _VARIABLES for name in _NAME.findall(filled)):
            return filled
        with np.errstate(all="ignore"):
            number = float(expression.parse(filled)({}))
        if not np.isfinite(number):
            raise InputError(f"{text!r} is not a finite number")
        # Rounded, so that 3*0.1 and 0.3 name the same place.
        return float(f"{number:.15g}")

    def number(self, given: Any) -> float:
        found = self.filled_in(given) if isinstance(given, str) else given
        if isinstance(found, str):
            raise InputError(f"must be a number, but {given!r} depends on x, y, z or t")
        if isinstance(found, bool) or not isinstance(found, int | float) or not abs(found) < 1e308:
            raise InputError("must be a finite number, or an expression of other parameters")
        return float(found)


def _check_names(table: Mapping[str, Any]) -> None:
    for name in table:
        if not _NAME.fullmatch(name):
            raise InputError(f"parameters: {name!r} is no name; use letters, digits and _")
        if name in _RESERVED:
            raise InputError(f"parameters.{name}: expressions use that name already; rename it")


# Only a key's own check knows whether its text is a name or a number, so the checks ask for these.
_IN_FORCE: ContextVar[Parameters | None] = ContextVar("parameters", default=None)


@contextmanager
def in_force(parameters: Parameters | None) -> Iterator[None]:
    """While a case file's tables are read."""
    token = _IN_FORCE.set(parameters)
    try:
        yield
    finally:
        _IN_FORCE.reset(token)


def filled_in(given: Any) -> Any:
    """For a key that takes an expression."""
    parameters = _IN_FORCE.get()
    return parameters.filled_in(given) if parameters and isinstance(given, str) else given


def as_number(given: Any) -> Any:
    """For a key that takes a number alone."""
    if not isinstance(given, str):
        return given
    if parameters := _IN_FORCE.get():
        return parameters.number(given)
    with suppress(InputError):  # Plain arithmetic needs no [parameters].
        return Parameters({}).number(given)
    return given
