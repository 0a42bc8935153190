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
from ...support.parallel import OnRoot, from_root, largest_magnitude, on_root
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
# A point support stands for one that reaches this many of its base cells.
_REACH_OF_A_PIN = 2


class StressCheck:
    """Whether the cells suit the stress and the physics. All ranks call; rank 0 does the work."""

    def __init__(self, state: State, conditions: OnRoot[list[Condition]]) -> None:
        self._state, self._conditions = state, conditions

    @cached_property
    def _indicator(self) -> OnRoot[Indicator]:
        """A mesh that a running crack leaves at once never needs it."""
        return self._new_indicator(everywhere=False)

    def _new_indicator(self, everywhere: bool) -> OnRoot[Indicator]:
        """Unless it is to judge `everywhere`, it passes over cells that are as fine as may be."""
        state, conditions = self._state, self._conditions
        contact = state.contact
        pressed = contact.ties.vertex[contact.bearing()] if contact else np.zeros(0, int)
        return on_root(state.comm, lambda: _indicator(state, conditions.value, pressed, everywhere))

    def _estimate(self, indicator: OnRoot[Indicator]) -> OnRoot[Estimate]:
        state, stresses = self._state, self._state.meter.stresses()
        if (factors := state.physics.toughness_factors) is not None:
            # A weakened cell is as near its strength as a sound one with that much more energy.
            stresses = stresses._replace(driving_density=stresses.driving_density / factors)
        driving, shear, stress = map(state.layout.gather_cells, stresses)
        shape = (-1, state.problem.kinematics.components, state.problem.dimension)
        noise = _NOISE * largest_magnitude(state.comm, state.u.dat.data_ro)

        def estimate() -> Estimate:
            as_strain = noise / state.mesh.value.base.extent.max()
            tensors = stress.value.reshape(shape)
            return indicator.value.estimate(driving.value, shear.value, tensors, as_strain)

        return on_root(state.comm, estimate)

    def passes(self, bulk: bool) -> bool:
        """`bulk` also asks that the body as a whole is not too stiff."""
        state, estimate = self._state, self._estimate(self._indicator)
        for_physics = self._sizes_for_physics(part=1.0)
        for_contact = self._sizes_for_contact(contact_sizes.ACCEPT)

        def judge() -> bool:
            allowed = np.minimum(for_physics.value, for_contact.value)
            is_fine = bool((state.mesh.value.sizes <= allowed).all())
            return is_fine and self._indicator.value.passes(estimate.value, bulk)

        return from_root(state.comm, judge)

    def bulk_error(self) -> float:
        """About the part of the strain energy by which the mesh is too stiff."""
        estimate = self._estimate(self._new_indicator(everywhere=True))
        return from_root(self._state.comm, lambda: float(estimate.value.share.sum()))

    def _sizes_for_physics(self, part: float) -> OnRoot[np.ndarray]:
        """That part of the sizes which they allow, but none finer than a crack's flanks have."""
        state, own = self._state, self._state.physics.size_factors()
        if own is None:
            return on_root(state.comm, lambda: np.array(np.inf))
        factors = state.layout.gather_cells(part * own / _fineness(state))

        def sizes() -> np.ndarray:
            wanted = np.maximum(factors.value, _MOST_SHRINKING) * state.mesh.value.sizes
            return np.maximum(wanted, sizing.SLACK * (1 + 1e-6) * _finest(state))

        return on_root(state.comm, sizes)

    def _sizes_for_contact(self, demand: contact_sizes.Demand) -> OnRoot[np.ndarray]:
        state, contact = self._state, self._state.contact
        if not (contact and state.problem.fixtures):
            return on_root(state.comm, lambda: np.array(np.inf))
        found = contact.ties, contact.bearing(), demand
        return on_root(
            state.comm,
            lambda: contact_sizes.sizes_for_contact(state.problem, state.mesh.value, *found),
        )

    def allowed_sizes(self, bulk: bool, settled: bool) -> OnRoot[np.ndarray]:
        """Unless the stress has `settled`, it asks for no finer cells than there are."""
        state, for_physics = self._state, self._sizes_for_physics(_BUILT)
        # Otherwise cells may be coarsened, so the finest must be judged too.
        indicator = self._indicator if settled else self._new_indicator(everywhere=True)
        estimate = self._estimate(indicator)
        for_contact = self._sizes_for_contact(contact_sizes.BUILD)

        def sizes() -> np.ndarray:
            allowed = np.minimum(indicator.value.allowed(estimate.value, bulk), for_physics.value)
            allowed = np.minimum(allowed, for_contact.value)
            just_above_present = 1.001 * state.mesh.value.sizes
            return allowed if settled else np.maximum(allowed, just_above_present)

        return on_root(state.comm, sizes)

    def _coarseness(self) -> np.ndarray:
        """On rank 0, each cell's size in ξ."""
        domain = self._state.domain
        return np.asarray(domain.mesh.value.sizes / domain.properties.value.xi_intact)

    @cached_property
    def _is_fine(self) -> bool:
        return from_root(self._state.comm, lambda: bool(self._coarseness().max() <= _TOO_COARSE))

    def complaint(self) -> str | None:
        """What a mesh that cannot be refined gets wrong, if anything."""
        if self._is_fine:
            return None
        state, estimate = self._state, self._estimate(self._indicator)
        v = state.layout.gather(state.v)

        def judge() -> str | None:
            mesh, indicator = state.mesh.value, self._indicator.value
            corners = state.domain.properties.value.intactness(state.law)(v.value[mesh.cells.T])
            is_damaged = (corners.min(axis=0) < _DAMAGED) | (np.ptp(corners, axis=0) > _UNEVEN)
            is_hot = indicator.hot(estimate.value, indicator.accept)
            found = {
                "damage has appeared": is_damaged,
                "the stress may be past the strength": is_hot,
            }
            for what, cells in found.items():
                coarseness = np.where(cells, self._coarseness(), 0)
                if coarseness[worst := coarseness.argmax()] > _TOO_COARSE:
                    return (
                        f"{what} near {geometry.show(mesh.centroids[worst])}, in cells of "
                        f"{coarseness[worst]:.2g} xi, which are too coarse for it: the forces "
                        "will be too high; set adapt.h_min to xi/4 or less"
                    )
            return None

        return from_root(state.comm, judge)


def _fineness(state: State) -> float:
    return sizing.fineness_of(state.problem.adapt.fineness, state.problem.dimension)


def _finest(state: State) -> np.ndarray:
    """The size of the cells on a crack's flanks."""
    cells_per_xi = sizing.BUILD.cells_per_xi * _fineness(state)
    flank = state.domain.properties.value.xi_finest / cells_per_xi
    return np.asarray(np.maximum(flank, state.problem.adapt.h_min or 0))


def _indicator(
    state: State, conditions: Sequence[Condition], pressed: np.ndarray, everywhere: bool
) -> Indicator:
    mesh, properties = state.mesh.value, state.domain.properties.value
    xi, boundary = properties.xi_finest, state.loads.boundary
    scales = Scales(
        xi=xi,
        limit=properties.peak_density * properties.xi_intact / xi,
        finest=np.zeros_like(xi) if everywhere else _finest(state),
    )
    acted_on = np.zeros((len(mesh.flat), boundary.components), bool)
    acted_on[boundary.vertices] = boundary.acted_on
    exempt = _around_pins(mesh, conditions, acted_on)
    acted_on[pressed] = True
    return Indicator(mesh, scales, acted_on, exempt, _fineness(state))


def _around_pins(
    mesh: AdaptedMesh, conditions: Sequence[Condition], acted_on: np.ndarray
) -> np.ndarray:
    """The cells at a point support, or in 3D a line. Finer ones would only give way."""
    base, thin = mesh.base, (POINTS, EDGES)[: mesh.dimension - 1]
    groups = [group for c in conditions for group in c.groups if group.dimension in thin]
    pins = [v for group in groups for v in np.unique(group.members) if acted_on[v].any()]
    if not pins:
        return np.zeros(len(mesh.cells), bool)
    width = np.zeros(len(base.points))
    np.maximum.at(width, base.cells, geometry.cell_sizes(base.points[base.cells])[:, None])
    distance, nearest = geometry.tree(base.points[pins]).query(mesh.centroids)
    return np.asarray(distance < _REACH_OF_A_PIN * width[pins][nearest])
