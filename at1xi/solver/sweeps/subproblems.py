"""The three minimisations of a sweep, set up on one mesh."""

from functools import cached_property

import firedrake as fd
import numpy as np

from ...support.parallel import least_of, total
from ..linear import assembly
from ..linear.krylov import Krylov
from ..state.state import State
from .bearing import Bearing
from .coupled import CoupledHessian
from .displacement import DisplacementSolver
from .length import length_optimiser
from .phase_field import PhaseFieldSolver
from .tied import TiedSolver


class Subproblems:
    """Each lowers the one energy over u, v or ξ, in the fields of `state`."""

    def __init__(self, state: State) -> None:
        self.state, model, dx, xi = state, state.model, state.domain.dx, state.fields.xi
        loaded = model.loaded_density(model.kinematics.motion(state.u), state.v) * dx
        surface = model.cost(model.surface_density(state.v, xi)) * dx
        penalty = model.cost(model.penalty_density(xi)) * dx
        self.total_energy = assembly.scalar(loaded + surface + penalty)
        self.bearing = Bearing(state)
        self.internal_forces = assembly.vector(fd.derivative(loaded, state.u))

        settings, watch = state.problem.solver, state.watch
        scale = fd.Constant(1 / self._unit_of_energy())
        self.phase_field = PhaseFieldSolver(scale * (loaded + surface), state.v, settings, watch)
        self.loaded, self._scale = loaded, float(scale)
        self._optimise_length = length_optimiser(state)
        self.update_length()

    @cached_property
    def displacement(self) -> DisplacementSolver:
        """Explicit time steps never ask for it, and so have no matrix."""
        kind = TiedSolver if self.state.contact else DisplacementSolver
        return kind(self.loaded, self.state, self.internal_forces)

    @cached_property
    def coupled(self) -> CoupledHessian:
        return CoupledHessian(self.state, self.loaded, self.phase_field, self._scale)

    def _unit_of_energy(self) -> float:
        """About what a crack costs over a length ξ, halfway across the body."""
        problem, properties = self.state.problem, self.state.domain.properties
        halfway = self.state.mesh.base.points[:, 0].max() / 2
        costs = properties.k * properties.xi_intact ** (problem.dimension - 1)
        weight = problem.kinematics.weight(halfway, problem.thickness)
        return float(weight * least_of(self.state.comm, costs))

    def update_length(self) -> None:
        with self.state.watch.phase("assembly"):
            self._optimise_length()

    def set_phase_field(self, values: np.ndarray) -> None:
        self.state.v.dat.data_wo[:] = values
        self.update_length()

    def acting(self, forces: np.ndarray) -> np.ndarray:
        return self.state.physics.with_their_forces(self.bearing.borne(forces))

    def balance(self, forces: np.ndarray, exact: bool) -> None:
        """Bring u, which has its boundary values already, into balance with the present v."""
        self.displacement.solve(self.acting(forces), exact)

    def linearised(self, forces: np.ndarray) -> tuple[Krylov, np.ndarray]:
        """u's stiffness and residual, at the present fields."""
        return self.displacement.linearised(self.acting(forces))

    def potential(self, forces: np.ndarray) -> float:
        """What a load step minimises: the energy less the work of the applied forces."""
        with self.state.watch.phase("assembly"):
            work = total(self.state.comm, np.vdot(self.acting(forces), self.state.u.dat.data_ro))
            contact = self.state.contact
            of_ties = contact.potential(contact.positions()) if contact else 0.0
            of_inertia = self.displacement.energy_of_springs()
            return float(self.total_energy() - work + of_ties + of_inertia)
