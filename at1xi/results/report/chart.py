"""A plot of curves, described once and drawn both for print and for a page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# Matplotlib's, and Plotly's.
_DASHES = (("-", "solid"), ("--", "dash"), (":", "dot"), ("-.", "dashdot"))
# A curve of more points has no markers, and one of more than the second is thinned for a page.
_FEW, _MANY = 80, 4000


@dataclass(frozen=True)
class Line:
    """With `upper`, it is the band between `y` and that. One without a label is in no legend."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str = "C0"
    dashes: int = 0
    is_joined: bool = True
    is_thin: bool = False
    errors: ArrayLike | None = None
    upper: ArrayLike | None = None


@dataclass
class Chart:
    x_label: str
    y_label: str
    lines: list[Line] = field(default_factory=list)
    from_zero: bool = True
    logs: str = ""
    """The axes, x and y, that are logarithmic."""


def legend(axes: Axes, **place: Any) -> None:
    # Given explicitly and not parsed, so that a user's "_name" or "$" is shown as it is.
    drawn = [*axes.lines, *axes.collections]
    shown = [artist for artist in drawn if not str(artist.get_label()).startswith("_child")]
    if not shown:
        return
    box = axes.legend(shown, [str(a.get_label()) for a in shown], fontsize="small", **place)
    for text in box.get_texts():
        text.set_parse_math(False)


def draw_lines(axes: Axes, lines: Sequence[Line]) -> None:
    for line in lines:
        x, y = np.asarray(line.x), np.asarray(line.y)
        style: dict[str, Any] = {"color": line.colour, "label": line.label or "_child"}
        if line.upper is not None:
            axes.fill_between(x, y, np.asarray(line.upper), zorder=0, **style)
            continue
        style["ls"] = _DASHES[line.dashes % len(_DASHES)][0] if line.is_joined else ""
        if line.is_thin:
            style |= {"linewidth": 0.8, "zorder": 0}
        axes.plot(x, y, marker="." if _has_markers(line) else "", **style)
        if line.errors is not None:
            bars = axes.errorbar(x, y, line.errors, fmt="none", ecolor=line.colour, capsize=3)
            for part in bars.get_children():
                part.set_label("_child")


def _has_markers(line: Line) -> bool:
    return not line.is_joined or (np.size(line.x) < _FEW and not line.is_thin)


def draw(axes: Axes, chart: Chart) -> None:
    axes.set_xlabel(chart.x_label, parse_math=False)
    axes.set_ylabel(chart.y_label, parse_math=False)
    axes.grid(alpha=0.3)
    axes.ticklabel_format(scilimits=(-2, 4))
    axes.set(**{f"{name}scale": "log" for name in chart.logs})
    draw_lines(axes, chart.lines)
    if chart.from_zero:
        axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    legend(axes)


def printed(chart: Chart) -> Figure:
    figure = Figure(figsize=(7, 4.6))
    draw(figure.add_axes((0.13, 0.12, 0.83, 0.83)), chart)
    return figure


def as_text(words: str) -> str:
    """Plotly takes some tags for markup, and these entities for text."""
    return escape(words, quote=False)


def numbers(values: ArrayLike) -> list[Any]:
    """For JSON, which has no NaN."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        return [as_text(str(value)) for value in array]
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in array]


def interactive(chart: Chart) -> dict[str, Any]:
    """A Plotly figure."""
    axes = {
        f"{name}axis": {
            "title": {"text": as_text(label)},
            "rangemode": "tozero" if chart.from_zero else "normal",
        }
        | ({"type": "log"} if name in chart.logs else {})
        for name, label in (("x", chart.x_label), ("y", chart.y_label))
    }
    return {"data": [trace for line in chart.lines for trace in _traces(line)], "layout": axes}


def _traces(line: Line) -> Iterator[dict[str, Any]]:
    x, y, colour = np.asarray(line.x), np.asarray(line.y), to_hex(line.colour)
    kept = np.union1d(np.arange(0, len(x), 1 + len(x) // _MANY), np.argsort(y)[-1:])
    common = {"name": as_text(line.label), "showlegend": bool(line.label), "x": numbers(x[kept])}
    if line.upper is not None:
        edge = {"mode": "lines", "line": {"color": colour, "width": 0}}
        yield common | edge | {"y": numbers(y[kept]), "showlegend": False}
        upper = numbers(np.asarray(line.upper)[kept])
        yield common | edge | {"y": upper, "fill": "tonexty", "fillcolor": colour}
        return
    modes = ["lines"] * line.is_joined + ["markers"] * _has_markers(line)
    dash = _DASHES[line.dashes % len(_DASHES)][1]
    trace = common | {"y": numbers(y[kept]), "mode": "+".join(modes), "marker": {"size": 5}}
    trace["line"] = {"color": colour, "dash": dash, "width": 1 if line.is_thin else 2}
    if line.errors is not None:
        trace["error_y"] = {"array": numbers(line.errors), "thickness": 1}
    yield trace
