"""Pictures of a three-dimensional run. They are projected here, so need no display."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ...mesh import geometry
from ...mesh.base import BaseMesh
from ...mesh.surfaces import Surface
from .reduced import Solid

_TOWARDS_EYE = np.array([0.55, 0.45, 0.9]) / np.linalg.norm([0.55, 0.45, 0.9])
_RIGHT = np.cross([0, 1, 0], _TOWARDS_EYE) / np.linalg.norm(np.cross([0, 1, 0], _TOWARDS_EYE))
_VIEW = np.array([_RIGHT, np.cross(_TOWARDS_EYE, _RIGHT)])


def projected(points: np.ndarray) -> np.ndarray:
    """As seen from above, the right and the front, with y upwards. Plane points stay as
    they are.
    """
    return points @ _VIEW.T if points.shape[-1] == 3 else points


def _normals(corners: np.ndarray) -> np.ndarray:
    vectors = geometry.area_vectors(corners)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def draw_edges(axes: Axes, points: np.ndarray, skin: np.ndarray) -> None:
    """The outline's creases and its silhouette."""
    normals, across = _normals(points[skin]), geometry.neighbours(skin)
    facing = normals @ _TOWARDS_EYE > 0
    shown = (np.einsum("fka,fa->fk", normals[across], normals) < 0.8) | (
        facing[across] != facing[:, None]
    )
    axes.add_collection(
        LineCollection(list(projected(points[geometry.sides(skin)[shown]])), color="0.2", lw=0.7)
    )
    axes.autoscale_view()


def _draw_faces(
    axes: Axes, corners: np.ndarray, values: np.ndarray, colours: str, **style: float
) -> PolyCollection:
    """Those that face the eye, the furthest first."""
    seen = np.flatnonzero(geometry.area_vectors(corners) @ _TOWARDS_EYE > 0)
    order = seen[np.argsort(corners[seen].mean(axis=1) @ _TOWARDS_EYE)]
    faces = PolyCollection(
        list(projected(corners[order])),
        array=values[order],
        cmap=colours,
        edgecolors="face",
        linewidths=0.2,
    )
    faces.set_clim(style.get("low"), style.get("high"))
    axes.add_collection(faces)
    return faces


def solid_axes(title: str, size: tuple[float, float] = (7, 5)) -> Axes:
    axes = Figure(figsize=size).add_axes((0.02, 0.02, 0.84, 0.9))
    axes.set_aspect("equal")
    axes.set_title(title, parse_math=False)
    axes.set_axis_off()
    return axes


def draw_crack(axes: Axes, broken: Surface, base: BaseMesh) -> None:
    """The surface of the broken cells, inside the body's outline."""
    points, skin, _ = broken
    if len(skin):
        # Shaded by normals that are smoothed over the neighbours, as the cells' own are ragged.
        vectors = geometry.area_vectors(points[skin])
        for _ in range(6):
            at_vertices = np.transpose(
                [np.bincount(skin.ravel(), np.repeat(v, 3)) for v in vectors.T]
            )
            vectors = at_vertices[skin].sum(axis=1)
        light = vectors @ [0.2, 0.6, 0.77] / np.maximum(np.linalg.norm(vectors, axis=1), 1e-300)
        _draw_faces(axes, points[skin], light, "Reds_r", low=-0.6, high=1.5)
    draw_edges(axes, base.points, base.outline)


def surface_figure(
    skin: Surface, values: np.ndarray, title: str, colours: str, mesh: bool = False
) -> Figure:
    """`values` are by triangle."""
    axes = solid_axes(title)
    faces = _draw_faces(axes, skin.points[skin.triangles], values, colours)
    if mesh:
        faces.set_edgecolor("black")
        faces.set_clim(0, 1)
    axes.autoscale_view()
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.colorbar(faces, cax=figure.add_axes((0.88, 0.15, 0.025, 0.7)))
    return figure


def mesh_figure(body: Solid, when: str) -> Figure:
    title = f"v and the mesh, {body.cell_count:,} cells, {when}"
    return surface_figure(body.skin, body.skin.values["v"], title, "RdYlBu", mesh=True)


def deformed(body: Solid, when: str) -> Figure:
    title = f"|u|, with u × {body.scale:.3g}, {when}"
    return surface_figure(body.deformed, body.deformed.values["u"], title, "viridis")
