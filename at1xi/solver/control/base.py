"""What the load loop asks of a load control."""

from abc import ABC, abstractmethod

import numpy as np

from ...errors import ConvergenceError
from .. import predictor
from ..discretisation import Discretisation
from ..progress import Progress
from ..staggered import Staggered


class TooLong(ConvergenceError):
    """A step is given up, as a shorter one is called for."""


class Target:
    """What one step is to reach: here, the loads at `t`."""

    def __init__(self, t: float) -> None:
        self.t, self._t_before = t, 0.0

    def begin(self, state: Discretisation, done: Progress, accelerated: bool) -> np.ndarray | None:
        """Set the fields that an attempt starts from, and return a guess for v, if any."""
        predictor.reset(state)
        self._t_before = done.t
        return predictor.predict(state, done, self.t) if accelerated and done.number else None

    def staggered(self, state: Discretisation, accelerated: bool) -> Staggered:
        """The loop that solves the step. It is asked for again on each new mesh."""
        if state.heat:
            with state.watch.phase("heat"):
                state.heat.advance(self._t_before, self.t)
            state.expand(state.heat.temperature)
        return Staggered(state, state.loads.at(self.t), accelerated)

    def watch(self, state: Discretisation) -> None:
        """Called after each sweep. It may raise `TooLong`."""


class Control(ABC):
    @abstractmethod
    def next(self, done: Progress) -> Target | None:
        """The step to try from `done`, or None at the end."""

    @abstractmethod
    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        """That step has failed: make the next one easier, or raise."""

    def review(self, done: Progress, trial: Progress) -> Progress:
        """That step has been solved: raise `TooLong`, or return it with the next `increment`."""
        return trial
