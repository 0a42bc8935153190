"""Judging the mesh by the elastic solution, before there is any damage to judge it by."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..mesh import geometry
from ..mesh.adapt import sizing
from ..mesh.adapt.indicator import Estimate, Indicator
from ..mesh.base import POINTS
from ..model.laws import peak_density
from ..setup.conditions import Condition
from ..support.parallel import OnRoot, from_root, on_root
from .discretisation import Discretisation


class StressCheck:
    """All ranks call the methods; rank 0 does the work."""

    def __init__(self, state: Discretisation, conditions: OnRoot[list[Condition]]) -> None:
        self._state = state
        self._indicator = on_root(state.comm, lambda: _indicator(state, conditions.value))

    def _estimate(self) -> OnRoot[Estimate]:
        state = self._state
        table = state.layout.gather(state.stress_table())
        shape = (-1, state.loads.boundary.components, 2)
        return on_root(
            state.comm,
            lambda: self._indicator.value.estimate(
                table.value[:, 0], table.value[:, 1], table.value[:, 2:].reshape(shape)
            ),
        )

    def passes(self, bulk: bool) -> bool:
        """`bulk` also asks that the body as a whole is not too stiff."""
        estimate = self._estimate()
        return from_root(
            self._state.comm, lambda: self._indicator.value.passes(estimate.value, bulk)
        )

    def allowed_sizes(self, bulk: bool, settled: bool) -> OnRoot[np.ndarray]:
        """Unless the stress has `settled`, it asks for no finer cells than there are."""
        state, estimate = self._state, self._estimate()

        def sizes() -> np.ndarray:
            allowed = self._indicator.value.allowed(estimate.value, bulk)
            return allowed if settled else np.maximum(allowed, 1.001 * state.mesh.value.sizes)

        return on_root(state.comm, sizes)

    def complaint(self) -> str | None:
        """What a mesh that cannot be refined gets wrong, if anything."""
        state, estimate = self._state, self._estimate()
        v = state.layout.gather(state.v)

        def judge() -> str | None:
            mesh, xi = state.mesh.value, state.properties.value["xi_intact"]
            lowest, highest = v.value[mesh.cells].min(axis=1), v.value[mesh.cells].max(axis=1)
            found = {
                "damage has appeared": (lowest < 0.5) | (highest - lowest > 0.05),
                "the stress may be past the strength": self._indicator.value.hot(
                    estimate.value, self._indicator.value.accept
                ),
            }
            for what, cells in found.items():
                coarseness = np.where(cells, mesh.sizes / xi, 0)
                if coarseness[worst := coarseness.argmax()] > sizing.SLACK / 2:
                    return (
                        f"{what} near {geometry.show(mesh.centroids[worst])}, in cells of "
                        f"{coarseness[worst]:.2g} xi, which are too coarse for it: the forces "
                        "will be too high; set adapt.h_min to xi/4 or less"
                    )
            return None

        return from_root(state.comm, judge)


def _indicator(state: Discretisation, conditions: Sequence[Condition]) -> Indicator:
    mesh, properties, boundary = state.mesh.value, state.properties.value, state.loads.boundary
    xi, fineness = properties["xi_finest"], state.problem.adapt.fineness or 1.0
    lengths = {
        "xi": xi,
        "limit": peak_density(state.model.law) * properties["k"] / xi,
        "finest": np.maximum(
            xi / (sizing.BUILD.cells_per_xi * fineness), state.problem.adapt.h_min or 0
        ),
    }
    acted_on = np.zeros((len(mesh.flat), boundary.components), bool)
    acted_on[boundary.vertices] = boundary.acted_on

    # A point support stands for one as wide as its base cells. Finer ones would only give way.
    base, exempt = mesh.base, np.zeros(len(mesh.cells), bool)
    pins = [g.members for c in conditions for g in c.groups if g.dimension == POINTS]
    pins = [vertex for members in pins for vertex in members if acted_on[vertex].any()]
    if pins:
        width = np.zeros(len(base.points))
        np.maximum.at(width, base.cells, geometry.cell_sizes(base.points[base.cells])[:, None])
        distance, nearest = cKDTree(base.points[pins]).query(mesh.centroids)
        exempt = distance < 2 * width[pins][nearest]
    return Indicator(mesh, lengths, acted_on, exempt, fineness)
