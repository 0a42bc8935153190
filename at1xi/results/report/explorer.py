"""The part of a page in which a slider moves through the steps. page.js draws it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...mesh import geometry, surfaces
from ...mesh.stored import read_base
from ..reader import Run
from . import html
from .chart import Chart, as_text, interactive, numbers
from .figures import PHASE_COLOURS
from .film import INTACT, Film, Frame
from .labels import Labels

_BODY_TRIANGLES = 8000
# Faces whose normals have a smaller cosine than this meet in an edge of the body.
_CREASE = 0.8


def explorer(run: Run, film: Film, curve: Chart, paths: Sequence[np.ndarray]) -> str:
    """The last line of `curve` has a point for each row of the history."""
    is_solid = film.frames[0].crack is not None
    content = _solid(run, film) if is_solid else _plane(run, film, paths)
    content["frames"] = [_frame(run, frame, curve) for frame in film.frames]
    content["curve"] = interactive(curve)
    marker = {"mode": "markers", "marker": {"color": "#d62728", "size": 12}, "name": "this step"}
    content["curve"]["data"].append(marker | {"x": [], "y": []})
    views = ["Whole body", "Close-up"][: len(film.boxes)]
    buttons = "".join(f'<button data-view="{n}">{words}</button>' for n, words in enumerate(views))
    last = len(film.frames) - 1
    return (
        f'<div class="explorer">{html.data(content)}'
        '<div class="charts"><div class="picture"></div><div class="curve"></div></div>'
        '<div class="controls"><button class="play">Play</button>'
        f'<input type="range" aria-label="step" min="0" max="{last}" value="{last}">{buttons}</div>'
        "<output></output></div>"
    )


def _frame(run: Run, frame: Frame, curve: Chart) -> dict[str, Any]:
    history, line = run.history, curve.lines[-1]
    x, y = np.asarray(line.x)[frame.row], np.asarray(line.y)[frame.row]
    readings = {"t": history["t"][frame.row], curve.x_label: x, curve.y_label: y}
    readings[Labels(run)("crack length")] = history["crack_length"][frame.row]
    words = ", ".join(f"{name} = {value:.5g}" for name, value in readings.items())
    content: dict[str, Any] = dict(zip("xy", numbers([x, y]), strict=True))
    content["words"] = f"Step {history['step'][frame.row]}: {words}"
    if frame.crack is not None:
        return content | _packed(frame.crack)
    return content | {"layers": [html.packed(layer.tobytes()) for layer in frame.layers]}


def _packed(surface: surfaces.Surface) -> dict[str, str]:
    return {
        "points": html.packed(surface.points.astype("<f4").tobytes()),
        "triangles": html.packed(surface.triangles.astype("<u4").tobytes()),
    }


def _strokes(lines: Sequence[np.ndarray], dimension: int) -> dict[str, Any]:
    """Several lines as one trace, with a gap after each."""
    gap = np.full((1, dimension), np.nan)
    joined = np.concatenate([gap, *(part for line in lines for part in (line, gap))])
    return {"mode": "lines"} | dict(zip("xyz", map(numbers, joined.T), strict=False))


def _title(run: Run, axis: str) -> dict[str, Any]:
    return {"title": {"text": as_text(Labels(run)(axis, "length"))}}


def _plane(run: Run, film: Film, paths: Sequence[np.ndarray]) -> dict[str, Any]:
    colours = [[part, to_hex(colormaps[PHASE_COLOURS](part))] for part in np.linspace(0, 1, 11)]
    traces: list[dict[str, Any]] = []
    for (low, high), layer in zip(film.boxes, film.frames[0].layers, strict=True):
        dx, dy = (high - low) / layer.shape[::-1]
        place = {"x0": low[0] + dx / 2, "dx": dx, "y0": low[1] + dy / 2, "dy": dy}
        shades = {"zmin": 0, "zmax": 1, "colorscale": colours, "showscale": not traces}
        words = "x = %{x}<br>y = %{y}<br>v = %{z:.2f}<extra></extra>"
        bar = {"title": {"text": "v"}, "thickness": 12}
        traces.append(
            {"type": "heatmap", "z": [[None]], "zsmooth": "fast", "colorbar": bar}
            | {"hovertemplate": words, "hoverongaps": False, **place, **shades}
        )
    outline = _strokes(film.outline, 2)
    pen = {"line": {"color": "black", "width": 1}}
    traces.append(outline | pen | {"hoverinfo": "skip", "showlegend": False})
    if paths:
        name = {"name": "the last step's crack path", "visible": "legendonly"}
        traces.append(_strokes(paths, 2) | pen | name)

    margins = [0.03 * np.ptp(film.boxes[0], axis=0).max(), 0]
    views = [
        (box + [[-margin], [margin]]).T.ravel().tolist()
        for box, margin in zip(film.boxes, margins, strict=False)
    ]
    plain = {"showgrid": False, "zeroline": False}
    layout = {
        "xaxis": _title(run, "x") | plain | {"range": views[0][:2]},
        "yaxis": _title(run, "y") | plain | {"range": views[0][2:], "scaleanchor": "x"},
    }
    widths = [layer.shape[1] for layer in film.frames[0].layers]
    figure = {"data": traces, "layout": layout}
    return {"figure": figure, "intact": INTACT, "widths": widths, "views": views}


def _solid(run: Run, film: Film) -> dict[str, Any]:
    base = read_base(run.folder / "mesh.h5")
    skin = base.outline
    normals = geometry.area_vectors(base.points[skin])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    is_crease = np.einsum("fka,fa->fk", normals[geometry.neighbours(skin)], normals) < _CREASE
    creases = np.unique(np.sort(geometry.sides(skin)[is_crease], axis=1), axis=0)

    # Its colour is its height out of its own plane, which shows how it twists.
    crack_box = film.boxes[-1]
    height = int(np.ptp(crack_box, axis=0).argmin())
    crack = {"type": "mesh3d", "name": "crack", "colorscale": "YlOrRd", "flatshading": True}
    crack |= {"cmin": crack_box[0, height], "cmax": crack_box[1, height]}
    crack |= {"colorbar": _title(run, "xyz"[height]) | {"thickness": 12}}
    crack |= {"lighting": {"ambient": 0.75, "diffuse": 0.4, "facenormalsepsilon": 0}}
    body = {"type": "mesh3d", "color": "#8899aa", "opacity": 0.12, "hoverinfo": "skip"}
    edges = _strokes(list(base.points[creases]), 3) | {"type": "scatter3d", "hoverinfo": "skip"}
    edges |= {"line": {"color": "black", "width": 2}}

    views = []
    for box in film.boxes:
        padded = box + 0.02 * np.ptp(box, axis=0).max() * np.array([[-1], [1]])
        sizes = 1.5 * np.ptp(padded, axis=0) / np.linalg.norm(np.ptp(padded, axis=0))
        view = {f"scene.{a}axis.range": r for a, r in zip("xyz", padded.T.tolist(), strict=True)}
        views.append(view | {"scene.aspectratio": dict(zip("xyz", sizes.tolist(), strict=True))})
    scene: dict[str, Any] = {
        f"{axis}axis": _title(run, axis) | {"range": views[0][f"scene.{axis}axis.range"]}
        for axis in "xyz"
    }
    scene |= {"aspectratio": views[0]["scene.aspectratio"], "dragmode": "orbit"}
    scene["camera"] = {"up": {"x": 0, "y": 1, "z": 0}, "eye": {"x": 1, "y": 0.8, "z": 1.6}}
    layout = {"scene": scene, "showlegend": False, "margin": dict.fromkeys("lrtb", 0)}
    return {
        "figure": {"data": [crack, body, edges], "layout": layout},
        "body": _packed(surfaces.thinned(base.points[skin], _BODY_TRIANGLES).without_repeats()),
        "shaded_by": "xyz"[height],
        "views": views,
    }
