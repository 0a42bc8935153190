"""Control by a gauge of a body that flows, which may have no u at all for a given force."""

import numpy as np

from ...errors import ConvergenceError
from ...support.parallel import total
from .gauged import Gauged
from .linear_body import LinearBody
from .load_line import LoadLine
from .subproblems import Subproblems

_NEWTON_STEPS = 100
# Of the body's energy: that of a last Newton step, in a sweep and for an exact solve.
_SETTLED, _SETTLED_EXACTLY = 1e-5, 1e-11


class _TangentLine(LoadLine):
    """The loads, as a `LinearBody` answers them."""

    def __init__(self, solvers: Subproblems) -> None:
        super().__init__(solvers, 1.0)
        self.body: LinearBody

    def balance(self, t: float, start: np.ndarray, exact: bool) -> np.ndarray:
        return self.body.under(self.at(t))

    def _go_back_to(self, u: np.ndarray) -> None:
        self._solvers.state.u.dat.data_wo[:] = u


class GaugedFlow(Gauged):
    """Newton's method finds u and the loads' factor together."""

    _near = 1e-6

    def _move_the_supports(self) -> None:
        """Their displacements go with the factor, which is not known yet."""

    def _start(self) -> None:
        self._tangent_line = _TangentLine(self._solvers)
        self.settle()
        self._forces = self._solvers.internal_forces().copy()

    def settle(self) -> None:
        line, state = self._tangent_line, self._state
        for _ in range(_NEWTON_STEPS):
            line.body = LinearBody(self._solvers, exact=True)
            self.load = line.at(self._seek(line, self.load.t))
            part, energy = line.body.go_towards(state.u.dat.data_ro.copy())
            if part == 1 and energy <= (_SETTLED if self._accelerated else _SETTLED_EXACTLY):
                return
        raise ConvergenceError(f"the displacement did not converge in {_NEWTON_STEPS} iterations")

    def _potential(self) -> float:
        """Under the last sweep's forces, the supports' too, as the present ones differ with v."""
        work = total(self._state.comm, np.vdot(self._forces, self._state.u.dat.data_ro))
        return self._solvers.total_energy() - float(work)

    def _relax_phase_field(self, to_beat: float) -> float:
        self._forces = self._solvers.internal_forces().copy()
        return super(Gauged, self)._relax_phase_field(self._potential())
