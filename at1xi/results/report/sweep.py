"""The page of a sweep: the peak or the life against each key, and the curves on the same axes."""

import numbers
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...problem import Measured
from ...support.files import write_whole, writing
from .. import measured
from ..reader import Run
from . import figures, html
from .chart import Chart, Line, printed
from .curves import curve_charts
from .labels import Labels

# More curves than this are neither readable nor light, so an even choice of them is drawn.
_MOST_CURVES = 60
_COLUMNS = ("status", "peak_load", "peak_load_error", "seconds", "folder")
_OF_A_LIFE = ("status", "cycles_to_failure", "cycles_to_failure_error", "seconds", "folder")


class Member(NamedTuple):
    """`point` has the keys' values, and `row` is that of sweep.csv."""

    label: str
    point: Mapping[str, Any]
    row: Mapping[str, Any]
    folder: Path


def write(path: Path, members: Sequence[Member], source: Measured | None) -> None:
    finished = [member for member in members if member.row["peak_load"] is not None]
    charts: dict[str, Chart] = {}
    counts_cycles = "cycles" in members[0].row
    columns = _OF_A_LIFE if counts_cycles else _COLUMNS
    if finished:
        some = finished[:: 1 + (len(finished) - 1) // _MOST_CURVES]
        runs = {member.label: Run(member.folder) for member in some}
        force = Labels(*runs.values())("peak load", "force")
        for number, key in enumerate(members[0].point, 1):
            if counts_cycles:
                charts[f"life_{number}"] = _lives(finished, key)
            else:
                charts[f"peak_{number}"] = Chart(key, force, list(_peaks(finished, key)), False)
        charts |= curve_charts(runs, measured.read(source) if source else None)
        del charts["energies"]
    with writing(path):
        (path / "figures").mkdir(exist_ok=True)
    for name, chart in charts.items():
        figure = printed(chart)
        write_whole(path / f"figures/{name}.png", figures.png(figure))
        write_whole(path / f"figures/{name}.pdf", figures.pdf(figure))

    rows = ([member.label, *(member.row[name] for name in columns)] for member in members)
    parts = [
        *map(html.warning, _cautions(members)),
        html.charts(charts.values()),
        html.heading("Runs"),
        html.listing(["", *(name.replace("_", " ") for name in columns)], rows),
    ]
    write_whole(path / "report.html", html.document(path.resolve().name, parts))


def _groups(members: Sequence[Member], key: str) -> Iterator[tuple[str, list[Member], list]]:
    """For each combination of the other keys: its label, its members, and their values of `key`."""
    groups = defaultdict(list)
    for member in members:
        others = (f"{name} = {value}" for name, value in member.point.items() if name != key)
        groups[", ".join(others)].append(member)
    values = [member.point[key] for member in members]
    are_numbers = all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in values)
    for label, group in groups.items():
        if are_numbers:
            group.sort(key=lambda member: member.point[key])
        yield label, group, [m.point[key] if are_numbers else str(m.point[key]) for m in group]


def _lives(members: Sequence[Member], key: str) -> Chart:
    """An S–N curve, if the key is the load."""
    chart = Chart("cycles to failure", key, from_zero=False, logs="xy")
    for number, (label, group, values) in enumerate(_groups(members, key)):
        if any(isinstance(value, str) or value <= 0 for value in values):
            chart.logs = "x"
        y, rows = np.array(values), [member.row for member in group]
        cycles = np.array([row["cycles_to_failure"] or row["cycles"] for row in rows], float)
        failed = np.array([row["cycles_to_failure"] is not None for row in rows])
        if failed.any():
            chart.lines.append(Line(label, cycles[failed], y[failed], f"C{number}"))
        if not failed.all():
            words = ", ".join(filter(None, [label, "unbroken"]))
            chart.lines.append(Line(words, cycles[~failed], y[~failed], "0.5", is_joined=False))
    return chart


def _peaks(members: Sequence[Member], key: str) -> Iterator[Line]:
    for number, (label, group, x) in enumerate(_groups(members, key)):
        peaks = [member.row["peak_load"] for member in group]
        errors = np.array([member.row["peak_load_error"] or 0 for member in group])
        bars = errors if errors.any() else None
        yield Line(label, x, peaks, f"C{number}", dashes=number // 10, errors=bars)


def _cautions(members: Sequence[Member]) -> Iterator[str]:
    """Each once, with the runs that it holds for."""
    holders = defaultdict(list)
    for label, _, row, _ in members:
        said = list(filter(None, row["warnings"].split(" | ")))
        if row["peak_load"] is None:
            said.append(": ".join(filter(None, [f"no result, {row['status']}", row["ended_by"]])))
        elif row["has_peaked"] is False:
            said.append("the run ended before its force fell, so this is not the specimen's peak")
        for words in said:
            holders[words].append(label)
    for words, labels in holders.items():
        yield f"{'Every run' if len(labels) == len(members) > 1 else '; '.join(labels)}: {words}"
