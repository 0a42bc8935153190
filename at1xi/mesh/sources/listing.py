"""What a mesh file lists, in terms that all formats share, and the base mesh that it makes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...support.textfile import fold
from ..base import CELLS, CURVE_SAMPLES, EDGES, FACES, NODES, POINTS, BaseMesh, Group
from .solids import FACE_CORNERS, from_solids
from .tidy import Curve, from_elements


class Shape(NamedTuple):
    """An element's nodes are its corners, in VTK's order, and then any others."""

    dimension: int
    corners: int


POINT, LINE, TRIANGLE, QUADRILATERAL = Shape(0, 1), Shape(1, 2), Shape(2, 3), Shape(2, 4)
TETRAHEDRON, PYRAMID, WEDGE, HEXAHEDRON = Shape(3, 4), Shape(3, 5), Shape(3, 6), Shape(3, 8)
_WIDEST = 8

# The corners of each side, in the order in which Abaqus numbers the sides.
SIDES: dict[Shape, list[list[int]]] = {
    TRIANGLE: [[0, 1], [1, 2], [2, 0]],
    QUADRILATERAL: [[0, 1], [1, 2], [2, 3], [3, 0]],
} | {Shape(3, corners): faces for corners, faces in FACE_CORNERS.items()}


def side_shape(corners: int) -> Shape:
    return {2: LINE, 3: TRIANGLE, 4: QUADRILATERAL}[corners]


class _Set(NamedTuple):
    """`kind` is what the format calls it. Each kind has its own names, and may repeat another's."""

    name: str | None
    number: int | None
    members: np.ndarray
    kind: str


class Listing:
    """Elements of every dimension. The highest are the cells; the others only carry names."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = np.asarray(points, float)
        self.curves: list[Curve] = []
        self.conversions: list[str] = []
        self.axisymmetric = False
        self.unusable: dict[str, str] = {}
        self._blocks: list[tuple[Shape, np.ndarray]] = []
        self._element_sets: list[_Set] = []
        self._node_sets: list[_Set] = []
        self._count = 0

    @property
    def dimension(self) -> int:
        """That of the cells, once they have been added."""
        return max([2, *(shape.dimension for shape, _ in self._blocks)])

    def add(self, shape: Shape, nodes: np.ndarray) -> np.ndarray:
        """Add elements, as rows of indices into the points. Returns the elements' own indices."""
        nodes = np.asarray(nodes, np.int64)
        if not len(nodes):
            return np.zeros(0, np.int64)
        if nodes.min() < 0 or nodes.max() >= len(self.points):
            raise InputError("an element has a node that is not defined; save it again")
        self._blocks.append((shape, nodes.reshape(len(nodes), -1)))
        self._count += len(nodes)
        return np.arange(self._count - len(nodes), self._count)

    def name_elements(
        self, name: str | None, number: int | None, elements: np.ndarray, kind: str = "elements"
    ) -> None:
        self._element_sets.append(_Set(name, number, np.asarray(elements, np.int64), kind))

    def name_sides(
        self, name: str | None, number: int | None, sides: Sequence[Sequence[int]]
    ) -> None:
        for corners in sorted(set(map(len, sides))):
            alike = np.array([side for side in sides if len(side) == corners])
            self.name_elements(name, number, self.add(side_shape(corners), alike), "sides")

    def name_nodes(
        self, name: str | None, number: int | None, nodes: np.ndarray, kind: str = "nodes"
    ) -> None:
        """A node set also stands for the edges and cells that its nodes span."""
        self._node_sets.append(_Set(name, number, np.asarray(nodes, np.int64), kind))

    def _clashes(self, corners: np.ndarray, is_cell: np.ndarray) -> set[str]:
        """The names that sets of several kinds give to different places. They become unusable."""
        is_corner = (
            np.bincount(corners[is_cell].ravel() + 1, minlength=len(self.points) + 1)[1:] > 0
        )
        places: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        for own in self._element_sets:
            if own.name and len(nodes := corners[own.members[~is_cell[own.members]]]):
                places[fold(own.name)][own.kind].update(nodes[nodes >= 0].tolist())
        for own in self._node_sets:
            if own.name and len(nodes := own.members[is_corner[own.members]]):
                places[fold(own.name)][own.kind].update(nodes.tolist())
        clashes = {n for n, kinds in places.items() if len(set(map(frozenset, kinds.values()))) > 1}
        for own in self._element_sets + self._node_sets:
            if own.name and fold(own.name) in clashes:
                choices = " or ".join(repr(f"{own.name} ({k})") for k in places[fold(own.name)])
                self.unusable[own.name] = f"names two different places in the file; use {choices}"
        return clashes

    def mesh(self) -> BaseMesh:
        corners, dimensions = np.full((self._count, _WIDEST), -1), np.zeros(self._count, int)
        start = 0
        for shape, nodes in self._blocks:
            rows = slice(start, start := start + len(nodes))
            corners[rows, : shape.corners] = nodes[:, : shape.corners]
            dimensions[rows] = shape.dimension
        top = self.dimension
        is_cell = dimensions == top
        row_of = np.cumsum(is_cell) - 1

        clashes = self._clashes(corners, is_cell)

        def distinct_name(own: _Set) -> str | None:
            return f"{own.name} ({own.kind})" if fold(own.name or "") in clashes else own.name

        groups = []
        for own in self._element_sets:
            name, number = distinct_name(own), own.number
            of = [own.members[dimensions[own.members] == dimension] for dimension in range(4)]
            groups.append(Group(POINTS, name, number, corners[of[0], 0]))
            groups.append(Group(EDGES, name, number, corners[of[1], :2]))
            groups.append(Group(CELLS, own.name, number, row_of[of[top]]))
            groups += [Group(FACES, name, number, corners[of[2], :4])] * (top == 3)
        groups += [Group(NODES, distinct_name(s), s.number, s.members) for s in self._node_sets]
        midnodes = any(nodes.shape[1] > shape.corners for shape, nodes in self._blocks)
        mesh = (from_solids if top == 3 else from_elements)(
            self.points,
            corners[is_cell, : _WIDEST if top == 3 else 4],
            groups,
            self.curves or self._curves_through_midnodes(),
            midnodes,
        )
        return replace(
            mesh,
            conversions=[*self.conversions, *mesh.conversions],
            axisymmetric=self.axisymmetric,
            unusable={**mesh.unusable, **self.unusable},
        )

    def _curves_through_midnodes(self) -> list[Curve]:
        """A second-order element's edges are parabolas, which refinement then follows."""
        edges = [np.zeros((0, 3), np.int64)]
        for shape, nodes in self._blocks:
            if shape.dimension == 2 and nodes.shape[1] // 2 == shape.corners:
                for side, ends in enumerate(SIDES[shape]):
                    edges.append(nodes[:, [*ends, shape.corners + side]])
            elif shape == TETRAHEDRON and nodes.shape[1] == 10:
                for index, ends in enumerate([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]], 4):
                    edges.append(nodes[:, [*ends, index]])
        rows = np.concatenate(edges)
        a, b, middle = (self.points[rows[:, i], None] for i in range(3))
        s = CURVE_SAMPLES[:, None]
        # Only the offset across the edge counts: one along it is a quarter-point element's.
        chord, offset = b - a, middle - (a + b) / 2
        length = np.maximum(np.sum(chord**2, axis=2, keepdims=True), 1e-300)
        offset -= chord * np.sum(offset * chord, axis=2, keepdims=True) / length
        samples = a + s * chord + 4 * s * (1 - s) * offset
        # Coordinates are often written with six digits, which must not pass for a curve.
        bent = (np.sum(offset**2, axis=2, keepdims=True) > 1e-6 * length).ravel()
        return list(zip(rows[bent, :2], samples[bent], strict=True))
