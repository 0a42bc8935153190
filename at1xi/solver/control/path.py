"""Path following: each step grows the crack by a set length, and t is the unknown."""

from dataclasses import replace

import numpy as np

from ...errors import ConvergenceError
from .. import predictor
from ..discretisation import Discretisation
from ..following import Following, onset
from ..progress import Progress
from ..staggered import Staggered
from .base import Control, Target, TooLong

_SHORTEST = 1 / 64
# A step takes about 15. After this many it is tried with safer settings, and then shorter.
_MOST_SWEEPS = 120
# The area between the curve and a step's chord, as a part of the energy: aimed at, and refused.
_CHORD_AIM, _CHORD_LIMIT = 0.001, 0.003
# The part of a peak that may lie between two steps.
_PEAK = 0.001
# A tip that is driven far in one step may fork, which takes a load about a tenth higher. So t may
# top its trend by this part only, in a step that is more than so many times the first.
_LEAP, _SAFE_STEPS = 0.03, 12
# An initial crack's band still settles by up to this part of its length. A shorter step would be
# met by that alone, and t would dip as if past a peak.
_SETTLING = 1e-4


class _Onset(Target):
    """The elastic step up to the first damage."""

    def __init__(self, longest: float, end: float) -> None:
        super().__init__(end)
        self._longest, self._end, self.first = longest, end, 0.0
        self.part = 1.0
        """Of the way there. A ligament that is all within a crack's band can fail before it."""

    def staggered(self, state: Discretisation, accelerated: bool) -> Staggered:
        # Where a step is an area, the front may be as short as a few ξ.
        planar = state.problem.dimension == 2 and not state.problem.is_axisymmetric
        xi = state.least(state.xi.dat.data_ro)
        self.first = min(xi / 6, self._longest) if planar else min(2 * xi**2, self._longest / 4)
        if not state.least(state.v.dat.data_ro - state.fields["v_prev"].dat.data_ro):
            self.t = self.part * onset(state, self._end)
        return super().staggered(state, accelerated)


class _Growth(Target):
    def __init__(self, done: Progress, length: float, end: float, may_shorten: bool) -> None:
        super().__init__(done.t)
        self._may_shorten = may_shorten
        self._length, self._end = length, end
        self._goal, self._sweeps = 0.0, 0

    def watch(self, state: Discretisation) -> None:
        self._sweeps += 1
        if self._sweeps > _MOST_SWEEPS and self._may_shorten:
            raise ConvergenceError("it converges slowly")

    def begin(self, state: Discretisation, done: Progress, accelerated: bool) -> None:
        predictor.reset(state)
        state.update_length()
        self._sweeps = 0
        self.t, self._goal = done.t, state.meter.dissipated_length() + self._length

    def staggered(self, state: Discretisation, accelerated: bool) -> Staggered:
        return Following(state, self.t, accelerated, self._goal, self._length, self._end)


class PathFollowing(Control):
    def __init__(self, longest: float, end: float) -> None:
        self._longest, self._end = longest, end
        self._onset = _Onset(longest, end)
        self._length, self._shortened = longest, False

    def next(self, done: Progress) -> Target | None:
        if not done.number:
            return self._onset
        if done.t >= self._end:
            return None
        if not self._shortened:
            self._length = min(done.increment, self._longest)
        return _Growth(done, self._length, self._end, not self._is_shortest(done))

    def _is_shortest(self, done: Progress) -> bool:
        """A brittle body's peak comes within a small part of ξ, however long the later steps."""
        return not done.number or self._length <= _SHORTEST * min(
            self._longest, done.first_increment * 4
        )

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        if not done.number and self._onset.part > _SHORTEST:
            self._onset.part /= 2
            return
        if self._is_shortest(done):
            raise ConvergenceError(
                f"the path could not be followed on from t = {done.t:g}, even with safer settings "
                f"and a shorter step: {error}"
            ) from error
        self._length, self._shortened = self._length / 2, True

    def review(self, done: Progress, trial: Progress) -> Progress:
        if not done.number:
            first = max(self._onset.first, _SETTLING * trial.trail[-1][0])
            return replace(trial, increment=first, first_increment=first)
        gained = trial.total_energy - done.total_energy
        chord = abs(trial.external_work - done.external_work - gained) / (
            trial.external_work or np.inf
        )
        if not self._is_shortest(done) and (chord > _CHORD_LIMIT or _hidden_peak(trial) > _PEAK):
            raise TooLong("it cuts a corner of the curve")
        if self._length > _SAFE_STEPS * done.first_increment and _leap(trial) > _LEAP:
            raise TooLong("it leaps to a higher load")
        factor = np.clip(np.cbrt(_CHORD_AIM / max(chord, 1e-9)), 0.8, 1 if self._shortened else 2)
        self._shortened = False
        return replace(trial, increment=float(factor * self._length))


def _leap(trial: Progress) -> float:
    """By what part t tops the line through the two steps before. A broken body takes any t."""
    if len(trial.trail) < 3 or trial.broken:
        return 0.0
    lengths, t = np.array(trial.trail)[:, :2].T
    before, last = np.diff(lengths)
    if before <= 0:
        return 0.0
    return float((t[2] - t[1] - (t[1] - t[0]) * last / before) / t.max())


def _hidden_peak(trial: Progress) -> float:
    """By how much the parabola through the last three steps tops the highest t or force."""
    points, peaks = np.array(trial.trail), np.array(trial.peaks[1:])
    if len(points) < 3 or not np.all(np.diff(points[:, 0]) > 0):
        return 0.0
    along = (points[:, 0] - points[1, 0]) / (points[2, 0] - points[1, 0])
    between = np.vander(np.linspace(0, 1, 11), 3) @ np.polyfit(along, points[:, 1:], 2)
    # Under a load with no net force the reactions may all be rounding errors.
    is_large = (peaks[1:] > 0.2 * peaks[1:].max(initial=0)) & (trial.force != "t")
    matters = np.append(True, is_large) & (peaks > 0)
    # A sharp peak is no parabola, so a long way down from the top is no safer than a bulge.
    fall = (points[1, 1:] >= peaks) * (points[1, 1:] - points[2, 1:])
    between = np.vstack([between, peaks + fall / 15])
    return float((between.max(axis=0)[matters] / peaks[matters] - 1).max(initial=0))
