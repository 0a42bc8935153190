"""The tables of numbers in a text, among its settings, results and remarks."""

import csv
import math
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...errors import InputError
from .headings import is_subheading

_NUMBER = re.compile(r"[-+]?(\d{1,3}([ '.,]\d{3})+|\d*)([.,]\d*)?(?<=[\d.])([eE][-+]?\d+)?")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "-", "--", "---", "."}
# A semicolon or a tab comes first, as a comma beside one is a decimal mark.
_SEPARATORS = ";\t|, "
_LINES_TRIED = 2000


@dataclass
class Table:
    """`above` are the lines between it and the table before, each with its number in the file."""

    separator: str
    above: list[tuple[int, list[str]]]
    kinds: str
    rows: list[list[str]] = field(default_factory=list)
    below: list[tuple[int, list[str]]] = field(default_factory=list)

    @cached_property
    def values(self) -> np.ndarray:
        """As (row, column), with NaN where there is no number."""
        thousands, width = _thousands_mark(self.rows, self.separator), len(self.kinds)
        padded = (row + [""] * (width - len(row)) for row in self.rows)
        return np.array([[_number(cell, thousands) for cell in row] for row in padded])

    @cached_property
    def headings(self) -> list[str]:
        """Each column's name with its unit; none if the table has no headings."""
        lines = [self._aligned(cells) for _, cells in self.above]
        lines = [cells for cells in lines if sum(map(bool, cells)) > 1]
        taken: list[list[str]] = []
        while lines and (not taken or is_subheading(taken[0])) and "n" not in _kinds(lines[-1]):
            taken.insert(0, lines.pop())
        width = len(self.kinds)
        columns = zip(*((cells + [""] * width)[:width] for cells in taken), strict=True)
        return [" ".join(filter(None, parts)) for parts in columns]

    def _aligned(self, cells: list[str]) -> list[str]:
        cells = [cells[0].lstrip("#% "), *cells[1:]] if cells else []
        if self.separator == " ":
            words = " ".join(cells).strip()
            cells = re.split(r" (?![(\[])", words)
            if len(cells) != len(self.kinds):  # Names of several words end with their units.
                cells = re.split(r"(?<=[)\]]) ", words)
        has_row_numbers = bool(np.all(np.diff(self.values[:, 0]) == 1))
        return [""] * (len(cells) == len(self.kinds) - 1 and has_row_numbers) + cells


def tables(text: str) -> list[Table]:
    lines = text.split("\n")
    tried = lines[:: 1 + len(lines) // _LINES_TRIED]

    def rows_of_numbers(separator: str) -> int:
        return sum(_kinds(_cells(line, separator)).count("n") > 1 for line in tried)

    counts = {separator: rows_of_numbers(separator) for separator in _SEPARATORS}
    separator = next(s for s, count in counts.items() if count >= 0.9 * max(counts.values()))
    found: list[Table] = []
    between: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines, 1):
        kinds = _kinds(cells := _cells(line, separator))
        if kinds.count("n") < 2:
            between += [(number, cells)] if cells else []
            continue
        merged = _merged(found[-1].kinds, kinds) if found and not between else None
        if merged is None:
            found.append(Table(separator, between, kinds))
            between = found[-1].below
        else:
            found[-1].kinds = merged
        found[-1].rows.append(cells)
    return found


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        parts = line.split(separator)
        if '"' in line:
            parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"is not a CSV file ({error}); save it as one") from None
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _kinds(cells: list[str]) -> str:
    """A letter for each cell: n for a number, t for text, and _ for no value."""
    return "".join(
        "_" if cell.lower() in _NO_VALUE else "n" if _NUMBER.fullmatch(cell) else "t"
        for cell in cells
    )


def _merged(ours: str, theirs: str) -> str | None:
    """The kinds of a table with one more row; None if that has text in place of a number."""
    width = max(len(ours), len(theirs))
    pairs = list(zip(ours.ljust(width, "_"), theirs.ljust(width, "_"), strict=True))
    if ("n", "t") in pairs or ("t", "n") in pairs:
        return None
    return "".join(b if a == "_" else a for a, b in pairs)


def is_number(cell: str) -> bool:
    return _kinds([cell]) == "n"


def is_text(cell: str) -> bool:
    return _kinds([cell]) == "t"


def _thousands_mark(rows: list[list[str]], separator: str) -> str:
    """The other of point and comma, once a number shows which of them is the decimal one."""
    for cell in (cell.replace(" ", "") for row in rows for cell in row if is_number(cell)):
        found = re.fullmatch(r"[-+]?([\d.,']*)([.,])(\d+)([eE][-+]?\d+)?", cell)
        if found and not (
            len(found[3]) == 3
            and not found[4]
            and re.fullmatch(rf"[1-9]\d{{0,2}}(\{found[2]}\d{{3}})*", found[1])
        ):
            return "." if found[2] == "," else ","
    return "," if separator == "," else " "


def _number(cell: str, thousands: str) -> float:
    try:
        number = float(re.sub("[ '_]", "", cell).replace(thousands, "").replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
