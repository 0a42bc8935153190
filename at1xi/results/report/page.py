"""figures/ and report.html: one page that holds all that it shows."""

import base64
import os
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...problem.write import case_text
from ...support.files import write_whole, writing
from ..reader import Run
from . import figures

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(22em, 1fr)); gap: 1em }
img { max-width: 100%; align-self: center; justify-self: center }
table { border-collapse: collapse }
th, td { padding: .2em 1em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child { text-align: left }
pre { background: #f5f5f5; padding: 1em; overflow: auto; columns: 22em }
"""
_HEADLINES = (
    "status", "message", "steps", "final_t", "peak_reaction", "peak_reaction_t",
    "peak_strain_energy", "final_surface_energy", "final_crack_length", "sweeps", "remeshes",
    "max_vertices", "ranks",
)  # fmt: skip


def report(*folders: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Redraw the runs' figures and reports, and compare them if there are several.

    Returns the page: `output`, or else the run's report.html, or comparison.html in the first
    run's folder. Under MPI, call it on one rank.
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

    pictures = {name: draw(run) for name, run in runs.items()}
    for name, run in runs.items():
        write_page(run, pictures[name])
    first = next(iter(runs.values())).folder
    path = Path(output or first / ("report.html" if len(runs) == 1 else "comparison.html"))
    if output or len(runs) > 1:
        curves = {f"{n}.png": figures.png(figure) for n, figure in figures.curve_figures(runs)}
        write_whole(path, _page(runs, curves, pictures))
    return path


def draw(run: Run) -> dict[str, bytes]:
    """Write the run's figures/, and return its files."""
    drawn = [*figures.curve_figures({"": run}), *figures.field_figures(run)]
    pictures = {"crack.gif": figures.animation(run)}
    pictures |= {f"{name}.png": figures.png(figure) for name, figure in drawn}
    with writing(run.folder / "figures"):
        (run.folder / "figures").mkdir(exist_ok=True)
    for name, content in pictures.items():
        write_whole(run.folder / "figures" / name, content)
    return pictures


def write_page(run: Run, pictures: Mapping[str, bytes]) -> None:
    name = run.folder.resolve().name
    curves = {n: pictures[n] for n in ("energies.png", "reaction.png", "crack_length.png")}
    write_whole(run.folder / "report.html", _page({name: run}, curves, {name: pictures}))


def _page(
    runs: Mapping[str, Run], curves: Mapping[str, bytes], fields: Mapping[str, Mapping[str, bytes]]
) -> bytes:
    title = escape(", ".join(runs))
    summaries = {name: run.summary for name, run in runs.items()}
    timings = {
        name: summary.get("time_by_phase", {}) | {"total": summary.get("seconds")}
        for name, summary in summaries.items()
    }
    phases = dict.fromkeys(phase for timing in timings.values() for phase in timing)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">',
        f"<title>at1xi: {title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _table(summaries, _HEADLINES),
        "<h2>Curves</h2>",
        _pictures(curves),
    ]
    for name in runs:
        own = {file: content for file, content in fields[name].items() if file not in curves}
        parts += [f"<h2>Crack and fields: {escape(name)}</h2>", _pictures(own)]
    parts += ["<h2>Timings, in seconds</h2>", _table(timings, phases)]
    for name, run in runs.items():
        parts.append(f"<h2>Case: {escape(name)}</h2><pre>{escape(case_text(run.case))}</pre>")
    return "\n".join([*parts, "</body></html>\n"]).encode(errors="replace")


def _pictures(pictures: Mapping[str, bytes]) -> str:
    images = (
        f'<img alt="{name[:-4]}" src="data:image/{name[-3:]};base64,'
        f'{base64.b64encode(content).decode()}">'
        for name, content in pictures.items()
    )
    return f'<div class="pictures">{"".join(images)}</div>'


def _table(columns: Mapping[str, Mapping[str, Any]], keys: Iterable[str]) -> str:
    def row(head: str, cells: Sequence[Any], tag: str = "td") -> str:
        texts = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells)
        body = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
        return f"<tr><th>{escape(head.replace('_', ' '))}</th>{body}</tr>"

    rows = [row("", list(columns), "th")] if len(columns) > 1 else []
    for key in keys:
        if any(key in column for column in columns.values()):
            rows.append(row(key, [column.get(key, "") for column in columns.values()]))
    return f"<table>{''.join(rows)}</table>"
