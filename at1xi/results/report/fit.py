"""The page and the figure of a fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...support.files import write_whole
from ..measured import Curve, probe_named
from ..reader import Run
from . import figures, html
from .chart import Chart, Line, printed
from .curves import measured_lines
from .labels import Labels


class Curves(NamedTuple):
    """`points` are those of the measured curve that were fitted."""

    measured: Curve
    points: np.ndarray
    guessed: np.ndarray
    fitted: np.ndarray


def write(
    path: Path, result: Mapping[str, Any], guesses: Mapping[str, float], curves: Curves, last: Run
) -> None:
    labelled, probes = Labels(last), [probe["name"] for probe in last.case.get("probe", ())]
    moved = probe_named(curves.measured["heading"], probes) or "displacement"
    (x, y), (guessed_x, guessed_y), (fitted_x, fitted_y) = (rows.T for rows in curves[1:])
    lines = [
        *measured_lines(curves.measured),
        Line("the points fitted", x, y, "0.3", is_joined=False),
        Line("the first guesses", guessed_x, guessed_y, "C0", dashes=2, is_thin=True),
        Line("the fit, with its slack and compliance", fitted_x, fitted_y, "C3"),
    ]
    chart = Chart(labelled(moved, "length"), labelled("force"), lines)
    figure = printed(chart)
    write_whole(path / "fit.png", figures.png(figure))
    write_whole(path / "fit.pdf", figures.pdf(figure))

    found = [
        (name, result[name]["value"], f"{result[name]['error']:.2g}", guesses.get(name))
        for name in (*guesses, "slack", "compliance")
    ]
    runs = [
        (run["folder"], *run["values"].values(), run.get("peak_load", run.get("message")))
        for run in result["runs"]
    ]
    parts = [
        *map(html.warning, [*filter(None, [result.get("message")]), *result["warnings"]]),
        html.listing(["", "value", "error", "first guess"], found),
        html.paragraph(f"The points lie {result['misfit']:.2%} of the peak from the fit."),
        html.charts([chart]),
        html.heading("Runs"),
        html.listing(["", *guesses, "peak load"], runs),
    ]
    write_whole(path / "report.html", html.document(path.resolve().name, parts))
