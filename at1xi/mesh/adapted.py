"""A refinement of a base mesh, with the fields that ride on it.

Each vertex added by refinement is the midpoint of two parents, and each cell lies in one base
cell. That is all that field transfer, coarsening, boundary names and curved edges need: no point
is searched for, so the two faces of a slit cannot be confused.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from . import bending, geometry
from .base import POINTS, BaseMesh, Group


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

    @property
    def dimension(self) -> int:
        return self.base.dimension

    @cached_property
    def centroids(self) -> np.ndarray:
        return geometry.centroids(self.corners)

    @cached_property
    def neighbours(self) -> np.ndarray:
        return geometry.neighbours(self.cells).astype(np.int32)

    @cached_property
    def points(self) -> np.ndarray:
        if not len(self.base.curved_edges):
            return self.flat
        bent = np.flatnonzero(bending.bent_cells(self.base)[self.base_cell])
        vertices, first = np.unique(self.cells[bent], return_index=True)
        cell = self.base_cell[bent[first // self.cells.shape[1]]]
        weights = geometry.barycentric(self.base.points[self.base.cells[cell]], self.flat[vertices])
        points = self.flat.copy()
        points[vertices] += bending.offsets(self.base, cell, weights)
        return points

    def part(self, chosen: np.ndarray) -> Self:
        """Some of the cells, with all of the vertices."""
        data = {name: values[chosen] for name, values in self.cell_data.items()}
        return replace(
            self, cells=self.cells[chosen], base_cell=self.base_cell[chosen], cell_data=data
        )

    def parts_of(self, simplices: np.ndarray) -> np.ndarray:
        """The edges or triangles into which those of the base mesh have been split."""
        count, base = simplices.shape[1], self.base
        choices = list(itertools.combinations(range(self.cells.shape[1]), count))
        touching = np.flatnonzero(np.isin(base.cells, simplices).sum(axis=1) >= count)
        keys, wanted = geometry.keys(base.cells[touching][:, choices]), geometry.keys(simplices)
        found = [np.zeros((0, count), self.cells.dtype)]
        for choice, has in zip(choices, geometry.among(keys, wanted).T, strict=True):
            cell = np.flatnonzero(np.isin(self.base_cell, touching[has]))
            outer, vertices = base.points[base.cells[self.base_cell[cell]]], self.cells[cell]
            weights = geometry.barycentric(outer[:, None], self.flat[vertices])
            within = weights[..., choice].sum(axis=2) > 1 - 1e-7
            found.append(vertices[:, choices][within[:, choices].all(axis=2)])
        return np.unique(np.sort(np.concatenate(found)), axis=0)

    def vertices_of(self, group: Group) -> np.ndarray:
        return np.unique(
            group.members if group.dimension == POINTS else self.parts_of(group.members)
        )
