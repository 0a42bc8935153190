"""The steps that the user has listed, halved where one fails."""

import bisect

from ...errors import ConvergenceError
from ..progress import Progress
from .base import Control, Target

_HALVINGS = 4


class Scheduled(Control):
    def __init__(self, times: list[float]) -> None:
        self._times = times
        self._halves: list[float] = []

    def _upcoming(self, done: Progress) -> int:
        return bisect.bisect(self._times, done.t) if done.number else 0

    def next(self, done: Progress) -> Target | None:
        self._halves = [t for t in self._halves if t > done.t]
        index = self._upcoming(done)
        times = self._halves[-1:] or self._times[index : index + 1]
        return Target(times[0]) if times else None

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        index = self._upcoming(done)
        start, end = self._times[index - 1] if index else 0.0, self._times[index]
        failed = self._halves[-1] if self._halves else end
        if failed - done.t <= 1.01 * (end - start) / 2**_HALVINGS:
            raise ConvergenceError(
                f"the step to t = {failed:g} did not converge, even with safer settings and a "
                f"shorter increment: {error}"
            ) from error
        self._halves.append((done.t + failed) / 2)
