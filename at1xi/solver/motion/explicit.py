"""Central differences with lumped masses. A step is one pass over the cells, and needs no matrix.

Steps go in short stretches. Each step solves for v on the band that is damaging, and a stretch's
last one on the whole mesh. If that finds damage which the band has missed, the stretch is redone.
"""

from functools import cached_property

import firedrake as fd
import numpy as np

from ...errors import ConvergenceError
from ...support.parallel import anywhere, total
from ..linear import assembly
from ..sweeps.shield import is_shielded, shielded_nodes
from ..sweeps.staggered import bounds_of_v
from .band import Band, Bands
from .moving import Moving
from .timeline import Timeline

STRETCH = 20
"""The most steps in one. A tip goes a few cells in that time."""
# The band has the nodes whose v fell by this much in the last stretch, and so many layers more.
_DAMAGING, _LAYERS = 2e-3, 3
# Beyond the band, v may wait for a stretch's end if it falls by less than this.
_MAY_WAIT = 0.03


class Explicit:
    def __init__(self, moving: Moving) -> None:
        self._moving, self._solvers, self._state = moving, moving.solvers, moving.state
        self._internal = assembly.CellVector(fd.derivative(moving.solvers.loaded, moving.state.u))
        self._mobility = np.where(moving.state.loads.held, 0, 1 / moving.masses).ravel()

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self._solvers)

    def advance(self, start: float, end: float, count: int) -> float:
        """From the accepted fields, in so many steps. Returns the work of the nodes' loads."""
        state, fields = self._state, self._state.fields
        damaging = fields.v_earlier.dat.data_ro - fields.v_prev.dat.data_ro > _DAMAGING
        while True:
            state.apply(state.loads.at(start))
            lower, upper = bounds_of_v(state)
            state.v.dat.data_wo[:] = upper
            if is_shielded(state.problem):
                lower = np.where(shielded_nodes(state), upper, lower)
            with state.watch.phase("phase_field"):
                band = (
                    self._bands.around(damaging, _LAYERS, lower)
                    if anywhere(state.comm, damaging)
                    else None
                )
            work = self._steps(np.linspace(start, end, count + 1), band, lower)
            fall = upper - state.v.dat.data_ro
            missed = (fall > _MAY_WAIT) & ~(band.marks if band else np.zeros_like(damaging))
            if band:
                band.close()
            if count == 1 or not anywhere(state.comm, missed):
                return work
            damaging = damaging | (fall > _DAMAGING)
            self._moving.go_back()

    def _steps(self, times: np.ndarray, band: Band | None, lower: np.ndarray) -> float:
        """The velocity is that of half a step later, but at the stretch's two ends."""
        state, moving = self._state, self._moving
        loads, dt, last = (
            Timeline(self._solvers, times[0], times[-1]),
            times[1] - times[0],
            len(times) - 1,
        )
        velocity = moving.velocity.dat.data_ro.ravel().copy()
        held, loaded, is_held = loads.held, loads.loaded, loads.is_held
        held_masses = moving.masses.ravel()[held]
        work = -held_masses @ velocity[held] ** 2 / 2
        contact = _Contact(moving, loads, dt) if state.contact else None
        kicks = dt * self._mobility

        for number, t in enumerate(times):
            loads.move_to(t)
            if number:
                state.u.dat.data.reshape(-1)[:] += dt * velocity
                state.relax(onwards=True)
                self._damage(band, lower, is_last=number == last)
            with state.watch.phase("assembly"):
                forces, change = loads.forces(t), self._internal.of_all_cells()
            # The trapezoidal rule. At a support, all that acts on the body is its internal force.
            pushing = np.where(is_held, change[loaded], forces)
            if number:
                work += dt / 2 * (pushing @ velocity[loaded])
            change[loaded] -= forces
            change *= kicks
            if number == last:
                break
            part = 1.0 if number else 0.5
            velocity -= change if number else part * change
            velocity[held] = (
                loads.displacements(times[number + 1]) - state.u.dat.data_ro.ravel()[held]
            ) / dt
            if contact:
                contact.hinder(velocity, times[number + 1], part)
            work += dt / 2 * (pushing @ velocity[loaded])

        onwards = velocity - change
        if contact:
            contact.hinder(onwards, None, 1.0)
            state.apply(state.loads.at(times[-1]))
        moving.velocity.dat.data.reshape(-1)[:] = (velocity + onwards) / 2
        moving.acceleration.dat.data.reshape(-1)[:] = (onwards - velocity) / dt
        work += held_masses @ velocity[held] ** 2 / 2
        state.physics.after_sweep()
        return total(state.comm, float(work)) + (contact.work if contact else 0.0)

    def _damage(self, band: Band | None, lower: np.ndarray, is_last: bool) -> None:
        state = self._state
        if is_last:
            if anywhere(state.comm, ~np.isfinite(state.u.dat.data_ro)):
                raise ConvergenceError("the displacement is no longer finite")
            self._solvers.phase_field.solve(lower, state.v.dat.data_ro.copy(), exact=False)
            self._solvers.update_length()
        elif band:
            with state.watch.phase("phase_field"):
                band.solve()


class _Contact:
    """The tools' motions through one stretch, and the `work` that they do."""

    def __init__(self, moving: Moving, loads: Timeline, dt: float) -> None:
        assert moving.impacts is not None
        self._impacts, self._contact = moving.impacts, moving.impacts.contact
        self._u, self._loads, self._dt = moving.state.u, loads, dt
        self._motions = self._contact.positions()[self._impacts.of_tools]
        self._moved = np.zeros_like(self._motions)
        self.work = 0.0

    def hinder(self, velocity: np.ndarray, t: float | None, part: float) -> None:
        """Add the ties' impulse over that part of a step, so that they allow u's place at t.

        Past the stretch's end there is no t, and the tools move on as they have.
        """
        contact, impacts, dt, u = self._contact, self._impacts, self._dt, self._u.dat.data_ro
        motions, by_node = self._motions + self._moved, velocity.reshape(u.shape)
        if t is not None and contact.tools.all:
            displacements, forces = self._loads.of_tools(t)
            contact.move_tools(displacements, forces)
            motions = np.where(contact.tools.is_free.ravel(), motions, displacements.ravel())
        unhindered = np.append(contact.gathered(u) + dt * contact.gathered(by_node), motions)
        if (allowed := impacts.allowed(unhindered, 1 / (part * dt**2))) is not None:
            change = (allowed - unhindered)[: contact.first_of_tools].reshape(-1, *u.shape[1:])
            by_node[contact.nodes] += change[contact.mine] / dt
            motions = allowed[impacts.of_tools]
            forces = contact.gradient(allowed)[impacts.of_tools]
            self.work += (0.5 if t is None else part) * forces @ (motions - self._motions)
        self._motions, self._moved = motions, motions - self._motions
