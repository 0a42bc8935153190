"""What the load loop asks of a load control."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ....errors import ConvergenceError, OverloadError
from ....problem import Problem
from ...progress import Progress
from ...state.state import State
from ...step import Step
from ...sweeps.staggered import Staggered
from ...sweeps.subproblems import Subproblems
from .. import predictor
from ..leap import Leap

# A ratio of lengths that is this close to a whole number is taken for it.
ROUNDING = 1e-6


class TooLong(ConvergenceError):
    """A step is given up, as a shorter one is called for."""


def overload(problem: Problem, t: float, sign: str) -> OverloadError:
    remedy = "loading.gauge" if problem.flow else "loading.crack_step"
    return OverloadError(
        f"at t = {t:g} the applied forces are more than the specimen can carry: {sign}. "
        f"To follow it past its peak load, set {remedy}"
    )


def equal_parts(room: float, longest: float) -> int:
    """The fewest steps, none above `longest`, that fill `room` and leave no sliver of it."""
    return max(math.ceil(room / longest - ROUNDING), 1)


class Target:
    """What one step is to reach: here, the loads at `t`."""

    def __init__(self, t: float, may_shorten: bool = False) -> None:
        self.t, self._t_before, self.may_shorten = t, 0.0, may_shorten

    def begin(self, solvers: Subproblems, done: Progress, accelerated: bool) -> np.ndarray | None:
        """Set the fields that an attempt starts from, and return a guess for v, if any."""
        solvers.state.undo()
        self._t_before = done.t
        if not (accelerated and done.number):
            return None
        return predictor.predict(solvers.state, done, self.t)

    def leap(self, solvers: Subproblems, done: Progress) -> Leap | None:
        """Where the step will take the cracks, if that can be told beforehand."""
        return None

    def start_from(self, solvers: Subproblems, v: np.ndarray) -> None:
        """After `begin`: v is near the step's answer."""
        solvers.set_phase_field(v)

    def staggered(self, solvers: Subproblems, accelerated: bool) -> Staggered:
        """The loop that solves the step. It is asked for again on each new mesh."""
        solvers.state.physics.begin_step(self._t_before, self.t)
        return Staggered(solvers, solvers.state.loads.at(self.t), accelerated)

    def watch(self, state: State) -> None:
        """Called after each sweep. It may raise `TooLong`."""
        flowing = state.physics.flowing
        if self.may_shorten and flowing and flowing.is_rushed():
            raise TooLong("a crack outruns its plastic zone")

    def on_runaway(self, state: State) -> None:
        """Called after a sweep in which u has grown out of all proportion."""
        if state.problem.has_forces:
            raise overload(state.problem, self.t, "the displacement grows without bound")

    def on_collapse(self, state: State) -> None:
        """Called if the body has flowed without bound. It raises."""
        raise overload(state.problem, self.t, "they are above its limit load, so it flows freely")


class Control(ABC):
    """Chooses each step from the last, and an easier one after a failure."""

    lets_forces_fall = False
    """Whether applied forces give way with the body, rather than overload it."""
    broken_fraction = 0.02
    """A body that is all but cut through is broken once its strain energy is below this part of
    its peak, and of the uncracked body's at the same load."""

    @abstractmethod
    def next(self, done: Progress, longest: float) -> Target | None:
        """The step to try from `done`, or None at the end. The physics allow t to rise so far."""

    @abstractmethod
    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        """That step has failed: make the next one easier, or raise."""

    def review(self, done: Progress, trial: Progress) -> Progress:
        """That step has been solved: raise `TooLong`, or return it with the next `increment`."""
        return trial

    def shown(self, step: Step) -> Step:
        """The accepted step as the user gets it."""
        return step
