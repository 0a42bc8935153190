"""The steps that the user has listed, halved where one fails."""

import bisect

from ....errors import ConvergenceError
from ...progress import Progress
from .base import Control, Target, equal_parts

# A step is halved four times at most. The margin is for rounding.
_SHORTEST = 1.01 / 2**4


class Scheduled(Control):
    def __init__(self, times: list[float]) -> None:
        self._times = times
        # The times that stand in for a step that has failed, the nearest last.
        self._halves: list[float] = []
        self._trying = self._full_step = 0.0

    def next(self, done: Progress, longest: float) -> Target | None:
        index = bisect.bisect(self._times, done.t) if done.number else 0
        if index == len(self._times):
            return None
        listed, listed_before = self._times[index], self._times[index - 1] if index else 0.0
        self._full_step = min(listed - listed_before, longest)
        self._halves = [t for t in self._halves if t > done.t]
        goal = self._halves[-1] if self._halves else listed
        parts = equal_parts(goal - done.t, longest)
        self._trying = goal if parts == 1 else done.t + (goal - done.t) / parts
        return Target(self._trying, self._may_shorten(done))

    def _may_shorten(self, done: Progress) -> bool:
        return self._trying - done.t > _SHORTEST * self._full_step

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        if not self._may_shorten(done):
            raise ConvergenceError(
                f"the step to t = {self._trying:g} did not converge, even with safer settings and "
                f"a shorter increment: {error}"
            ) from error
        self._halves.append((done.t + self._trying) / 2)


class InTime(Scheduled):
    """The rows of a body with inertia. The march between them has tried shorter steps already."""

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        raise ConvergenceError(f"the run did not reach t = {self._trying:g}: {error}") from error
