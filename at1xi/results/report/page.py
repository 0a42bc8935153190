"""report.html: one page that holds all that it shows."""

import base64
import os
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

from ...errors import InputError
from ...problem import Measured
from ...problem.write import case_text
from ...support.files import write_whole
from ...support.parallel import alone
from ..measured import read as read_measured
from ..reader import Run
from ..record import without_K
from . import html
from .chart import Chart
from .curves import curve_charts
from .explorer import explorer
from .labels import Labels
from .pictures import Pictures, draw, path_table

_HEADLINES = (
    "status", "ended_by", "cycles_to_failure", "cycles_to_failure_error", "cycles",
    "steps", "final_t", "load", "peak_load", "peak_load_error", "aim",
    "peak_load_of_this_run", "peak_reaction", "peak_reaction_t", "peak_strain_energy",
    "final_surface_energy", "final_crack_length", "sweeps", "remeshes", "max_vertices", "ranks",
)  # fmt: skip
_AT_A_TIP = {
    "x": "length",
    "y": "length",
    "t": "t",
    "G": "G",
    "K_I": "K",
    "K_II": "K",
    "K_III": "K",
}


def report(
    *folders: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    measured: str | os.PathLike[str] | Measured | None = None,
    animation: bool = False,
) -> Path:
    """Redraw the runs' figures and reports, and compare them if there are several.

    `measured` is a CSV file with a curve or an envelope to lay over them. `animation` also writes
    each run's figures/animation.gif, of the crack beside the curve. Returns the page: `output`, or
    else the run's report.html, or comparison.html in the first run's folder. Under MPI, call it on
    one rank.
    """
    if not folders:
        raise InputError("name at least one run folder")
    names = [Path(folder).resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [os.fspath(folder) for folder in folders]
    runs = {name: Run(folder) for name, folder in zip(names, folders, strict=True)}
    for run in runs.values():
        if not (run.steps and run.history):
            raise InputError(f"{run.folder} has no stored step to report on; resume it first")

    curve = None
    if measured:
        curve = read_measured(measured if isinstance(measured, Measured) else Path(measured))
    pictures = {name: draw(run, alone(), curve, animation).value for name, run in runs.items()}
    for name, run in runs.items():
        write_page(run, pictures[name])
    first = next(iter(runs.values()))
    path = Path(output or first.folder / ("report.html" if len(runs) == 1 else "comparison.html"))
    if output or len(runs) > 1:
        charts = curve_charts(runs, curve or first.summary.get("measured"))
        write_whole(path, html.document(", ".join(runs), _parts(runs, charts, pictures)))
    return path


def write_page(run: Run, pictures: Pictures) -> None:
    name = run.folder.resolve().name
    parts = _parts({name: run}, pictures.charts, {name: pictures})
    write_whole(run.folder / "report.html", html.document(name, parts))


def _parts(
    runs: Mapping[str, Run], charts: Mapping[str, Chart], pictures: Mapping[str, Pictures]
) -> Iterator[str]:
    summaries = {name: run.summary for name, run in runs.items()}
    for name, summary in summaries.items():
        whose = f"{name}: " if len(runs) > 1 else ""
        yield from (html.warning(whose + words) for words in summary.get("warnings", ()))
        if "ended_by" not in summary and "message" in summary:  # As an earlier release wrote it.
            summary["ended_by"] = summary["message"]
    yield html.gallery({f"{n}, specimen": p.specimen["specimen.png"] for n, p in pictures.items()})
    yield html.table(summaries, _HEADLINES)
    for name, run in runs.items():
        own = pictures[name]
        yield html.heading(f"Step by step: {name}")
        yield explorer(run, own.film, own.curve, own.paths)
    yield html.heading("Curves")
    yield html.charts(charts.values())
    for name, run in runs.items():
        yield from _tips(name, run)
        yield html.heading(f"At the peak: {name}") + html.gallery(pictures[name].peak)
        yield html.heading(f"Crack and fields: {name}") + html.gallery(pictures[name].last)
        if pictures[name].paths:
            yield _coordinates(path_table(pictures[name].paths))

    timings = {
        name: summary.get("time_by_phase", {}) | {"total": summary.get("seconds")}
        for name, summary in summaries.items()
    }
    yield html.heading("Timings, in seconds")
    yield html.table(timings, dict.fromkeys(phase for own in timings.values() for phase in own))
    for name, run in runs.items():
        yield html.heading(f"Case: {name}") + f"<pre>{escape(case_text(run.case))}</pre>"
        if choices := "".join(f"<li>{escape(c)}</li>" for c in run.summary.get("choices", ())):
            yield html.heading(f"What at1xi chose: {name}") + f"<ul>{choices}</ul>"


def _tips(name: str, run: Run) -> Iterator[str]:
    tips, left_out = run.summary.get("tips", ()), run.summary.get("tips_without_K", ())
    if tips or left_out:
        yield html.heading(f"At the tips, in the first step: {name}")
    if tips:
        keys, labelled = [key for key in _AT_A_TIP if key in tips[0]], Labels(run)
        headings = [labelled(key, _AT_A_TIP[key]) for key in keys]
        yield html.listing(headings, ([tip.get(key) for key in keys] for tip in tips))
    for tip in left_out:
        yield html.paragraph(without_K(tip))


def _coordinates(table: str) -> str:
    link = f"data:text/csv;base64,{base64.b64encode(table.encode()).decode()}"
    return (
        "<details><summary>The crack's path as coordinates</summary>"
        f'<p><a download="crack-path.csv" href="{link}">Save them as CSV</a></p>'
        f"<pre>{table}</pre></details>"
    )
