"""A body that flows, as if it were linear about its present fields.

Supports that moved alone would make the cells beside them flow, and Newton's method would take
long to undo that. And at its limit load such a body has no one u for a force, but its tangent has.
"""

import numpy as np

from ...setup.loads import Load
from ...support.parallel import anywhere, total
from .subproblems import Subproblems

# After so many partial steps the supports go the rest of their way at once.
_APPROACHES = 4


class LinearBody:
    def __init__(self, solvers: Subproblems, exact: bool) -> None:
        self._solvers, self._state, self._exact = solvers, solvers.state, exact
        self._state.relax()
        self._start = self._state.u.dat.data_ro.copy()
        self._internal, self._scale = solvers.displacement.linearise(exact)

    def _times(self, change: np.ndarray) -> np.ndarray:
        self._state.u.dat.data_wo[:] = self._start
        return self._solvers.displacement.whole_stiffness_times(change)

    def under(self, load: Load) -> np.ndarray:
        """Its u, which the state then has, though with none of the flow that would go with it."""
        state, held = self._state, self._state.loads.held
        moved = np.where(held, load.displacements - self._start, 0)
        internal = self._internal + self._times(moved)
        residual = np.where(held, 0, internal - self._solvers.acting(load.forces))
        state.u.dat.data_wo[:] = self._start + moved
        state.apply(load)
        update = self._solvers.displacement.newton_step(residual, self._scale, self._exact)[0]
        state.u.dat.data[:] -= update
        return np.asarray(state.u.dat.data_ro.copy())

    def go_towards(self, end: np.ndarray) -> tuple[float, float]:
        """Take the true body as far as the forces that `end` needs lower its potential.

        Returns the part of the way, and the whole way's energy as a part of the body's.
        """
        solver, comm, step = self._solvers.displacement, self._state.comm, end - self._start
        added = self._times(step)
        curvature, slope = total(
            comm, np.array([np.vdot(f, step) for f in (added, self._internal)])
        )
        part = solver.backtrack(
            self._start, -step, solver.own_energy, -slope - curvature, curvature
        )
        return part.length, curvature / (max(self._scale, curvature) or 1.0)


def approach(solvers: Subproblems, load: Load) -> None:
    """Give the supports their displacements, and the body about the u that goes with them."""
    state, held = solvers.state, solvers.state.loads.held
    if not anywhere(state.comm, held & (state.u.dat.data_ro != load.displacements)):
        return
    for _ in range(_APPROACHES):
        body = LinearBody(solvers, exact=False)
        end = body.under(load)
        if body.go_towards(end)[0] == 1:
            return
    state.move_to(end)
