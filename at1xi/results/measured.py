"""A user's measured curve or envelope, as spreadsheets save it."""

import csv
import io
import math
import re
from pathlib import Path
from typing import TypedDict

from ..errors import InputError
from ..support import limits
from ..support.textfile import decode, plain_spaces


class Measured(TypedDict):
    """Each row has a displacement, and a force or the two ends of a range of forces."""

    file: str
    heading: str
    rows: list[list[float]]


def read(path: Path) -> Measured:
    try:
        with path.open("rb") as file:
            data = file.read(limits.MEASURED_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"the measured curve {path} cannot be read ({error.strerror})") from None
    if len(data) > limits.MEASURED_FILE_BYTES:
        raise InputError(f"{path} is past the limit of {limits.MEASURED_FILE_BYTES // 2**20} MiB")
    text = plain_spaces(decode(data)[0]).replace("\u2212", "-")
    last = text.strip().rpartition("\n")[2]
    # A semicolon or a tab comes first, as a comma beside one is a decimal point.
    separator = next((mark for mark in ";\t," if mark in last), " ")
    heading = ""
    rows: list[list[float]] = []
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); save it as one") from None
    thousands = _thousands_mark(lines, separator)
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in line]
        while cells and not cells[-1]:
            cells.pop()
        values = [_number(cell, thousands) for cell in cells]
        if not any(map(math.isfinite, values)) or (not rows and math.isnan(values[0])):
            heading += f" {cells[0]}" if cells and not rows else ""
        elif (
            len(values) in (2, 3)
            and all(map(math.isfinite, values))
            and len(values) == len(rows[0] if rows else values)
        ):
            rows.append(values)
        else:
            raise InputError(
                f"{path}, line {number}: give a displacement and a force, or a displacement and a "
                "lower and an upper force, as numbers and alike in every row"
            )
    if len(rows) < 2:
        raise InputError(f"{path} has no curve; give two or three columns of numbers")
    return Measured(file=path.name, heading=heading.strip(), rows=rows[:: 1 + len(rows) // 3000])


def _thousands_mark(lines: list[list[str]], separator: str) -> str:
    """The other of point and comma, once a number shows which of them is the decimal one."""
    for cell in (cell.replace(" ", "") for line in lines for cell in line):
        found = re.fullmatch(r"-?([\d.,]*)([.,])(\d+)([eE][-+]?\d+)?", cell)
        if found and not (
            len(found[3]) == 3 and re.fullmatch(rf"[1-9]\d{{0,2}}(\{found[2]}\d{{3}})*", found[1])
        ):
            return "." if found[2] == "," else ","
    return "," if separator == "," else " "


def _number(cell: str, thousands: str) -> float:
    try:
        return float(cell.replace(" ", "").replace(thousands, "").replace(",", "."))
    except ValueError:
        return math.nan
