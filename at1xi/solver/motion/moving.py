"""The body's mass and motion on one mesh."""

from functools import cached_property

import numpy as np

from ...model import Expr
from ...model.kinematics import Motion
from ...problem.inertia import ACCELERATION, BROKEN, TIME_INTACT, VELOCITY
from ...setup import waves
from ...support.parallel import total
from ..sweeps.subproblems import Subproblems
from .impacts import Impacts


class Moving:
    """Masses are lumped at the nodes. `masses` is shaped like u's data."""

    def __init__(self, solvers: Subproblems) -> None:
        self.solvers, self.state = solvers, solvers.state
        state, domain = self.state, self.state.domain
        self.velocity, self.acceleration = (state.fields.own[n] for n in (VELOCITY, ACCELERATION))
        of_nodes = domain.lumped(domain.material("density"))
        self.masses: np.ndarray = (np.ones(state.u.dat.data_ro.shape).T * of_nodes).T.copy()
        self.stable_step = waves.stable_step(state.problem, state.mesh, domain.properties.material)

    @cached_property
    def impacts(self) -> Impacts | None:
        state = self.state
        return Impacts(state.contact, self.masses, state.loads.held) if state.contact else None

    def kinetic_energy(self) -> float:
        velocity = self.velocity.dat.data_ro
        return total(self.state.comm, float(np.vdot(self.masses * velocity, velocity))) / 2

    def _stored_density(self, motion: Motion, v: Expr) -> Expr:
        model, xi = self.state.model, self.state.fields.xi
        of_cracks = model.surface_density(v, xi) + model.penalty_density(xi)
        return model.strain_density(motion, v) + model.plastic_density(v) + model.cost(of_cracks)

    def stored_energy(self) -> float:
        """Strain, surface and penalty, and the plastic work."""
        with self.state.watch.phase("assembly"):
            return self.state.meter.integral(self._stored_density)

    def strokes(self) -> np.ndarray:
        return np.array([self.state.meter.integral(own) for own in self.state.physics.strokes])

    def go_back(self) -> None:
        """To the accepted fields."""
        self.state.undo()
        self.solvers.update_length()

    def count_time_intact(self, duration: float) -> None:
        """Since the accepted fields, from which v is taken to have fallen evenly."""
        fields = self.state.fields
        before, now = fields.v_prev.dat.data_ro, fields.v.dat.data_ro
        part = np.clip((before - BROKEN) / np.maximum(before - now, 1e-100), 0, 1)
        fields.own[TIME_INTACT].dat.data[:] += duration * part
