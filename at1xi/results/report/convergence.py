"""The page of a convergence study: each series with its limit."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..reader import Run
from .curves import curve_charts
from .figures import png
from .html import charts, document, gallery, heading, table, warning


def page(
    title: str, result: Mapping[str, Any], runs: Sequence[Run], quantities: Sequence[str]
) -> bytes:
    parts = [warning(result["message"])] if "message" in result else []
    found = {name: result[name] for name in quantities if name in result}
    parts.append(
        table(
            {"limit": {n: f"{f['value']:.5g} ± {f['error']:.2g}" for n, f in found.items()}}, found
        )
    )
    pictures = {
        f"{name}.png": png(_series(name, result))
        for name in quantities
        if any(name in row for row in result["runs"])
    }
    parts.append(gallery(pictures))
    if stepped := {run.folder.name: run for run in runs if run.history}:
        parts.append(charts(list(curve_charts(stepped, None).values())[:1]))
    rows = {row["folder"]: row for row in (*result["runs"], result.get("coarse_run")) if row}
    keys = ("xi", "h_min", *quantities, "max_vertices", "seconds")
    return document(title, [*parts, heading("Runs"), table(rows, keys)])


def _series(name: str, result: Mapping[str, Any]) -> Figure:
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes, along = figure.subplots(), "xi" if result["sharp"] else "h_min"
    rows = [row for row in result["runs"] if name in row]
    axes.plot([row[along] for row in rows], [row[name] for row in rows], "o-", label="runs")
    if name in (coarse := result.get("coarse_run", {})):
        axes.plot(coarse[along], coarse[name], "xC1", label="with cells of twice the size")
    if limit := result.get(name):
        axes.plot([0, rows[-1][along]], [limit["value"], rows[-1][name]], "C0:")
        axes.errorbar(0, limit["value"], limit["error"], fmt="sC3", capsize=6, label="limit")
    axes.update_datalim([(0, rows[-1][name])])
    axes.autoscale_view()
    axes.set(xlabel="ξ" if result["sharp"] else along, ylabel=name.replace("_", " "))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
