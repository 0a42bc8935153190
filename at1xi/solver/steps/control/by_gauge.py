"""Control by a gauge, as a testing machine follows a crack's mouth."""

import math
from dataclasses import replace

from ....errors import ConvergenceError
from ...progress import Progress
from ...state.state import State
from ...step import LOAD_FACTOR, Step
from ...sweeps.gauged import Gauged
from ...sweeps.gauged_flow import GaugedFlow
from ...sweeps.staggered import Staggered
from ...sweeps.subproblems import Subproblems
from .base import ROUNDING, Control, Target, TooLong

# A step is halved four times at most. The margin is for rounding.
_SHORTEST = 1.01 / 2**4


class _Reading(Target):
    """Its t is the loads' factor."""

    def __init__(self, done: Progress, reading: float, may_shorten: bool) -> None:
        super().__init__(done.t or 1.0, may_shorten)
        self._reading = reading

    def begin(self, solvers: Subproblems, done: Progress, accelerated: bool) -> None:
        solvers.state.undo()
        self.t = done.t or 1.0

    def staggered(self, solvers: Subproblems, accelerated: bool) -> Staggered:
        kind = GaugedFlow if solvers.state.physics.flowing else Gauged
        return kind(solvers, self.t, accelerated, self._reading)

    def on_runaway(self, state: State) -> None:
        raise TooLong("the displacement grows without bound, away from the gauge")


class Gauging(Control):
    """The reading goes to each of the `goals` in turn, by way of the multiples of `step`."""

    lets_forces_fall = True
    broken_fraction = Control.broken_fraction / 10

    def __init__(self, step: float, goals: list[float]) -> None:
        self._step, self._goals = step, goals
        self._part, self._trying, self._leg = 1.0, 0.0, 0

    def next(self, done: Progress, longest: float) -> Target | None:
        now, self._leg = done.reading or 0.0, done.leg
        sense = (-1) ** self._leg
        if sense * (self._goals[self._leg] - now) <= ROUNDING * self._step:
            self._leg, sense = self._leg + 1, -sense
            if self._leg == len(self._goals):
                return None
        multiple = sense * (math.floor(sense * now / self._step + ROUNDING) + 1)
        goal = sense * min(sense * multiple * self._step, sense * self._goals[self._leg])
        self._trying = float(f"{now + self._part * (goal - now):.14g}")
        return _Reading(done, self._trying, self._may_shorten(done))

    def _may_shorten(self, done: Progress) -> bool:
        return abs(self._trying - (done.reading or 0.0)) > _SHORTEST * self._step

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        if not self._may_shorten(done):
            raise ConvergenceError(
                f"the step to a reading of {self._trying:g} did not converge, even with safer "
                f"settings and a shorter increment: {error}. If the reading itself snaps back, "
                "follow the path with loading.crack_step instead"
            ) from error
        self._part /= 2

    def review(self, done: Progress, trial: Progress) -> Progress:
        self._part = 1.0
        return replace(trial, reading=self._trying, leg=self._leg)

    def shown(self, step: Step) -> Step:
        return replace(step, t=self._trying, columns={**step.columns, LOAD_FACTOR: step.t})
