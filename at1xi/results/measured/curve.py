"""From a file to the curve that a run keeps in its summary."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np

from ...errors import InputError
from ...problem import Measured
from ...support import limits
from ...support.parallel import warn
from ...support.textfile import decode, fold, plain_spaces
from . import columns
from .tables import Table, is_number, is_text, tables

_MOST_ROWS = 3000
# A quoted heading with a line break in it, as a spreadsheet saves one.
_WRAPPED = re.compile(r'(?<![^,;\t\n])"[^"\n]{1,80}\n[^"\n]{1,80}"(?![^,;\t\r\n])')
# Where a file that is not Unicode lacks a heading that the case names, it may be in one of these.
_CODE_PAGES = ("cp1250", "cp1251", "cp932", "gbk", "cp1253", "cp1254")


class Curve(TypedDict):
    """Each row has a displacement, and a force or the two ends of a range of forces.

    `heading` is the displacement's, and `starts` are the first rows of the separate sets.
    """

    file: str
    heading: str
    rows: list[list[float]]
    columns: NotRequired[str]
    starts: NotRequired[list[int]]


def read(source: Measured | Path) -> Curve:
    source = source if isinstance(source, Measured) else Measured(source)
    text = plain_spaces(_text(source)).replace("\u2212", "-")
    text = _WRAPPED.sub(lambda cell: " ".join(cell[0].split()), text)
    try:
        return _curve(tables(text), source)
    except InputError as error:
        where = "," if str(error).startswith("line") else ""
        raise InputError(f"the measured curve {source.file}{where} {error}") from None


def _text(source: Measured) -> str:
    try:
        with source.file.open("rb") as file:
            data = file.read(limits.MEASURED_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"the measured curve {source.file} cannot be read ({error.strerror})"
        ) from None
    if len(data) > limits.MEASURED_FILE_BYTES:
        raise InputError(
            f"{source.file} is past the limit of {limits.MEASURED_FILE_BYTES // 2**20} MiB"
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"the measured curve {source.file} is a workbook; save its sheet as CSV")
    text, assumed = decode(data)
    named = [fold(heading) for heading in (source.displacement, source.force) if heading]
    for page in _CODE_PAGES if assumed and not all(name in fold(text) for name in named) else ():
        other = decode(data.decode(page, "replace").encode())[0]
        if all(name in fold(other) for name in named):
            return other
    return text


def _curve(found: list[Table], source: Measured) -> Curve:
    if not found:
        raise InputError("has no curve; give columns of numbers")
    main, choice = _main_table(found, source)
    headings = [[columns.names(main)[n] for n in own] for own in choice.sets]
    parts = [table for table in found if _continues(table, main, found)]
    sets = []
    for own in choice.sets:
        _refuse_damaged(parts, own)
        blocks = [table.values[:, own] for table in parts if table.values.shape[1] > max(own)]
        sets += _records([block[np.isfinite(block).all(axis=1)] for block in blocks])
    if max(map(len, sets), default=0) < 2:
        raise InputError("has no curve; give at least two rows of numbers")
    for table in found:
        if len(table.rows) > max(10, len(main.rows) / 10) and not any(table is p for p in parts):
            warn(f"{source.file.name} has another table, of {table.headings}, which is left out")
    scales = [source.displacement_scale, source.force_scale, source.force_scale]
    sets = [_thinned(rows, _MOST_ROWS // len(sets)) * scales[: rows.shape[1]] for rows in sets]

    def scaled(words: str, scale: float) -> str:
        return words if scale == 1 else f"{words} × {scale:g}"

    taken = "; ".join(
        f"{scaled(' to '.join(forces), scales[1])} against {scaled(moved, scales[0])}"
        for moved, *forces in headings
    )
    if choice.is_guess:
        warn(
            f"{source.file.name} has no headings that say what its columns are, so it is taken for "
            f"{taken}; name them as displacement and force in [output.measured]"
        )
    return Curve(
        file=source.file.name,
        heading=headings[0][0],
        rows=np.concatenate(sets).tolist(),
        columns=taken,
        starts=np.cumsum([0, *map(len, sets[:-1])]).tolist(),
    )


def _main_table(found: list[Table], source: Measured) -> tuple[Table, columns.Choice]:
    """The longest, unless only another has the columns that the case names."""
    headed = [table for table in found if table.headings]
    longest = max(found, key=lambda table: len(table.rows))
    if not longest.headings:  # A remark may have parted it from its headings.
        longest = next((t for t in reversed(headed) if _continues(longest, t, found)), longest)
    for table in sorted(headed, key=lambda table: -len(table.rows)):
        with suppress(InputError):
            if source.displacement or source.force:
                return table, columns.choose(table, source)
    return longest, columns.choose(longest, source)


def _continues(table: Table, main: Table, found: list[Table]) -> bool:
    """Whether it has the same headings, or none of its own after a table that has."""
    if table is main or (table.headings and table.headings == main.headings):
        return True
    if table.headings or table.kinds.rstrip("_") != main.kinds.rstrip("_"):
        return False
    before = found[: next(n for n, other in enumerate(found) if other is table)]
    return next((t.headings for t in reversed(before) if t.headings), []) == main.headings


def _refuse_damaged(parts: list[Table], own: tuple[int, ...]) -> None:
    """A line that has a displacement but text for its force is no remark."""
    for table in parts:
        for number, cells in table.below[:1]:
            if len(cells) > max(own) and is_number(cells[own[0]]) and is_text(cells[own[1]]):
                raise InputError(f"line {number}: {cells[own[1]][:40]!r} is not a number")


def _records(blocks: list[np.ndarray]) -> list[np.ndarray]:
    """Blocks are one record, unless the displacement starts afresh."""
    records: list[list[np.ndarray]] = []
    for block in filter(len, blocks):
        if not records or abs(block[0, 0]) < abs(records[-1][-1][-1, 0]) / 2:
            records.append([])
        records[-1].append(block)
    return [np.concatenate(record) for record in records]


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """Of each stretch it keeps the highest and the lowest force, so that no peak is lost."""
    if len(rows) <= max(most, 100):
        return rows
    kept = {0, len(rows) - 1}
    for stretch in np.array_split(np.arange(len(rows)), max(most, 100) // 2):
        forces = rows[stretch, 1:]
        kept |= {stretch[forces.max(axis=1).argmax()], stretch[forces.min(axis=1).argmin()]}
    return rows[sorted(kept)]


def peak(curve: Curve) -> list[float]:
    """The displacement and the force, as magnitudes, where the force is largest."""
    rows = np.abs(curve["rows"])
    highest = rows[rows[:, 1:].max(axis=1).argmax()]
    return [float(highest[0]), float(highest[1:].max())]


def describe(curve: Curve) -> str:
    moved, force = peak(curve)
    return f"From {curve['file']}: {curve['columns']}, with a peak of {force:.5g} at {moved:.5g}."


def probe_named(heading: str, probes: Sequence[str]) -> str | None:
    for probe in probes:
        if re.search(rf"(?<![^\W_]){re.escape(fold(probe))}(?![^\W_])", fold(heading)):
            return probe
    return None


def mismatch(curve: Curve, displacement: np.ndarray | None, force: np.ndarray) -> str | None:
    """Whether a run's curve is so far from it that their units must differ."""
    ours = {"displacement": displacement, "force": force}
    found = []
    for (name, values), theirs in zip(ours.items(), peak(curve), strict=True):
        at_peak = 0.0 if values is None else abs(values[np.abs(force).argmax()])
        if at_peak and theirs and abs(decades := np.log10(at_peak / theirs)) > 2.2:
            found.append(
                f"at the peak the run's {name} is {at_peak:.4g}, and that of {curve['file']} is "
                f"{theirs:.4g} ({curve['columns']}); if their units differ, multiply "
                f"output.measured.{name}_scale by {1000.0 ** round(decades / 3):g}"
            )
    return "; and ".join(found) or None
