"""One rank's part of a refinement of a base mesh, with the fields that ride on it.

Each vertex added by refinement is the midpoint of two parents, and each cell lies in one base
cell. That is all that field transfer, coarsening, boundary names and curved edges need: no point
is searched for, so the two faces of a slit cannot be confused.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..support.parallel import Comm, alone, greatest_of, joined, total
from . import bending, geometry
from .base import POINTS, BaseMesh, Group
from .spread.seams import Adjacency, SharedVertices


class Sides(NamedTuple):
    """Edges or triangles of the whole mesh, on every rank. They index their own vertices."""

    simplices: np.ndarray
    numbers: np.ndarray
    points: np.ndarray


@dataclass(frozen=True)
class AdaptedMesh:
    """Every rank has the `base`, its own `cells`, and their vertices.

    The vertices have `numbers` in the whole mesh, in which the base's come first; `parents` are
    such numbers. `flat` has the positions before curved edges are bent. Whatever needs the other
    parts says so, and must then be asked for on all ranks of `comm`.
    """

    base: BaseMesh
    comm: Comm
    flat: np.ndarray
    numbers: np.ndarray
    parents: np.ndarray
    cells: np.ndarray
    base_cell: np.ndarray
    vertex_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    cell_data: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def unrefined(cls, base: BaseMesh) -> Self:
        """All of it, for this rank alone."""
        numbers, parents = np.arange(len(base.points)), np.full((len(base.points), 2), -1)
        cells = np.arange(len(base.cells))
        return cls(base, alone(), base.points, numbers, parents, base.cells, cells)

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

    def has(self, numbers: np.ndarray) -> np.ndarray:
        """Marks this rank's vertices that have any of these numbers."""
        return geometry.among(self.numbers, numbers)

    def parts_of(self, simplices: np.ndarray) -> np.ndarray:
        """This rank's edges or triangles into which those of the base mesh have been split."""
        count, base = simplices.shape[1], self.base
        choices = list(itertools.combinations(range(self.cells.shape[1]), count))
        own = np.flatnonzero(np.bincount(self.base_cell))
        touching = own[np.isin(base.cells[own], simplices).sum(axis=1) >= count]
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
        """This rank's."""
        if group.dimension == POINTS:
            return np.flatnonzero(self.has(group.members))
        return np.unique(self.parts_of(group.members))

    # The rest needs all ranks.

    @cached_property
    def vertex_count(self) -> int:
        return int(greatest_of(self.comm, self.numbers.astype(float))) + 1

    @cached_property
    def cell_count(self) -> int:
        return total(self.comm, len(self.cells))

    @cached_property
    def shared(self) -> SharedVertices:
        return SharedVertices(self.comm, self.numbers)

    @cached_property
    def adjacency(self) -> Adjacency:
        return Adjacency(self.comm, self.cells, self.numbers)

    @cached_property
    def outline(self) -> np.ndarray:
        """This rank's sides of the body's outline, facing outwards."""
        if self.cells is self.base.cells:
            return self.base.outline
        sides = geometry.sides_at(self.cells, *np.nonzero(self.adjacency.across < 0))
        return np.asarray(sides[np.argsort(geometry.keys(self.numbers[sides]))])

    def least_at_vertices(self, values: np.ndarray) -> np.ndarray:
        """Of values in the cells, or at their corners."""
        own = geometry.least_at_vertices(self.cells, values, len(self.flat))
        return self.shared.agreed(np.minimum, own)

    def sum_at_vertices(self, values: np.ndarray) -> np.ndarray:
        """Of values in the cells, or at their corners."""
        spread = values.ravel() if values.ndim == 2 else np.repeat(values, self.cells.shape[1])
        own = np.bincount(self.cells.ravel(), spread, len(self.flat)).astype(float)
        return self.shared.agreed(np.add, own)

    def collected(self, vertices: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
        """On every rank, the numbers of each rank's few `vertices` in order, and their values."""
        numbers, first = np.unique(joined(self.comm, self.numbers[vertices]), return_index=True)
        return [numbers, *(joined(self.comm, values[vertices])[first] for values in arrays)]

    def whole_parts_of(self, simplices: np.ndarray) -> np.ndarray:
        """Every rank's `parts_of` them, by the vertices' numbers."""
        return np.unique(np.sort(joined(self.comm, self.numbers[self.parts_of(simplices)])), axis=0)

    def points_of(self, numbers: np.ndarray) -> np.ndarray:
        """On every rank, those of the few vertices with these numbers."""
        found, points = self.collected(np.flatnonzero(self.has(numbers)), self.points)
        return np.asarray(points[np.searchsorted(found, numbers)])

    def whole(self, simplices: np.ndarray, flat: bool = False) -> Sides:
        """Every rank's simplices, rank after rank. No two ranks may have the same one."""
        numbers, points = self.collected(np.unique(simplices), self.flat if flat else self.points)
        every = joined(self.comm, self.numbers[simplices])
        return Sides(np.searchsorted(numbers, every), numbers, points)
