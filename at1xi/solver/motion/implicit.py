"""Newmark's trapezoidal rule, which keeps an elastic body's energy whatever its step.

A step is a load step with one more term, 2 m |u − ũ|² / Δt², so the staggered loop solves it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError
from ...setup.loads import Load
from ...support.parallel import greatest_of, total
from ..state.coefficients import law_on
from ..sweeps.displacement import Springs
from ..sweeps.staggered import Staggered
from .moving import Moving


class Outcome(NamedTuple):
    work: float
    """Of the loads at the nodes, and of the tools."""
    unresolved: float
    """The energy of the vibrations, each times about the square of its phase in this step."""
    softening: float
    """The most by which √g has fallen."""


class Implicit:
    def __init__(self, moving: Moving) -> None:
        self._moving, self._solvers, self._state = moving, moving.solvers, moving.state
        state, domain = moving.state, moving.state.domain
        self._masses = np.where(state.loads.held, 0, moving.masses)
        self._step, self._stiffnesses = 0.0, self._masses
        law = law_on(domain, lambda pick: domain.cell_field(pick).dat.data_ro)
        self._intactness = law.intactness_function()

    def advance(
        self, start: float, end: float, scale: float, most_softening: float, tool_forces: np.ndarray
    ) -> Outcome:
        """From the accepted fields. It gives up if √g falls by more than `most_softening`."""
        state, solvers, moving, dt = self._state, self._solvers, self._moving, end - start
        u, velocity, acceleration = (
            own.dat.data_ro.copy() for own in (state.u, moving.velocity, moving.acceleration)
        )
        state.apply(before := state.loads.at(start))
        pushing, motions = self._pushing(before), state.of_tools()[0].copy()
        if abs(dt - self._step) > 1e-9 * dt:  # The same array keeps the matrix, and its factor.
            self._step, self._stiffnesses = dt, 4 * self._masses / dt**2

        state.physics.begin_step(start, end)
        coasting = u + dt * velocity
        state.u.dat.data_wo[:] = coasting
        anchors, load = coasting + dt**2 / 4 * acceleration, state.loads.at(end)
        solvers.displacement.springs = Springs(self._stiffnesses, anchors, 2 * scale)
        try:
            softening = self._converge(load, most_softening)
        finally:
            solvers.displacement.springs = None

        moved, held = state.u.dat.data_ro - u, state.loads.held
        new_velocity = np.where(held, moved / dt, 2 * moved / dt - velocity)
        new_acceleration = np.where(held, 0, 2 * (new_velocity - velocity) / dt - acceleration)
        work = np.vdot(pushing + self._pushing(load), moved) / 2
        work += np.vdot(moving.masses - self._masses, new_velocity**2 - velocity**2) / 2
        tool_motions, new_tool_forces = state.of_tools()
        by_tools = np.vdot(tool_forces + new_tool_forces, tool_motions - motions) / 2
        if impacts := moving.impacts:  # Or a vertex that touches would bounce at every step.
            rates, inertia = (tool_motions - motions).ravel() / dt, 1 / moving.stable_step**2
            new_velocity = impacts.sticking(new_velocity, rates, inertia)
            new_acceleration = impacts.sticking(new_acceleration, 0 * rates, inertia)
        moving.velocity.dat.data_wo[:], moving.acceleration.dat.data_wo[:] = (
            new_velocity,
            new_acceleration,
        )

        faster = new_velocity - velocity
        in_strain = np.abs((new_acceleration - acceleration) * faster) * dt / 2
        unresolved = np.vdot(self._masses, faster**2 + in_strain) / 2
        work, unresolved = total(state.comm, np.array([work, unresolved])).tolist()
        return Outcome(work + float(by_tools), unresolved, softening)

    def _pushing(self, load: Load) -> np.ndarray:
        """At a support, all that acts on the body is its internal force."""
        solvers = self._solvers
        return np.where(
            self._state.loads.held, solvers.internal_forces(), solvers.acting(load.forces)
        )

    def _converge(self, load: Load, most_softening: float) -> float:
        settings = self._state.problem.solver
        staggered = Staggered(self._solvers, load, accelerated=settings.acceleration != "none")
        for sweep in itertools.islice(staggered.sweeps(), settings.max_sweeps):
            if (softening := self._softening()) > most_softening:
                raise ConvergenceError("the damage grows too fast for the step")
            if sweep.error < settings.tolerance:
                if self._state.contact and self._state.contact.bearing().any():
                    staggered.settle()
                return softening
        raise ConvergenceError(
            f"after {settings.max_sweeps} sweeps the fields still change; raise "
            "solver.max_sweeps or solver.tolerance"
        )

    def _softening(self) -> float:
        fields, nodes = self._state.fields, self._state.layout.cell_nodes.T
        before, now = (
            self._intactness(v.dat.data_ro_with_halos[nodes]) for v in (fields.v_prev, fields.v)
        )
        return max(greatest_of(self._state.comm, before - now), 0.0)
