"""How much of a run is done, and how long the rest should take."""

import bisect
from collections import deque

from ..problem import Problem
from ..problem.stepping import Listed
from ..solver.progress import Progress

# The part of a followed path that its rise is taken for, and the steps in which half of it passes.
_RISE, _STEPS_OF_A_RISE = 0.3, 8
# Of the peak, where no stop_below is given: a body counts as broken at about this force.
_BROKEN = 0.02
# A step is taken to be half done after this many sweeps.
_SWEEPS = 15
# The pace is that of these last steps, as one with a crack takes far longer than one without.
_RECENT = 8


class Pace:
    """Times are in seconds, from any clock."""

    def __init__(self, problem: Problem, done: Progress, now: float) -> None:
        self._loading = problem.loading
        self._times = problem.schedule() if isinstance(problem.stepping, Listed) else []
        self._is_known = bool(self._times)
        self.part = self._part(done)
        self._marks = deque([(now, self.part)], _RECENT)

    def _part(self, done: Progress) -> float:
        """By whichever of the run's ends is nearest."""
        loading = self._loading
        if self._times:
            parts = [bisect.bisect(self._times, done.t) / len(self._times)]
        else:
            parts = [_RISE * done.number / (done.number + _STEPS_OF_A_RISE)]
            parts.append(
                done.shown_t / loading.end if loading.end and not loading.gauge_turns else 0
            )
        stop = loading.stop_below or (_BROKEN if loading.stop_when_broken else None)
        if stop and done.force_now < done.force_peak and not self._times:
            fallen = (1 - done.force_now / done.force_peak) / (1 - stop)
            parts.append(_RISE + (1 - _RISE) * fallen**2)
            self._is_known = True
        return min(max(parts), 1.0)

    def step(self, done: Progress, now: float) -> None:
        self._marks.append((now, max(self._part(done), self._marks[-1][1])))
        self.part = max(self.part, self._marks[-1][1])

    def sweep(self, sweeps: int) -> None:
        """A step's sweeps are not known beforehand, so each takes it a little nearer to its end."""
        first, last = self._marks[0][1], self._marks[-1][1]
        if self._times:
            usual = 1 / len(self._times)
        else:
            usual = max((last - first) / max(len(self._marks) - 1, 1), 0.02)
        self.part = max(self.part, last + min(usual, 1 - last) * sweeps / (sweeps + _SWEEPS))

    def seconds_left(self, now: float) -> float | None:
        """None while nothing tells how far the end is, as before the peak of a followed path."""
        then, part = self._marks[0]
        if not self._is_known or self._marks[-1][1] <= part:
            return None
        return (now - then) * (1 - self.part) / (self.part - part)
