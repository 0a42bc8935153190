"""Which of a table's columns are the displacement and the force."""

from typing import NamedTuple, NoReturn

import numpy as np

from ...errors import InputError
from ...problem import Measured
from ...support.textfile import fold
from . import headings
from .headings import DISPLACEMENT, FORCE, TIME, UNKNOWN
from .tables import Table


class Choice(NamedTuple):
    """Each of the `sets` has a displacement's column, and a force's or the two of an envelope."""

    sets: list[tuple[int, ...]]
    is_guess: bool = False


def names(table: Table) -> list[str]:
    given = table.headings or [""] * len(table.kinds)
    return [heading or f"column {number}" for number, heading in enumerate(given, 1)]


def choose(table: Table, source: Measured) -> Choice:
    numeric = [n for n, kind in enumerate(table.kinds) if kind == "n"]
    given = table.headings or [""] * len(table.kinds)
    if len(numeric) > 2 and not given[0] and np.all(np.diff(table.values[:, 0]) == 1):
        numeric = numeric if _is_envelope(table, numeric) else numeric[1:]  # The rows' numbers.
    roles = {n: headings.role(given[n]) for n in numeric}
    moved, forces = (
        _likeliest([n for n in numeric if roles[n] == key], given) for key in (DISPLACEMENT, FORCE)
    )
    pairs = list(zip(moved, forces, strict=True)) if _alternate(moved, forces) else []
    if source.displacement:
        moved = _named(table, numeric, DISPLACEMENT, source.displacement)
    if source.force:
        forces = _named(table, numeric, FORCE, source.force)
    if sets := [(x, force) for x, force in pairs if x in moved and force in forces]:
        return Choice(list(sets))
    moved = [n for n in moved if not headings.is_gauge(given[n])] or moved
    # A column that says nothing of itself can only be what is still missing.
    rest = [n for n in numeric if roles[n] == UNKNOWN and n not in moved + forces]
    if bool(moved) != bool(forces):
        moved, forces = moved or rest, forces or rest
    if len(moved) == 1 and moved != forces:
        units = {headings.name_and_unit(given[n])[1] for n in forces}
        if len(forces) == 1 or (len(units) == 1 and _is_envelope(table, moved + forces)):
            return Choice([(*moved, *forces)])
    if not (moved or forces) and TIME not in roles.values():
        if len(numeric) == 2:
            return Choice([_by_shape(table, *numeric)], is_guess=True)
        if _is_envelope(table, numeric):
            return Choice([tuple(numeric)], is_guess=True)
    _refuse(table, numeric, "its headings do not settle which is the displacement and the force")


def _refuse(table: Table, numeric: list[int], reason: str) -> NoReturn:
    listed = ", ".join(repr(names(table)[n]) for n in numeric)
    raise InputError(
        f"has the columns {listed}, and {reason}; name them as displacement and force in "
        "[output.measured]"
    )


def _named(table: Table, numeric: list[int], key: str, wanted: str) -> list[int]:
    """By its whole heading, the heading without its unit, or its number."""
    known, bare = names(table), headings.name_and_unit(wanted)
    for matches in (
        lambda n: fold(known[n]) == fold(wanted),
        lambda n: headings.name_and_unit(known[n]) == bare,
        lambda n: headings.name_and_unit(known[n])[0] == bare[0] and not bare[1],
        lambda n: fold(wanted) in (f"{n + 1}", f"column {n + 1}"),
        lambda n: fold(known[n]).startswith(fold(wanted) + " "),
    ):
        if found := [n for n in numeric if matches(n)]:
            return found
    _refuse(table, numeric, f"none is the {key} {wanted!r}")


def _likeliest(columns: list[int], given: list[str]) -> list[int]:
    return [n for n in columns if not headings.is_demand(given[n])] or columns


def _alternate(moved: list[int], forces: list[int]) -> bool:
    """Whether they are data sets side by side."""
    if not len(moved) == len(forces) > 1:
        return False
    return {force - x for x, force in zip(moved, forces, strict=True)} in ({1}, {-1})


def _is_envelope(table: Table, columns: list[int]) -> bool:
    """Whether the last two of three columns rise and fall together, and are of one size."""
    if len(columns) != 3:
        return False
    values = table.values[:, columns[1:]]
    first, second = np.abs(values[np.isfinite(values).all(axis=1)].T)
    return bool(np.abs(first - second).sum() < 0.7 * np.maximum(first, second).sum()) and (
        _rises(table.values[:, columns[1]]) == _rises(table.values[:, columns[2]])
    )


def _rises(values: np.ndarray) -> bool:
    """Whether its magnitude ends near its largest, as a displacement's does."""
    values = np.abs(values[np.isfinite(values)])
    return bool(values[-1] > 0.9 * values.max())


def _by_shape(table: Table, first: int, second: int) -> tuple[int, int]:
    is_swapped = _rises(table.values[:, second]) and not _rises(table.values[:, first])
    return (second, first) if is_swapped else (first, second)
