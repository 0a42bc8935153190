"""A refinement of a base mesh, with the fields that ride on it.

Each vertex added by refinement is the midpoint of two parents, and each cell lies in one base
cell. That is all that field transfer, coarsening, boundary names and curved edges need: no point
is searched for, so the two faces of a slit cannot be confused.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from . import geometry
from .base import CURVE_SAMPLES, EDGES, BaseMesh, Group
from .geometry import EDGE_CORNERS


@dataclass(frozen=True)
class AdaptedMesh:
    """The base vertices come first. `flat` has the positions before curved edges are bent."""

    base: BaseMesh
    flat: np.ndarray
    cells: np.ndarray
    parents: np.ndarray
    base_cell: np.ndarray
    vertex_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    cell_data: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def unrefined(cls, base: BaseMesh) -> Self:
        parents = np.full((len(base.points), 2), -1, np.int32)
        return cls(base, base.points, base.cells, parents, np.arange(len(base.cells)))

    @cached_property
    def corners(self) -> np.ndarray:
        return np.asarray(self.points[self.cells])

    @cached_property
    def sizes(self) -> np.ndarray:
        return geometry.cell_sizes(self.corners)

    @cached_property
    def centroids(self) -> np.ndarray:
        return geometry.centroids(self.corners)

    @cached_property
    def points(self) -> np.ndarray:
        """Each curved edge's bulge fades out across its base cells, so that no cell inverts."""
        base = self.base
        if not len(base.curved_edges):
            return self.flat
        ends = base.points[base.curved_edges]
        chord = ends[:, :1] + CURVE_SAMPLES[:, None] * (ends[:, 1:] - ends[:, :1])
        # The bulge at s is s (1 − s) times the parabola that fits the three samples.
        samples = (base.curve_points - chord) / (CURVE_SAMPLES * (1 - CURVE_SAMPLES))[:, None]
        parabolas = np.linalg.inv(np.vander(CURVE_SAMPLES)) @ samples

        vertices, edge, a, b = self._beside(base.curved_edges)
        # One bulge for each vertex and curved edge, however many cells meet at the vertex.
        pairs = vertices.astype(np.int64) * len(ends) + edge[:, None]
        cell, corner = np.divmod(np.unique(pairs, return_index=True)[1], 3)
        a, b, p = a[cell, corner, None], b[cell, corner, None], parabolas[edge[cell]]
        s = (1 + b - a) / 2
        points = self.flat.copy()
        np.add.at(points, vertices[cell, corner], a * b * (p[:, 0] * s**2 + p[:, 1] * s + p[:, 2]))
        return points

    def edges_of(self, base_edges: np.ndarray) -> np.ndarray:
        """The edges into which those of the base mesh have been split."""
        vertices, _, a, b = self._beside(base_edges)
        on_edge = (a + b > 1 - 1e-7)[:, EDGE_CORNERS].all(axis=2)
        return np.unique(np.sort(vertices[:, EDGE_CORNERS][on_edge]), axis=0)

    def vertices_of(self, group: Group) -> np.ndarray:
        edges = group.dimension == EDGES
        return np.unique(self.edges_of(group.members) if edges else group.members)

    def _beside(self, base_edges: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cells within base cells that have one of these edges, once for each such edge.

        Returns their vertices, the edge's index, and the vertices' barycentric weights of the
        edge's first and second end.
        """
        wanted = geometry.edge_keys(base_edges)
        order = np.argsort(wanted)
        keys = geometry.edge_keys(self.base.cells[:, EDGE_CORNERS])
        cell, side = np.nonzero(geometry.among(keys, wanted)[self.base_cell])
        edge = order[np.searchsorted(wanted[order], keys[self.base_cell[cell], side])]
        outer, vertices = self.base.cells[self.base_cell[cell]], self.cells[cell]
        weights = geometry.barycentric(self.base.points[outer][:, None], self.flat[vertices])
        a, b = (
            np.sum(weights * (outer == base_edges[edge, end, None])[:, None], axis=2)
            for end in (0, 1)
        )
        return vertices, edge, a, b
