"""figures/ and report.html: one page that holds all that it shows."""

import base64
import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ...errors import InputError
from ...problem import Measured
from ...problem.write import case_text
from ...support.files import write_whole, writing
from ..measured import Curve
from ..measured import read as read_measured
from ..reader import Run
from . import figures
from .curves import curve_figures
from .sketch import sketch

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(22em, 1fr)); gap: 1em }
img { max-width: 100%; align-self: center; justify-self: center }
.warning { background: #fff3cd; border-left: 4px solid #e0a800; padding: .4em 1em }
table { border-collapse: collapse }
th, td { padding: .2em 1em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child { text-align: left }
pre { background: #f5f5f5; padding: 1em; overflow: auto; columns: 22em }
"""
_HEADLINES = (
    "status", "ended_by", "steps", "final_t", "load", "peak_load", "peak_load_error", "aim",
    "peak_load_of_this_run", "peak_reaction", "peak_reaction_t", "peak_strain_energy",
    "final_surface_energy", "final_crack_length", "sweeps", "remeshes", "max_vertices", "ranks",
)  # fmt: skip


def report(
    *folders: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    measured: str | os.PathLike[str] | Measured | None = None,
) -> Path:
    """Redraw the runs' figures and reports, and compare them if there are several.

    `measured` is a CSV file with a curve or an envelope to lay over them. Returns the page:
    `output`, or else the run's report.html, or comparison.html in the first run's folder. Under
    MPI, call it on one rank.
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
    pictures = {name: draw(run, curve) for name, run in runs.items()}
    for name, run in runs.items():
        write_page(run, pictures[name])
    first = next(iter(runs.values()))
    path = Path(output or first.folder / ("report.html" if len(runs) == 1 else "comparison.html"))
    if output or len(runs) > 1:
        curves = _pngs(curve_figures(runs, curve or first.summary.get("measured")))
        write_whole(path, _page(runs, curves, pictures))
    return path


class Pictures(NamedTuple):
    """A run's files, by the part of the page that they are in."""

    specimen: dict[str, bytes]
    curves: dict[str, bytes]
    peak: dict[str, bytes]
    last: dict[str, bytes]


def _pngs(drawn: Iterable[tuple[str, Figure]]) -> dict[str, bytes]:
    return {f"{name}.png": figures.png(figure) for name, figure in drawn}


def draw(run: Run, measured: Curve | None = None) -> Pictures:
    """Write the run's figures/, and return its files."""
    pictures = Pictures(
        {"specimen.png": figures.png(sketch(run), cropped=True)},
        _pngs(curve_figures({"": run}, measured or run.summary.get("measured"))),
        _pngs(figures.peak_figures(run)),
        {"crack.gif": figures.animation(run)} | _pngs(figures.field_figures(run)),
    )
    with writing(run.folder / "figures"):
        (run.folder / "figures").mkdir(exist_ok=True)
    for name, content in (item for part in pictures for item in part.items()):
        write_whole(run.folder / "figures" / name, content)
    return pictures


def write_page(run: Run, pictures: Pictures) -> None:
    name = run.folder.resolve().name
    write_whole(run.folder / "report.html", _page({name: run}, pictures.curves, {name: pictures}))


def document(title: str, parts: Iterable[str]) -> bytes:
    head = (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>at1xi: {escape(title)}</title><style>{_STYLE}</style></head>"
        f"<body><h1>{escape(title)}</h1>"
    )
    return "\n".join([head, *parts, "</body></html>\n"]).encode(errors="replace")


def _page(
    runs: Mapping[str, Run], curves: Mapping[str, bytes], pictures: Mapping[str, Pictures]
) -> bytes:
    summaries = {name: run.summary for name, run in runs.items()}
    timings = {
        name: summary.get("time_by_phase", {}) | {"total": summary.get("seconds")}
        for name, summary in summaries.items()
    }
    phases = dict.fromkeys(phase for timing in timings.values() for phase in timing)
    parts = [
        gallery({f"{n}, specimen.png": p.specimen["specimen.png"] for n, p in pictures.items()})
    ]
    for name, summary in summaries.items():
        whose = f"{name}: " if len(runs) > 1 else ""
        parts += [
            f'<p class="warning">{escape(whose + w)}</p>' for w in summary.get("warnings", ())
        ]
        if "ended_by" not in summary and "message" in summary:  # As an earlier release wrote it.
            summary["ended_by"] = summary["message"]
    parts += [table(summaries, _HEADLINES), "<h2>Curves</h2>", gallery(curves)]
    for name, summary in summaries.items():
        if tips := {f"({tip['x']:g}, {tip['y']:g})": tip for tip in summary.get("tips", ())}:
            parts.append(f"<h2>At the tips, in the first step: {escape(name)}</h2>")
            parts.append(table(tips, ("x", "y", "t", "G", "K_I", "K_II", "K_III")))
        parts += [f"<h2>At the peak: {escape(name)}</h2>", gallery(pictures[name].peak)]
        parts += [f"<h2>Crack and fields: {escape(name)}</h2>", gallery(pictures[name].last)]
    parts += ["<h2>Timings, in seconds</h2>", table(timings, phases)]
    for name, run in runs.items():
        parts.append(f"<h2>Case: {escape(name)}</h2><pre>{escape(case_text(run.case))}</pre>")
        if choices := "".join(f"<li>{escape(c)}</li>" for c in run.summary.get("choices", ())):
            parts.append(f"<h2>What at1xi chose: {escape(name)}</h2><ul>{choices}</ul>")
    return document(", ".join(runs), parts)


def gallery(pictures: Mapping[str, bytes]) -> str:
    images = (
        f'<img alt="{escape(name[:-4])}" src="data:image/{name[-3:]};base64,'
        f'{base64.b64encode(content).decode()}">'
        for name, content in pictures.items()
    )
    return f'<div class="pictures">{"".join(images)}</div>'


def table(columns: Mapping[str, Mapping[str, Any]], keys: Iterable[str]) -> str:
    def row(head: str, cells: Sequence[Any], tag: str = "td") -> str:
        texts = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells)
        body = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
        return f"<tr><th>{escape(head.replace('_', ' '))}</th>{body}</tr>"

    rows = [row("", list(columns), "th")] if len(columns) > 1 else []
    for key in keys:
        if any(key in column for column in columns.values()):
            rows.append(row(key, [column.get(key, "") for column in columns.values()]))
    return f"<table>{''.join(rows)}</table>"
