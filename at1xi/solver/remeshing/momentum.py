"""Keeping the momentum through a remesh. Refinement does by itself, but coarsening does not."""

from dataclasses import replace

import numpy as np

from ...mesh.adapted import AdaptedMesh
from ...problem import Problem
from ...problem.inertia import ACCELERATION, VELOCITY
from ...setup.properties import cell_properties
from ...setup.waves import corner_masses
from ...support.parallel import total
from ..state.fields import previous_name


class _Masses:
    """Of one mesh. All ranks make each call."""

    def __init__(self, problem: Problem, mesh: AdaptedMesh) -> None:
        self._mesh = mesh
        self._corners = corner_masses(
            problem, mesh, cell_properties(problem, mesh).material["density"]
        )
        self._of_base_cells = self._by_base_cell(self._corners.sum(axis=1))
        self._of_vertices = mesh.sum_at_vertices(self._corners)

    def _by_base_cell(self, values: np.ndarray) -> np.ndarray:
        mesh = self._mesh
        return total(
            mesh.comm, np.bincount(mesh.base_cell, values, len(mesh.base.cells)).astype(float)
        )

    def means(self, component: np.ndarray) -> np.ndarray:
        """In each base cell, by mass, of values at the vertices."""
        in_cells = np.einsum("ck,ck->c", self._corners, component[self._mesh.cells])
        return np.asarray(self._by_base_cell(in_cells) / self._of_base_cells)

    def spread(self, means: np.ndarray) -> np.ndarray:
        """Values at the vertices that have the same momentum as those in the base cells."""
        at_corners = self._corners * means[self._mesh.base_cell, None]
        return np.asarray(self._mesh.sum_at_vertices(at_corners) / self._of_vertices)


def with_momentum_of(problem: Problem, old: AdaptedMesh, new: AdaptedMesh) -> AdaptedMesh:
    """`new`, in which each base cell's vertices get back what its accepted motion has lost."""
    before, after, data = _Masses(problem, old), _Masses(problem, new), dict(new.vertex_data)
    for name in map(previous_name, (VELOCITY, ACCELERATION)):
        olds, news = (np.atleast_2d(mesh.vertex_data[name].T) for mesh in (old, new))
        lost = [
            after.spread(before.means(a) - after.means(b)) for a, b in zip(olds, news, strict=True)
        ]
        data[name] = data[name] + np.transpose(lost).reshape(data[name].shape)
    return replace(new, vertex_data=data)
