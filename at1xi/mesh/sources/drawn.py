"""Meshing a drawing with Netgen. A slit is meshed as an inner line, and then cut open."""

import itertools
import math
from typing import Any

import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import CURVE_SAMPLES, EDGES, BaseMesh, Group
from .drawing import TOUCHING, Drawing, Flat
from .shapes import Pins, rounded_ratio
from .slits import cut_along
from .strokes import Stroke, is_anticlockwise
from .tidy import Curve, from_elements, triangles_as_elements

# The most by which an arc turns along one edge of the mesh.
_TURN = math.pi / 12


def drawn(shape: Flat, pins: Pins) -> BaseMesh:
    """`pins` on the outline, or on a hole, become vertices."""
    drawing = Drawing(shape)
    stops = [end for slit in drawing.slits for end in (slit[0].start, slit[-1].end)]
    stops += [drawing.unit(point) for point in pins.points]
    stops += [_nearest(drawing, drawing.unit(centre)) for centre in pins.touches]
    stops += _cut_by_boxes(drawing, pins)
    pen = _Pen(rounded_ratio(shape.cell_size / drawing.scale))
    left = int(is_anticlockwise(drawing.outline))
    for side in drawing.outline:
        pen.draw(side, stops, left, 1 - left)
    for hole in drawing.holes:
        pen.draw(hole, stops, 1, 0)
    for line in itertools.chain(*drawing.slits):
        # A slit needs vertices between its ends, or it could not open.
        pen.draw(line, [complex(line.at(along)) for along in (1 / 3, 2 / 3)], 1, 1)
    return _base_mesh(drawing, *pen.mesh())


def _nearest(drawing: Drawing, point: complex) -> complex:
    edge = min((*drawing.outline, *drawing.holes), key=lambda own: float(own.nearest(point)[0]))
    is_concentric = edge.sweep and abs(point - edge.centre) < TOUCHING
    return edge.start if is_concentric else complex(edge.at(edge.nearest(point)[1]))


def _cut_by_boxes(drawing: Drawing, pins: Pins) -> list[complex]:
    found = []
    for (x0, y0, *_), (x1, y1, *_) in pins.boxes:
        corners = list(map(drawing.unit, [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]))
        lines = [Stroke(a, b, 0) for a, b in itertools.pairwise(corners) if a != b]
        for edge, line in itertools.product((*drawing.outline, *drawing.holes), lines):
            found += [complex(line.at(along)) for along in edge.crossings(line)]
    return found


class _Pen:
    """Puts strokes into a Netgen geometry, and remembers which piece belongs to which."""

    def __init__(self, size: float) -> None:
        from netgen.geom2d import SplineGeometry

        self._geometry, self._size = SplineGeometry(), size
        self._points: list[complex] = []
        self._strokes: list[Stroke] = []

    def _point(self, point: complex) -> int:
        """Strokes that meet share it."""
        apart = np.abs(np.array(self._points) - point)
        if len(apart) and apart.min() < 1e-9:
            return int(apart.argmin())
        self._points.append(point)
        return int(self._geometry.AppendPoint(round(point.real, 13), round(point.imag, 13)))

    def draw(self, stroke: Stroke, stops: list[complex], left: int, right: int) -> None:
        """`left` and `right` are 1 where the body lies on that side."""
        for start, end in itertools.pairwise(_breaks(stroke, stops)):
            first, last = (self._point(complex(stroke.at(along))) for along in (start, end))
            piece, size = ["line", first, last], self._size
            if stroke.sweep:  # This spline is an exact circle. Its tangents meet at `apex`.
                arm = complex(stroke.at((start + end) / 2)) - stroke.centre
                apex = stroke.centre + arm / math.cos(stroke.sweep * (end - start) / 2)
                piece = ["spline3", first, self._point(apex), last]
                size = min(size, round(_TURN * stroke.radius, 13))
            self._geometry.Append(piece, leftdomain=left, rightdomain=right, maxh=size)
            self._strokes.append(stroke)

    def mesh(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[Stroke]]:
        """The points and the cells; and the edges that lie on strokes, with the stroke of each."""
        mesh: Any = self._geometry.GenerateMesh(maxh=self._size)
        segments = list(mesh.Elements1D())
        edges = np.array([[vertex.nr - 1 for vertex in own.vertices] for own in segments])
        cells = mesh.Elements2D().NumPy()["nodes"][:, :3] - 1
        strokes = [self._strokes[own.index - 1] for own in segments]
        return mesh.Coordinates()[:, :2] @ [1, 1j], cells, edges, strokes


def _breaks(stroke: Stroke, stops: list[complex]) -> list[float]:
    """How far along it the stops lie; and enough more that no piece passes a quarter circle."""
    apart, along = stroke.nearest(np.array(stops, complex))
    quarters = math.ceil(abs(stroke.sweep) / (math.pi / 2) - 1e-9)
    found = [0.0, 1.0]
    for own in along[apart < TOUCHING]:
        if np.abs(stroke.at(np.array(found)) - stroke.at(own)).min() > 1e-9:
            found.append(float(own))
    for own in np.arange(1, quarters) / max(quarters, 1):
        if np.abs(stroke.sweep * (np.array(found) - own)).min() > _TURN / 2:
            found.append(float(own))
    return sorted(found)


def _base_mesh(
    drawing: Drawing, points: np.ndarray, cells: np.ndarray, edges: np.ndarray, on: list[Stroke]
) -> BaseMesh:
    def true_size(unit: np.ndarray) -> np.ndarray:
        place = drawing.origin + drawing.scale * unit
        return np.column_stack([place.real, place.imag])

    for edge, stroke in zip(edges, on, strict=True):
        points[edge] = stroke.at(stroke.nearest(points[edge])[1])
    numbers = np.array([stroke.number for stroke in on])
    is_slit = np.isin(numbers, [slit[0].number for slit in drawing.slits])
    opened, originals = cut_along(cells, edges[is_slit])
    outline = geometry.outline(opened)
    drawn_as = {key: n for n, key in enumerate(geometry.edge_keys(edges).tolist())}
    edge_of = [drawn_as.get(key) for key in geometry.edge_keys(originals[outline]).tolist()]
    if None in edge_of or len(outline) != len(edges) + is_slit.sum():
        raise InputError("mesh.size: Netgen could not mesh the drawing; try a smaller one")

    strokes, points = [on[n] for n in edge_of if n is not None], points[originals]
    numbers = np.array([stroke.number for stroke in strokes])
    groups = [Group(EDGES, name, n, outline[numbers == n]) for n, name in drawing.names.items()]
    curves: list[Curve] = []
    for side, arc in zip(outline, strokes, strict=True):
        if arc.sweep:
            start, end = points[side] - arc.centre
            samples = arc.centre + start * np.exp(1j * np.angle(end / start) * CURVE_SAMPLES)
            curves.append((side, true_size(samples)))
    return from_elements(true_size(points), triangles_as_elements(opened), groups, curves)
