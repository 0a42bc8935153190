"""The specimen as the solver understood it: its slits, supports, fixtures, loads and probes."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...mesh import geometry
from ...mesh.adapted import AdaptedMesh
from ...mesh.base import CELLS, BaseMesh
from ...mesh.stored import read_base
from ...problem import Boundary, Crack, Interface
from ...setup.conditions import Place, find_conditions, places_on
from ...setup.cracks import shape_of
from ...setup.interfaces import outlines
from .. import checkpoint
from ..reader import Run
from .chart import legend
from .figures import field_axes, figure_of, peak_step
from .labels import Labels
from .solid import draw_edges, projected

_MARKS = 9


class Mark(NamedTuple):
    """A condition at some of its points. `arrows` is None for one that only holds."""

    label: str
    points: np.ndarray
    arrows: np.ndarray | None


def marks(run: Run, base: BaseMesh) -> Iterator[Mark]:
    tables = run.case.get("boundary", [])
    # Only the places are needed, and a load may have been a Python function.
    places = ("on", "point", "segment", "box", "name")
    boundaries = [Boundary(phase_field=1, **{k: t[k] for k in places if k in t}) for t in tables]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        conditions = find_conditions(boundaries, base)
    step = peak_step(run)
    row = int(np.searchsorted(run.history["step"], step))
    u = checkpoint.first_rows(run.folder, step, "u", len(base.points))
    for place in places_on(AdaptedMesh.unrefined(base), conditions, oriented=True):
        table = tables[place.entry]
        values = {key: value for key, value in table.items() if key not in places}
        force = np.array(
            [
                run.history[c][row]
                for a in "xyz"
                if (c := f"reaction_{place.name}_{a}") in run.history
            ]
        )
        arrows = (
            _arrows(place, values, u[place.vertices, : base.dimension], force)
            if u.ndim == 2
            else None
        )
        order = np.argsort(place.points[:, np.ptp(place.points, axis=0).argmax()])
        some = order[
            np.unique(
                np.linspace(0, len(order) - 1, _MARKS * (base.dimension - 1)).round().astype(int)
            )
        ]
        label = _label(place.name, values)
        yield Mark(label, place.points[some], None if arrows is None else arrows[some])


def _label(name: str, values: Mapping[str, Any]) -> str:
    said = ", ".join(f"{key} = {str(value)[:24]}" for key, value in values.items())
    return f"{name}: {said or 'held'}"


def _rim(fixture: Mapping[str, Any], base: BaseMesh) -> np.ndarray:
    """Its outline near the body, as a line."""
    middle, count = (base.points.min(axis=0) + base.points.max(axis=0)) / 2, base.dimension
    if fixture["shape"] == "plane":
        normal = np.array(fixture["normal"]) / np.linalg.norm(fixture["normal"])
        foot = middle - ((middle - fixture["point"]) @ normal) * normal
        along = np.linalg.svd(normal[None])[2][1:]
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)] if count == 3 else [(-1,), (1,)]
        reach = np.abs((base.points - foot) @ along.T).max(axis=0)
        return np.asarray(foot + 1.05 * reach * np.array(corners) @ along)
    turns = np.linspace(0, 2 * np.pi, 721)
    circle = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])[:, :count]
    return np.asarray([*fixture["centre"], *middle[2:]][:count] + fixture["radius"] * circle)


def _draw_fixtures(axes: Axes, run: Run, base: BaseMesh) -> np.ndarray:
    """Returns a point of each that the picture must show."""
    row = int(np.searchsorted(run.history["step"], peak_step(run)))
    size, shown, labels = base.extent.max(), [], set()
    for fixture in run.case.get("fixture", ()):
        name, rim = fixture["name"], _rim(fixture, base)
        loads = {k: v for k, v in fixture.items() if k.startswith(("displacement", "force"))}
        label = _label(name, loads)
        colour = "darkorange" if any(loads.values()) else "0.35"
        axes.plot(*projected(rim).T, color=colour, lw=2, label=None if label in labels else label)
        labels.add(label)
        gaps = geometry.tree(base.points).query(rim)[0]
        # A large indenter is cut off at the picture's edge.
        shown += list(rim[gaps <= gaps.min() + 0.15 * size])
        force = np.array(
            [run.history[f"reaction_{name}_{a}"][row] for a in "xyz"[: base.dimension]]
        )
        if any(loads.values()) and force.any():
            is_small = fixture.get("radius", 0) < 0.15 * size
            start = (rim.min(axis=0) + rim.max(axis=0)) / 2 if is_small else rim[gaps.argmin()]
            ends = projected(np.array([start, start + 0.09 * size * force / np.linalg.norm(force)]))
            axes.annotate("", ends[1], ends[0], arrowprops={"arrowstyle": "->", "color": colour})
    return np.reshape(shown, (-1, base.dimension))


def _arrows(
    place: Place, values: Mapping[str, Any], u: np.ndarray, force: np.ndarray
) -> np.ndarray | None:
    arrows = np.zeros_like(u)
    for axis, letter in enumerate("xyz"[: u.shape[1]]):
        if values.get(f"displacement_{letter}"):
            arrows[:, axis] = u[:, axis]
        if values.get(f"traction_{letter}") or values.get(f"force_{letter}"):
            arrows[:, axis] = force[axis]
    if "pressure" in values:
        outward = geometry.area_vectors(place.points[place.sides])
        np.add.at(
            arrows,
            place.sides,
            -(outward / np.linalg.norm(outward, axis=1, keepdims=True))[:, None],
        )
    return arrows / np.abs(arrows).max() if arrows.any() else None


def slits(base: BaseMesh) -> np.ndarray:
    """The outline's sides that lie against another."""
    sides = base.outline
    centres = base.points[sides].mean(axis=1)
    gap = geometry.tree(centres).query(centres, k=2)[0][:, 1]
    return np.asarray(sides[gap < 1e-3 * geometry.edge_lengths(base.points, sides)])


def _draw_body(axes: Axes, run: Run, base: BaseMesh) -> None:
    if base.dimension == 3:
        axes.set_axis_off()
        draw_edges(axes, base.points, base.outline)
    else:
        regions = list(run.case["material"].get("regions", {}))
        areas = [base.cells] + [
            base.cells[base.find(name, [CELLS], "").members] for name in regions
        ]
        for number, cells in enumerate(areas):
            colour = ("0.93", "wheat", "lightblue", "thistle", "palegreen")[number % 5]
            label: dict[str, Any] = {"label": f"region {regions[number - 1]}"} if number else {}
            # One path fills far sooner than a polygon for each cell.
            area = Path.make_compound_path_from_polys(base.points[cells])
            axes.add_artist(PathPatch(area, color=colour, lw=0, **label))
        axes.add_collection(LineCollection(list(base.points[base.outline]), color="k"))
    rims = [shape_of(Crack.from_table(table)).rim(np.inf) for table in run.case.get("crack", ())]
    for name, lines in {"slit": list(base.points[slits(base)]), "initial crack": rims}.items():
        if lines:
            dashes, flat = "-" if name == "slit" else ":", list(map(projected, lines))
            axes.add_collection(
                LineCollection(flat, color="red", lw=5 / base.dimension, ls=dashes, label=name)
            )
    for number, table in enumerate(run.case.get("interface", ())):
        place = Interface.from_table(table | {"toughness": 1, "strength": None})
        joint = LineCollection(
            list(map(projected, outlines(place, base))), color="darkviolet", lw=2
        )
        axes.add_collection(joint).set_label("_" * bool(number) + "interface")


def sketch(run: Run) -> Figure:
    base = read_base(run.folder / "mesh.h5")
    flat, size = projected(base.points), base.extent.max()
    with_margins = np.vstack([flat - 0.2 * size, flat + 0.2 * size])
    axes = field_axes(with_margins, "the specimen", Labels(run))
    _draw_body(axes, run, base)
    for number, (words, points, arrows) in enumerate(marks(run, base)):
        colour, points = f"C{(0, 1, 2, 4, 5, 6, 8, 9)[number % 8]}", projected(points)
        axes.plot(*points.T, "^" if arrows is None else "o", color=colour, ms=6, label=words)
        for start, arrow in zip(
            points, [] if arrows is None else 0.09 * size * projected(arrows), strict=False
        ):
            axes.annotate(
                "", start + arrow, start, arrowprops={"arrowstyle": "->", "color": colour}
            )
    flat = np.vstack([flat, projected(_draw_fixtures(axes, run, base))])
    for probe in run.case.get("probe", ()):
        ends = projected(np.array([probe[key] for key in ("at", "minus") if key in probe]))
        axes.plot(*ends.T, "kx--", label=f"probe {probe['name']}")
    low, high = flat.min(axis=0) - 0.11 * size, flat.max(axis=0) + 0.11 * size
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    legend(
        axes,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.6 / figure_of(axes).get_figheight() - 0.04),
    )
    return figure_of(axes)
