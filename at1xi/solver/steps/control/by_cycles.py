"""Steps that stand for many cycles each. The loads' t is 1, or that of the least load."""

import math
from dataclasses import replace

import numpy as np

from ....errors import ConvergenceError
from ....problem.stepping import InCycles
from ....support.parallel import greatest_of
from ...progress import Progress
from ...state.state import State
from ...step import LOAD_FACTOR, Step
from ...sweeps.staggered import Staggered
from ...sweeps.subproblems import Subproblems
from ..predictor import extrapolated
from .base import Control, Target, TooLong

# The largest fall of v in a jump: aimed at, refused, and given up without waiting for the sweeps.
_AIM, _LIMIT, _HOPELESS = 0.25, 0.55, 0.8
# The next jump is within these factors of the last. One that has failed is cut to the third.
_MOST_SHORTENING, _MOST_LENGTHENING, _CUT = 0.5, 2.0, 0.25
# A crack that runs does so in a jump of any length. This part of the longest locates that well.
_SHORTEST = 1 / 50


class _Jump(Target):
    """From the cycle `start` to `end`, and the loads at `t`."""

    def __init__(self, t: float, start: float, end: float, may_shorten: bool) -> None:
        super().__init__(t)
        self.start, self.end, self.may_shorten = start, end, may_shorten
        self.fall = 0.0

    def begin(self, solvers: Subproblems, done: Progress, accelerated: bool) -> np.ndarray | None:
        if not (accelerated and done.number and done.t == self.t):
            return super().begin(solvers, done, accelerated)
        solvers.state.undo()
        return extrapolated(solvers.state, (self.end - self.start) / done.tally["jump"])

    def staggered(self, solvers: Subproblems, accelerated: bool) -> Staggered:
        solvers.state.physics.begin_step(self.start, self.end)
        return Staggered(solvers, solvers.state.loads.at(self.t), accelerated)

    def watch(self, state: State) -> None:
        self.fall = greatest_of(state.comm, state.fields.v_prev.dat.data_ro - state.v.dat.data_ro)
        if self.may_shorten and self.fall > _HOPELESS:
            raise TooLong("a crack runs")

    def on_runaway(self, state: State) -> None:
        if self.may_shorten:
            raise TooLong("the displacement grows without bound")
        super().on_runaway(state)


class Jumping(Control):
    """The progress' `reading` counts the cycles. A step under the least load adds a half."""

    def __init__(self, stepping: InCycles) -> None:
        self._stepping = stepping
        self._trying = _Jump(1.0, 0.0, 1.0, may_shorten=False)
        self._cut_to = math.inf

    def next(self, done: Progress, longest: float) -> Target | None:
        stepping, reading = self._stepping, done.reading or 0.0
        now = float(math.floor(reading))
        if not done.number:
            return self._trying
        if stepping.least_t is not None and reading == now:
            self._trying = _Jump(stepping.least_t, now - done.tally["jump"], now + 0.5, False)
        elif now < stepping.cycles:
            most = min(longest, stepping.max_jump or math.inf, stepping.cycles - now)
            shortest = max(math.floor(min(_SHORTEST * longest, most)), 1)
            jump = max(math.floor(min(done.increment, self._cut_to, most)), shortest)
            self._trying = _Jump(1.0, now, now + jump, may_shorten=jump > shortest)
        else:
            return None
        return self._trying

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        trying = self._trying
        if not trying.may_shorten:
            raise ConvergenceError(
                f"the step to cycle {trying.end:.0f} did not converge, even with safer settings "
                f"and the shortest jump: {error}"
            ) from error
        self._cut_to = _CUT * (trying.end - trying.start)

    def review(self, done: Progress, trial: Progress) -> Progress:
        trying = self._trying
        if trying.may_shorten and trying.fall > _LIMIT:
            raise TooLong("it changes the damage too much")
        jump = math.floor(trying.end) - trying.start
        # In the first cycle the cracks only take their profile.
        ideal = _AIM / trying.fall if trying.fall > 0 and trying.start else math.inf
        most = _MOST_LENGTHENING if self._cut_to == math.inf else 1
        factor = max(min(ideal, most), _MOST_SHORTENING)
        increment = self._stepping.cycles if ideal == math.inf and most > 1 else factor * jump
        self._cut_to = math.inf
        trial = replace(trial, reading=trying.end, tally={**trial.tally, "jump": jump})
        if trying.end.is_integer():
            return replace(trial, increment=increment)
        # The test's force is that under the largest load.
        trial = replace(trial, force_now=done.force_now, force_peak=done.force_peak)
        return replace(trial, increment=min(increment, done.increment))

    def shown(self, step: Step) -> Step:
        return replace(step, t=self._trying.end, columns={**step.columns, LOAD_FACTOR: step.t})
