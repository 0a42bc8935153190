"""The staggered loop with the loads' factor as an unknown, which a gauge's reading fixes."""

from typing import NoReturn

import numpy as np

from ...errors import ConvergenceError, InputError
from ...support.textfile import fold
from .load_line import LoadLine
from .staggered import Staggered
from .subproblems import Subproblems

# Of the gauge's step: a miss of the reading that is too small to mend.
_NO_MISS = 1e-7
# The search for the factor ends at a miss of this part of that step; the sweeps mend the rest.
_NEAR, _TRIES = 1e-3, 60
# Of the mean displacement: a reading that is rounding.
_NOISE = 1e-7
# While the gauge does not answer, as before a gap has closed, the factor grows by this.
_GROWTH = 4


class Gauged(Staggered):
    """Each sweep scales u to the reading `goal`. `factor` is where the search starts."""

    _near = _NEAR

    def __init__(self, solvers: Subproblems, factor: float, accelerated: bool, goal: float) -> None:
        self._line, self._goal = LoadLine(solvers, 1.0), goal
        loads, loading = solvers.state.loads, solvers.state.problem.loading
        assert loading.gauge and loading.gauge_step
        self._name, self._step = loading.gauge, loading.gauge_step
        gauges = loads.probes | {f"displacement_{name}": g for name, g in loads.means.items()}
        self._gauge, self._component = next(
            (gauge, component)
            for name, gauge in gauges.items()
            for component, suffix in enumerate(solvers.state.problem.kinematics.suffixes)
            if fold(name + suffix) == fold(self._name)
        )
        super().__init__(solvers, self._line.at(factor), accelerated)
        self._start()

    def _start(self) -> None:
        self.load = self._line.at(self._seek(self._line, self.load.t))

    def _reading(self, u: np.ndarray) -> float:
        return float(self._state.loads.read({"": self._gauge}, u)[""][self._component])

    def _seek(self, line: LoadLine, factor: float) -> float:
        """Newton's method at the present v, within a bracket. Its slopes need exact solves."""
        low, high = -np.inf, np.inf
        u = self._state.u.dat.data_ro.copy()
        for _ in range(_TRIES):
            u = line.balance(factor, u, exact=True)
            miss = self._reading(u) - self._goal
            if abs(miss) <= self._near * self._step:
                return factor
            low, high = (factor, high) if miss < 0 else (low, factor)
            rate = line.tangent(u, factor, exact=True)
            slope, last = self._slope(rate), factor
            if slope < 0:
                self._refuse_falling()
            factor = last - miss / slope if slope else _GROWTH * last or 1.0
            if not low < factor < high:
                factor = (low + high) / 2 if np.isfinite(low + high) else last / _GROWTH
            u = u + (factor - last) * rate
        raise ConvergenceError(f"no load makes {self._name} read {self._goal:g}")

    def _slope(self, rate: np.ndarray) -> float:
        """The reading's, or 0 if that is rounding."""
        domain = self._state.domain
        slope, noise = self._reading(rate), _NOISE * domain.norm(rate) / domain.root_of_volume
        return slope if abs(slope) > noise else 0.0

    def _refuse_falling(self) -> NoReturn:
        if self._state.domain.norm(self._state.fields.u_prev.dat.data_ro):
            raise ConvergenceError(
                f"{self._name} no longer rises with the loads; the crack may have missed it"
            )
        raise InputError(
            f"loading.gauge: {self._name} falls as the loads rise; swap the probe's at and minus, "
            "or turn the loads' sign"
        )

    def _relax_phase_field(self, to_beat: float) -> float:
        state, factor = self._state, self.load.t
        u = state.u.dat.data_ro.copy()
        if abs(miss := self._reading(u) - self._goal) > _NO_MISS * self._step:
            rate = self._line.rate(u, factor, not self._accelerated)
            if (slope := self._slope(rate)) <= 0:
                raise ConvergenceError(f"{self._name} does not rise with the loads")
            self.load = self._line.at(factor - miss / slope)
            state.apply(self.load)
            state.move_to(u - miss / slope * rate)
        return super()._relax_phase_field(self._potential())
