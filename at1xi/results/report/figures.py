"""The pictures of a run's fields. They use no pyplot, so they leave a user's own figures alone."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...mesh import geometry
from ...mesh.stored import read_base
from ...mesh.surfaces import Surface
from ...problem.flow import EQUIVALENT_STRAIN, PRESSURE, STRAIN
from ...problem.physics import built_in_physics
from .. import checkpoint
from ..history import reaction_columns
from ..reader import Run
from . import solid
from .labels import Labels
from .raster import Raster
from .reduced import Solid
from .resistance import flows

_PIXELS = 560
# Broken is red and intact is blue, as in the paper.
PHASE_COLOURS = "RdYlBu"
_OWN_COLOURS = "coolwarm"
Arrays = Mapping[str, np.ndarray]


def figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.figure)


def png(figure: Figure, cropped: bool = False) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(
        buffer,
        format="png",
        dpi=110,
        bbox_inches="tight" if cropped else None,
        pil_kwargs={"compress_level": 3},
    )
    return buffer.getvalue()


def pdf(figure: Figure, cropped: bool = False) -> bytes:
    """A solid's faces are too many to be drawn one by one, and become an image."""
    for axes in figure.axes:
        for collection in axes.collections:
            collection.set_rasterized(len(collection.get_paths()) > 1000)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", dpi=300, bbox_inches="tight" if cropped else None)
    return buffer.getvalue()


def field_axes(points: np.ndarray, title: str, labelled: Labels) -> Axes:
    width, height = np.ptp(points, axis=0)
    tall = float(np.clip(5.1 * height / width, 1.2, 5.1))
    figure = Figure(figsize=(7, tall + 0.9))
    axes = figure.add_axes((0.1, 0.5 / (tall + 0.9), 0.73, tall / (tall + 0.9)))
    axes.set_aspect("equal")
    axes.set_title(title, parse_math=False)
    if labelled.unit("length"):
        axes.set_xlabel(labelled("x", "length"), parse_math=False, labelpad=1)
        axes.set_ylabel(labelled("y", "length"), parse_math=False)
    axes.ticklabel_format(scilimits=(-2, 4))
    return axes


def draw_mesh(axes: Axes, arrays: Arrays) -> None:
    edges = arrays["cells"][:, geometry.EDGE_CORNERS].reshape(-1, 2)
    edges = edges[np.unique(geometry.edge_keys(edges), return_index=True)[1]]
    lines = np.full((len(edges), 3, 2), np.nan)
    lines[:, :2] = arrays["points"][edges]
    for part in np.array_split(lines, 1 + len(lines) // 20_000):
        axes.plot(*part.reshape(-1, 2).T, color="black", linewidth=0.2)
    axes.margins(0)


def _norm(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(values.reshape(len(values), -1), axis=1))


def draw_field(axes: Axes, arrays: Arrays, name: str, raster: Raster, **style: Any) -> None:
    """`name` is u, grad_u, v, xi or stress; vectors and tensors are drawn by their norm."""
    if name == "v":
        image = raster.of_vertices(arrays["v"])
        style = {"cmap": PHASE_COLOURS, "vmin": 0, "vmax": 1} | style
    elif name == "u":
        u = arrays["u"]
        image = raster.of_vertices(u if u.ndim == 1 else _norm(u))
        style = {"cmap": "coolwarm" if u.ndim == 1 else "viridis"} | style
    elif name == "grad_u":
        cells = arrays["cells"]
        slopes = _norm(geometry.gradients(arrays["points"][cells], arrays["u"][cells]))
        image = raster.of_cells(slopes)
        if slopes.max() > 0:
            least = max(np.nanpercentile(image, 2), 1e-7 * slopes.max())
            image = np.maximum(image, least)
            style = {"cmap": "magma", "norm": LogNorm(least, slopes.max())} | style
    else:
        image = raster.of_cells(_norm(arrays[name]))
    _show(axes, image, raster, **style)


def _show(axes: Axes, image: np.ndarray, raster: Raster, **style: Any) -> None:
    shown = axes.imshow(image, origin="lower", extent=raster.extent, interpolation="none", **style)
    figure_of(axes).colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def _deformed(arrays: Arrays, when: str, labelled: Labels) -> Figure:
    """Broken cells are left out, so that the crack opens."""
    points, u = arrays["points"], arrays["u"]
    scale = 0.08 * np.ptp(points, axis=0).max() / (np.abs(u).max() or 1)
    cells = arrays["cells"][arrays["v"][arrays["cells"]].mean(axis=1) > 0.1]
    cells = cells if len(cells) else arrays["cells"]
    moved = points + scale * u
    axes = field_axes(moved, f"v, with u × {scale:.3g}, {when}", labelled)
    draw_field(axes, arrays, "v", Raster(moved, cells, _PIXELS))
    return figure_of(axes)


def peak_step(run: Run) -> int:
    """The stored step with the test's largest force."""
    history = run.history
    # A body that a strain from within loads has reactions of no meaning.
    is_strained = any(k.strains_the_body and k.section in run.case for k in built_in_physics())
    names = [] if is_strained else reaction_columns(history)
    if names and "load" in run.summary:
        names = [run.summary["load"]]
    forces = np.abs([history[name] for name in names] or [history["strain_energy"]])
    stored = np.isin(history["step"], run.steps)
    return int(history["step"][stored][forces.max(axis=0)[stored].argmax()])


def peak_figures(run: Run, body: Arrays | Solid) -> Iterator[tuple[str, Figure]]:
    """Once a body has broken, its stress says little."""
    step, labelled = peak_step(run), Labels(run)
    when = f"at the peak, t = {_time_of(run, step):g}"
    arrays = body.skin.values if isinstance(body, Solid) else body
    stress = arrays["stress"]
    if stress.ndim == 3:
        title, values = "largest principal stress", np.linalg.eigvalsh(stress)[:, -1]
    else:
        title, values = "shear stress", np.linalg.norm(stress, axis=1)
    title = labelled(title, "stress")
    if isinstance(body, Solid):
        yield "peak_stress", solid.surface_figure(body.skin, values, f"{title} {when}", "inferno")
        yield "peak_deformed", solid.deformed(body, when)
        return
    axes = field_axes(arrays["points"], f"{title} {when}", labelled)
    raster = Raster(arrays["points"], arrays["cells"], _PIXELS)
    _show(axes, raster.of_cells(values), raster, cmap="inferno")
    yield "peak_stress", figure_of(axes)
    if stress.ndim == 3:
        yield "peak_deformed", _deformed(arrays, when, labelled)


def _close_up(
    arrays: Arrays, box: np.ndarray, paths: Sequence[np.ndarray], when: str, labelled: Labels
) -> Figure:
    axes = field_axes(box, f"v and the crack's path, {when}", labelled)
    draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], _PIXELS, box))
    for path in paths:
        axes.plot(*path.T, color="black", linewidth=0.6)
    return figure_of(axes)


def solid_figures(run: Run, body: Solid, broken: Surface) -> Iterator[tuple[str, Figure]]:
    """Of the last stored step."""
    when = f"t = {_time_of(run, run.steps[-1]):g}"
    axes = solid.solid_axes(f"the crack, {when}")
    solid.draw_crack(axes, broken, read_base(run.folder / "mesh.h5"))
    yield "crack", figure_of(axes)
    yield "mesh", solid.mesh_figure(body, when)
    yield "deformed", solid.deformed(body, when)
    for name, title, values, _ in _own_fields(run, body.skin.values):
        colours = _OWN_COLOURS
        if name == EQUIVALENT_STRAIN and values.any():  # A crack's core has a huge one.
            values = np.log10(np.maximum(values, values.max() / 1000))
            title, colours = f"log₁₀ of the {title}", "viridis"
        yield name, solid.surface_figure(body.skin, values, f"{title}, {when}", colours)


def plane_figures(
    run: Run, arrays: Arrays, box: np.ndarray | None, paths: Sequence[np.ndarray]
) -> Iterator[tuple[str, Figure]]:
    """Of the last stored step, whose cracks lie in that box, and have these paths."""
    labelled = Labels(run)
    when, in_plane = f"t = {_time_of(run, run.steps[-1]):g}", arrays["u"].ndim == 2
    if box is not None:
        yield "close-up", _close_up(arrays, box, paths, when, labelled)
    count = checkpoint.read(run.folder, run.steps[-1], lazily=True).counts[0]
    title = (
        f"mesh, {count:,} vertices{' (fewer are drawn)' * (count > len(arrays['points']))}, {when}"
    )
    axes = field_axes(arrays["points"], title, labelled)
    draw_mesh(axes, arrays)
    yield "mesh", figure_of(axes)
    raster = Raster(arrays["points"], arrays["cells"], _PIXELS)
    titles = {"u": labelled("|u|" if in_plane else "u", "length"), "grad_u": "|∇u|", "v": "v"}
    titles["xi"] = labelled("ξ", "length")
    if in_plane:
        titles["stress"] = labelled("|σ|", "stress")
    for name, title in titles.items():
        axes = field_axes(arrays["points"], f"{title}, {when}", labelled)
        draw_field(axes, arrays, name, raster)
        yield name, figure_of(axes)
    if in_plane:
        yield "deformed", _deformed(arrays, when, labelled)
    for name, title, values, in_cells in _own_fields(run, arrays):
        axes = field_axes(arrays["points"], f"{title}, {when}", labelled)
        image = raster.of_cells(values) if in_cells else raster.of_vertices(values)
        if name == EQUIVALENT_STRAIN and values.any():
            _show_plastic_zone(axes, image, raster)
        else:
            _show(axes, image, raster, cmap=_OWN_COLOURS)
        yield name, figure_of(axes)


def _show_plastic_zone(axes: Axes, image: np.ndarray, raster: Raster) -> None:
    """A crack's core has a huge strain, so the scale is logarithmic. What is elastic is grey."""
    flowed = image[image > 0]
    low, high = np.percentile(flowed, [2, 99.8]) if len(flowed) else (0.1, 1)
    low = min(low, high / 10)
    colours = colormaps["viridis"].with_extremes(under="0.85")
    shown = np.where(image == 0, low / 2, np.maximum(image, low))
    _show(axes, shown, raster, cmap=colours, norm=LogNorm(low, high))


class _Shown(NamedTuple):
    name: str
    title: str
    values: np.ndarray
    in_cells: bool


def _own_fields(run: Run, arrays: Arrays) -> Iterator[_Shown]:
    """Those of the run's physics, as one number at each place."""
    stored = checkpoint.read(run.folder, run.steps[-1], lazily=True)
    # These two say nothing that the stress and the equivalent strain do not.
    hidden = (PRESSURE, STRAIN) if flows(run) else ()
    for name in (name for name in stored.own_fields if name not in hidden):
        values, words, in_cells = arrays[name], name.replace("_", " "), stored.is_in_cells(name)
        if values.ndim == 1:
            yield _Shown(name, words, values, in_cells)
        else:
            yield _Shown(name, f"|{words}|", _norm(values), in_cells)


def _time_of(run: Run, step: int) -> float:
    return float(np.interp(step, run.history["step"], run.history["t"]))
