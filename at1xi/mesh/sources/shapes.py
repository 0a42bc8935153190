"""The built-in shapes, meshed by Netgen or as a grid.

Each is meshed at unit size and scaled, so the mesh does not depend on the user's units. The slit
is meshed as an inner line and then cut open, because Netgen welds narrow gaps shut.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...problem.specimen import Polygon, Rectangle, SlitSquare
from .. import geometry
from ..base import EDGES, BaseMesh, Group
from .tidy import from_elements, triangles_as_elements

_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


class Pins(NamedTuple):
    """Where supports need vertices: at points, and where boxes (low, high) cut the outline.

    `touches` are the centres of round fixtures. The outline's nearest point gets a vertex.
    """

    points: Sequence[Sequence[float]] = ()
    boxes: Sequence[np.ndarray] = ()
    touches: Sequence[Sequence[float]] = ()

    def within(self, *extent: float) -> np.ndarray:
        """Their x and y."""
        corners = [np.clip(list(itertools.product(*box.T[:2])), 0, extent) for box in self.boxes]
        return np.concatenate([np.reshape([p[:2] for p in self.points], (-1, 2)), *corners])

    def touching(self, corners: np.ndarray) -> "Pins":
        """With the `touches` as points on the polygon that has these corners."""
        sides, points = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1), [*self.points]
        for centre in self.touches:
            found = [geometry.to_segment(np.array([centre[:2]]), *side) for side in sides]
            nearest = int(np.argmin([distance for distance, _ in found]))
            start, end = sides[nearest]
            points.append(start + found[nearest][1] * (end - start))
        return self._replace(points=points)

    @property
    def depths(self) -> np.ndarray:
        points = itertools.chain(self.points, self.touches, *self.boxes)
        return np.array([point[2] for point in points if len(point) == 3])


def rectangle(shape: Rectangle, pins: Pins) -> BaseMesh:
    """`pins` on the outline become vertices of a Netgen mesh, for supports to act on."""
    scale, pins = max(shape.width, shape.height), pins.touching(_SQUARE * shape.extent)
    width, height, size = (
        rounded_ratio(x / scale) for x in (shape.width, shape.height, shape.cell_size)
    )
    if shape.structured:
        points, cells = _grid(_ticks(0, width, size), _ticks(0, height, size), mirror_at=np.inf)
    else:
        points, cells = _netgen(
            width, height, size, pins.within(shape.width, shape.height) / scale, None
        )
    edges = geometry.outline(cells)
    x, y = points[edges].mean(axis=1).T
    sides = {"bottom": y, "right": x - width, "top": y - height, "left": x}
    named = {name: edges[np.abs(offset) < 1e-12] for name, offset in sides.items()}
    return _labelled(points * scale, cells, named)


def polygon(shape: Polygon, pins: Pins) -> BaseMesh:
    """Side n runs from corner n to the next."""
    from netgen.geom2d import SplineGeometry

    given = np.array(shape.corners)
    origin, scale = given.min(axis=0), np.ptp(given, axis=0).max()
    corners = np.round((given - origin) / scale, 13)
    boxes = [box[:, :2] - origin for box in pins.boxes]
    points = [np.subtract(point[:2], origin) for point in pins.touching(given).points]
    stops = Pins(points, boxes).within(*np.ptp(given, axis=0)) / scale
    ring, side_of = _ring(corners, np.round(stops, 13))
    left = int(geometry.cross(corners, np.roll(corners, -1, axis=0)).sum() > 0)
    outline = SplineGeometry()
    ids = [outline.AppendPoint(*point) for point in ring]
    for first, second in zip(ids, ids[1:] + ids[:1], strict=True):
        outline.Append(["line", first, second], leftdomain=left, rightdomain=1 - left)
    mesh = outline.GenerateMesh(maxh=rounded_ratio(shape.cell_size / scale))
    groups = [
        Group(
            EDGES,
            None,
            side_of[segment.index - 1] + 1,
            np.array([[v.nr - 1 for v in segment.vertices]]),
        )
        for segment in mesh.Elements1D()
    ]
    sides = [
        Group(EDGES, None, n, np.concatenate([g.members for g in groups if g.number == n]))
        for n in range(1, len(corners) + 1)
    ]
    cells = mesh.Elements2D().NumPy()["nodes"][:, :3] - 1
    return from_elements(
        origin + scale * np.array(mesh.Coordinates()[:, :2]), triangles_as_elements(cells), sides
    )


def _ring(corners: np.ndarray, stops: np.ndarray) -> tuple[list[tuple[float, ...]], list[int]]:
    """The corners with the stops that lie between them, and the side that starts at each."""
    ring, side_of = [], []
    for side, (start, end) in enumerate(zip(corners, np.roll(corners, -1, axis=0), strict=True)):
        distance, along = geometry.to_segment(stops, start, end)
        between = np.union1d([0], along[(distance < 1e-9) & (along > 1e-9) & (along < 1 - 1e-9)])
        ring += [tuple(start + s * (end - start)) for s in between]
        side_of += [side] * len(between)
    return ring, side_of


def slit_square(shape: SlitSquare, pins: Pins) -> BaseMesh:
    size, tip = (
        rounded_ratio(shape.cell_size / shape.side),
        rounded_ratio(1 - shape.depth / shape.side),
    )
    unit_pins = pins.touching(_SQUARE * shape.side).within(shape.side, shape.side) / shape.side
    if shape.slit_from == "left":
        unit_pins = np.column_stack([unit_pins[:, 1], 1 - unit_pins[:, 0]])
    if shape.structured:
        xs = np.union1d(_ticks(0, 0.5, size), _ticks(0.5, 1, size))
        ys = np.union1d(_ticks(0, tip, size), _ticks(tip, 1, size))
        points, cells = _grid(xs, ys, mirror_at=0.5)
    else:
        points, cells = _netgen(1, 1, size, unit_pins, tip)
    points, cells = _cut(points, cells, tip)

    edges = geometry.outline(cells)
    if abs(geometry.edge_lengths(points, edges).sum() - (4 + 2 * (1 - tip))) > 1e-8:
        raise InputError("the slit did not open when it was meshed; try another size")
    x, y = points[edges].mean(axis=1).T
    bottom, right, top, left = (np.abs(offset) < 1e-12 for offset in (y, x - 1, y - 1, x))
    slit = ~(bottom | right | top | left)
    if shape.slit_from == "top":
        sides = {"bottom": bottom, "right": right, "top_right": top & (x > 0.5)}
        sides |= {"top_left": top & (x < 0.5), "left": left, "slit": slit}
    else:
        points = np.column_stack([1 - points[:, 1], points[:, 0]])
        sides = {"bottom": left, "right": bottom, "top": right, "left": top, "slit": slit}
    return _labelled(points * shape.side, cells, {name: edges[on] for name, on in sides.items()})


def rounded_ratio(ratio: float) -> float:
    """Without the last bits, in which equal ratios in different units differ."""
    return float(f"{ratio:.13g}")


def _ticks(start: float, end: float, size: float) -> np.ndarray:
    return np.linspace(start, end, max(1, round((end - start) / size)) + 1)


def _grid(xs: np.ndarray, ys: np.ndarray, mirror_at: float) -> tuple[np.ndarray, np.ndarray]:
    """Squares cut by their rising diagonal left of `mirror_at`, and their falling one beyond."""
    points = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    lower_left = np.arange(len(points)).reshape(len(xs), len(ys))[:-1, :-1].ravel()
    squares = lower_left[:, None] + [0, len(ys), len(ys) + 1, 1]
    mirrored = points[lower_left, 0] >= mirror_at
    squares[mirrored] = np.roll(squares[mirrored], 1, axis=1)
    return points, squares[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def _netgen(
    width: float, height: float, size: float, pins: np.ndarray, tip: float | None
) -> tuple[np.ndarray, np.ndarray]:
    from netgen.geom2d import SplineGeometry

    stops = np.round(pins, 13) if tip is None else np.vstack([np.round(pins, 13), [0.5, 1]])
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], float)
    ring = _ring(corners, stops)[0]

    outline = SplineGeometry()
    ids = [outline.AppendPoint(*point) for point in ring]
    for first, second in zip(ids, ids[1:] + ids[:1], strict=True):
        outline.Append(["line", first, second])
    if tip is not None:
        slit = ["line", outline.AppendPoint(0.5, tip), ids[ring.index((0.5, 1.0))]]
        outline.Append(slit, leftdomain=1, rightdomain=1)
    mesh = outline.GenerateMesh(maxh=size)
    return np.array(mesh.Coordinates()[:, :2]), mesh.Elements2D().NumPy()["nodes"][:, :3] - 1


def _cut(points: np.ndarray, cells: np.ndarray, tip: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the cells right of the slit their own copies of its vertices."""
    face = np.flatnonzero((np.abs(points[:, 0] - 0.5) < 1e-12) & (points[:, 1] > tip + 1e-12))
    twin = np.arange(len(points))
    twin[face] = len(points) + np.arange(len(face))
    right = points[cells, 0].mean(axis=1) > 0.5
    return np.vstack([points, points[face]]), np.where(right[:, None], twin[cells], cells)


def _labelled(points: np.ndarray, cells: np.ndarray, sides: dict[str, np.ndarray]) -> BaseMesh:
    groups = [Group(EDGES, name, n, edges) for n, (name, edges) in enumerate(sides.items(), 1)]
    return from_elements(points, triangles_as_elements(cells), groups)
