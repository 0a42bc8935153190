"""Judging the mesh by the elastic solution, before there is any damage to judge it by."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...mesh import geometry
from ...mesh.adapt import sizing
from ...mesh.adapt.indicator import Estimate, Indicator, Scales
from ...mesh.adapted import AdaptedMesh
from ...mesh.base import EDGES, POINTS
from ...setup.conditions import Condition
from ...support.parallel import anywhere, at_least_of, greatest_of, largest_magnitude
from ..state.state import State
from . import contact_sizes

# A new mesh has this part of the sizes that the physics allow, so that it lasts for a while.
_BUILT = 5 / 8
# A coarse cell is a poor guide to its parts, so a physics shrinks it by no more in one remesh.
_MOST_SHRINKING = 1 / 4
# The part of the largest displacement that the solver leaves as an error. It is all the strain
# that a freely swelling body has.
_NOISE = 1e-3
# In ξ, for a cell that cannot be refined.
_TOO_COARSE = sizing.SLACK / 2
# A cell is damaged if its intactness is this low at a corner, or varies by that much.
_DAMAGED, _UNEVEN = 0.5, 0.05
# Behind a running tip, cells may grow where the stress is below this part of the strength.
_CALM = 0.5
# Wear adds up the energy from long before a crack comes, and a life goes as about the stress cubed.
# So the cells are judged as if the stress were this many times as near the strength.
_FORESIGHT = 2.0
# A point support stands for one that reaches this many of its base cells.
_REACH_OF_A_PIN = 2


class StressCheck:
    """Whether the cells suit the stress and the physics. All ranks call, each for its own cells."""

    def __init__(self, state: State, conditions: Sequence[Condition]) -> None:
        self._state, self._conditions = state, conditions

    @cached_property
    def _indicator(self) -> Indicator:
        """A mesh that a running crack leaves at once never needs it."""
        return _indicator(self._state, self._conditions, everywhere=False)

    def _estimate(self, indicator: Indicator) -> Estimate:
        state, stresses = self._state, self._state.meter.stresses()
        weakening = self._weakening(stresses.driving_density)
        driving, shear, stress = map(state.layout.cells_as_given, stresses)
        tensors = stress.reshape(-1, state.problem.kinematics.components, state.problem.dimension)
        noise = _NOISE * largest_magnitude(state.comm, state.u.dat.data_ro)
        found = indicator.estimate(driving, shear, tensors, noise / state.mesh.base.extent.max())
        if weakening is None:
            return found
        # A weakened cell is as near its strength as a sound one with that much more energy.
        strength = np.sqrt(state.layout.cells_as_given(weakening))
        return found._replace(possible=found.possible / strength, error=found.error / strength)

    def _weakening(self, driving: np.ndarray) -> np.ndarray | None:
        """Of the toughness: as it is, or as wear will have left it when a crack starts."""
        state, factors = self._state, self._state.physics.toughness_factors
        if factors is None or not any(own.wears_the_body for own in state.problem.all_physics):
            return factors
        nearest = greatest_of(state.comm, driving / (factors * state.domain.peak_density))
        return factors * min(nearest or 1.0, 1.0) / _FORESIGHT**2

    def passes(self, bulk: bool) -> bool:
        """`bulk` also asks that the body as a whole is not too stiff."""
        state, estimate = self._state, self._estimate(self._indicator)
        for_physics = self._sizes_for_physics(part=1.0)
        allowed = np.minimum(for_physics, self._sizes_for_contact(contact_sizes.ACCEPT))
        is_fine = not anywhere(state.comm, ~(state.mesh.sizes <= allowed))
        return is_fine and self._indicator.passes(estimate, bulk)

    def bulk_error(self) -> float:
        """About the part of the strain energy by which the mesh is too stiff."""
        indicator = _indicator(self._state, self._conditions, everywhere=True)
        return indicator.bulk_error(self._estimate(indicator))

    def _sizes_for_physics(self, part: float) -> np.ndarray:
        """That part of the sizes which they allow, but none finer than a crack's flanks have.

        A plastic zone has no ξ to it, so may have the finest.
        """
        state, own = self._state, self._state.physics.size_factors()
        if own is None:
            return np.array(np.inf)
        factors = state.layout.cells_as_given(part * own / _fineness(state))
        wanted = np.maximum(factors, _MOST_SHRINKING) * state.mesh.sizes
        finest = (state.problem.adapt.h_min or 0) if state.physics.flowing else _finest(state)
        return np.maximum(wanted, sizing.SLACK * (1 + 1e-6) * finest)

    def _sizes_for_contact(self, demand: contact_sizes.Demand) -> np.ndarray:
        state, contact = self._state, self._state.contact
        if not (contact and state.problem.fixtures):
            return np.array(np.inf)
        found = contact.ties, contact.bearing(), demand
        return contact_sizes.sizes_for_contact(state.problem, state.mesh, *found)

    def allowed_sizes(self, bulk: bool, settled: bool) -> np.ndarray:
        """Unless the stress has `settled`, it asks for no finer cells than there are."""
        state, for_physics = self._state, self._sizes_for_physics(_BUILT)
        if state.problem.inertia and not (bulk or settled):
            allowed = self._sizes_in_a_wake()
        else:
            # Unless it has settled cells may be coarsened, so the finest must be judged too.
            indicator = self._indicator if settled else _indicator(state, self._conditions, True)
            allowed = indicator.allowed(self._estimate(indicator), bulk)
        allowed = np.minimum(allowed, for_physics)
        allowed = np.minimum(allowed, self._sizes_for_contact(contact_sizes.BUILD))
        just_above_present = 1.001 * state.mesh.sizes
        if flowing := state.physics.flowing:
            is_kept = state.layout.cells_as_given(flowing.kept_cells())
            allowed = np.where(is_kept, np.minimum(allowed, just_above_present), allowed)
        return allowed if settled else np.maximum(allowed, just_above_present)

    def _sizes_in_a_wake(self) -> np.ndarray:
        """A running tip leaves waves too short for any mesh, so their error cannot be the guide."""
        state = self._state
        is_calm = state.meter.stresses().driving_density < _CALM**2 * state.domain.peak_density
        return np.where(state.layout.cells_as_given(is_calm), np.inf, state.mesh.sizes)

    def _coarseness(self) -> np.ndarray:
        """Each cell's size in ξ."""
        return np.asarray(self._state.mesh.sizes / self._state.domain.properties.xi_intact)

    @cached_property
    def _is_fine(self) -> bool:
        return greatest_of(self._state.comm, self._coarseness()) <= _TOO_COARSE

    def complaint(self) -> str | None:
        """What a mesh that cannot be refined gets wrong, if anything."""
        if self._is_fine:
            return None
        state, mesh, indicator = self._state, self._state.mesh, self._indicator
        v = state.layout.as_given(state.v)
        corners = state.domain.properties.intactness(state.law)(v[mesh.cells.T])
        is_damaged = (corners.min(axis=0) < _DAMAGED) | (np.ptp(corners, axis=0) > _UNEVEN)
        is_hot = indicator.hot(self._estimate(indicator), indicator.accept)
        found = {"damage has appeared": is_damaged, "the stress may be past the strength": is_hot}
        for what, cells in found.items():
            coarseness = np.where(cells, self._coarseness(), 0)
            if (worst := greatest_of(state.comm, coarseness)) > _TOO_COARSE:
                where = geometry.show(at_least_of(state.comm, -coarseness, mesh.centroids))
                return (
                    f"{what} near {where}, in cells of {worst:.2g} xi, which are too coarse for "
                    "it: the forces will be too high; set adapt.h_min to xi/4 or less"
                )
        return None


def _fineness(state: State) -> float:
    return sizing.fineness_of(state.problem.adapt.fineness, state.problem.dimension)


def _finest(state: State) -> np.ndarray:
    """The size of the cells on a crack's flanks."""
    cells_per_xi = sizing.BUILD.cells_per_xi * _fineness(state)
    flank = state.domain.properties.xi_finest / cells_per_xi
    return np.asarray(np.maximum(flank, state.problem.adapt.h_min or 0))


def _indicator(state: State, conditions: Sequence[Condition], everywhere: bool) -> Indicator:
    """Unless it is to judge `everywhere`, it passes over cells that are as fine as may be."""
    mesh, properties, contact = state.mesh, state.domain.properties, state.contact
    xi, boundary = properties.xi_finest, state.loads.boundary
    scales = Scales(
        xi=xi,
        limit=properties.peak_density * properties.xi_intact / xi,
        finest=np.zeros_like(xi) if everywhere else _finest(state),
    )
    acted_on = np.column_stack([mesh.has(boundary.vertices[own]) for own in boundary.acted_on.T])
    exempt = _around_pins(mesh, conditions, boundary.vertices[boundary.acted_on.any(axis=1)])
    if contact:
        acted_on[mesh.has(contact.ties.vertex[contact.bearing()])] = True
    return Indicator(mesh, scales, acted_on, exempt, _fineness(state))


def _around_pins(
    mesh: AdaptedMesh, conditions: Sequence[Condition], acted_on: np.ndarray
) -> np.ndarray:
    """The cells at a point support, or in 3D a line. Finer ones would only give way."""
    base, thin = mesh.base, (POINTS, EDGES)[: mesh.dimension - 1]
    groups = [group for c in conditions for group in c.groups if group.dimension in thin]
    pins = np.array([vertex for group in groups for vertex in np.unique(group.members)], int)
    if not len(pins := pins[np.isin(pins, acted_on)]):
        return np.zeros(len(mesh.cells), bool)
    width = np.zeros(len(base.points))
    cells = base.cells[np.isin(base.cells, pins).any(axis=1)]
    np.maximum.at(width, cells, geometry.cell_sizes(base.points[cells])[:, None])
    distance, nearest = geometry.tree(base.points[pins]).query(mesh.centroids)
    return np.asarray(distance < _REACH_OF_A_PIN * width[pins][nearest])
