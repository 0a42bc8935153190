"""Judging the mesh by the elastic solution, before there is any damage to judge it by."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..mesh import geometry
from ..mesh.adapt import sizing
from ..mesh.adapt.indicator import Estimate, Indicator
from ..mesh.base import EDGES, POINTS
from ..model.laws import intactness
from ..setup.conditions import Condition
from ..support.parallel import OnRoot, from_root, on_root
from .discretisation import Discretisation

# The part of the temperature's range that a cell may span: in a mesh that is kept, and a new one.
_ACCEPTED_SPAN, _BUILT_SPAN = 0.08, 0.05
# In ξ, for a cell that cannot be refined.
_TOO_COARSE = sizing.SLACK / 2


class StressCheck:
    """All ranks call the methods; rank 0 does the work."""

    def __init__(self, state: Discretisation, conditions: OnRoot[list[Condition]]) -> None:
        self._state, self._conditions = state, conditions

    @cached_property
    def _indicator(self) -> OnRoot[Indicator]:
        """A mesh that a running crack leaves at once never needs it."""
        return on_root(self._state.comm, lambda: _indicator(self._state, self._conditions.value))

    def _estimate(self, indicator: OnRoot[Indicator] | None = None) -> OnRoot[Estimate]:
        state, judge = self._state, indicator or self._indicator
        table = state.layout.gather_cells(state.meter.stress_table())
        shape = (-1, state.loads.boundary.components, state.problem.dimension)
        # What the solver leaves of u's error, which is all the strain that a free expansion has.
        noise = 1e-3 * -state.least(-np.abs(state.u.dat.data_ro))
        return on_root(
            state.comm,
            lambda: judge.value.estimate(
                table.value[:, 0],
                table.value[:, 1],
                table.value[:, 2:].reshape(shape),
                noise / state.mesh.value.base.extent.max(),
            ),
        )

    def passes(self, bulk: bool) -> bool:
        """`bulk` also asks that the body as a whole is not too stiff."""
        state, estimate, layer = self._state, self._estimate(), self._for_heat(_ACCEPTED_SPAN)

        def judge() -> bool:
            resolves_heat = bool((state.mesh.value.sizes <= layer.value).all())
            return resolves_heat and self._indicator.value.passes(estimate.value, bulk)

        return from_root(state.comm, judge)

    def bulk_error(self) -> float:
        """About the part of the strain energy by which the mesh is too stiff."""
        estimate = self._estimate(
            on_root(self._state.comm, lambda: _indicator(self._state, self._conditions.value, True))
        )
        return from_root(self._state.comm, lambda: float(estimate.value.share.sum()))

    def _for_heat(self, span: float) -> OnRoot[np.ndarray]:
        """The sizes at which the temperature varies by `span` of its range within a cell."""
        state = self._state
        if state.heat is None:
            return on_root(state.comm, lambda: np.array(np.inf))
        field, allowed = (
            state.layout.gather(state.heat.temperature),
            span * state.heat.range / _fineness(state),
        )

        def sizes() -> np.ndarray:
            mesh = state.mesh.value
            varies = np.maximum(np.ptp(field.value[mesh.cells], axis=1), 1e-300)
            factor = np.clip(allowed / varies, 1 / 4, 1e6) if allowed else np.inf
            return np.maximum(factor * mesh.sizes, sizing.SLACK * (1 + 1e-6) * _finest(state))

        return on_root(state.comm, sizes)

    def allowed_sizes(self, bulk: bool, settled: bool) -> OnRoot[np.ndarray]:
        """Unless the stress has `settled`, it asks for no finer cells than there are."""
        state, layer = self._state, self._for_heat(_BUILT_SPAN)
        if settled:
            indicator = self._indicator
        else:  # Cells may then be coarsened, so the finest must be judged too.
            indicator = on_root(state.comm, lambda: _indicator(state, self._conditions.value, True))
        estimate = self._estimate(indicator)

        def sizes() -> np.ndarray:
            allowed = np.minimum(indicator.value.allowed(estimate.value, bulk), layer.value)
            return allowed if settled else np.maximum(allowed, 1.001 * state.mesh.value.sizes)

        return on_root(state.comm, sizes)

    @cached_property
    def _is_fine(self) -> bool:
        state = self._state
        return from_root(
            state.comm,
            lambda: bool(
                (state.mesh.value.sizes / state.properties.value["xi_intact"]).max() <= _TOO_COARSE
            ),
        )

    def complaint(self) -> str | None:
        """What a mesh that cannot be refined gets wrong, if anything."""
        if self._is_fine:
            return None
        state, estimate = self._state, self._estimate()
        v = state.layout.gather(state.v)

        def judge() -> str | None:
            mesh, xi = state.mesh.value, state.properties.value["xi_intact"]
            corners = intactness(state.model.law, state.properties.value.get("a1"))(
                v.value[mesh.cells.T]
            )
            lowest, highest = corners.min(axis=0), corners.max(axis=0)
            found = {
                "damage has appeared": (lowest < 0.5) | (highest - lowest > 0.05),
                "the stress may be past the strength": self._indicator.value.hot(
                    estimate.value, self._indicator.value.accept
                ),
            }
            for what, cells in found.items():
                coarseness = np.where(cells, mesh.sizes / xi, 0)
                if coarseness[worst := coarseness.argmax()] > _TOO_COARSE:
                    return (
                        f"{what} near {geometry.show(mesh.centroids[worst])}, in cells of "
                        f"{coarseness[worst]:.2g} xi, which are too coarse for it: the forces "
                        "will be too high; set adapt.h_min to xi/4 or less"
                    )
            return None

        return from_root(state.comm, judge)


def _fineness(state: Discretisation) -> float:
    return sizing.fineness_of(state.problem.adapt.fineness, state.problem.dimension)


def _finest(state: Discretisation) -> np.ndarray:
    flank = state.properties.value["xi_finest"] / (sizing.BUILD.cells_per_xi * _fineness(state))
    return np.asarray(np.maximum(flank, state.problem.adapt.h_min or 0))


def _indicator(
    state: Discretisation, conditions: Sequence[Condition], everywhere: bool = False
) -> Indicator:
    mesh, properties, boundary = state.mesh.value, state.properties.value, state.loads.boundary
    xi, fineness = properties["xi_finest"], _fineness(state)
    lengths = {
        "xi": xi,
        "limit": properties["peak_density"] * properties["xi_intact"] / xi,
        "finest": _finest(state) * (not everywhere),
    }
    acted_on = np.zeros((len(mesh.flat), boundary.components), bool)
    acted_on[boundary.vertices] = boundary.acted_on

    # A point support, or in 3D a line, stands for one as wide as its base cells. Finer ones would
    # only give way.
    base, exempt = mesh.base, np.zeros(len(mesh.cells), bool)
    thin = (POINTS, EDGES)[: mesh.dimension - 1]
    pins = [np.unique(g.members) for c in conditions for g in c.groups if g.dimension in thin]
    pins = [vertex for members in pins for vertex in members if acted_on[vertex].any()]
    if pins:
        width = np.zeros(len(base.points))
        np.maximum.at(width, base.cells, geometry.cell_sizes(base.points[base.cells])[:, None])
        distance, nearest = geometry.tree(base.points[pins]).query(mesh.centroids)
        exempt = distance < 2 * width[pins][nearest]
    return Indicator(mesh, lengths, acted_on, exempt, fineness)
