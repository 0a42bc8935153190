"""Path following: each step grows the crack by a set length, and t is the unknown."""

from dataclasses import replace

import numpy as np

from ....errors import ConvergenceError
from ....support.parallel import anywhere, least_of
from ...progress import Progress, Trail
from ...state.state import State
from ...sweeps.following import Following
from ...sweeps.onset import onset
from ...sweeps.staggered import Staggered
from ...sweeps.subproblems import Subproblems
from ..leap import Leap, planned_leap
from ..predictor import extrapolated
from .base import Control, Target, TooLong

# A step is halved six times at most.
_SHORTEST = 1 / 64
# A step takes about 15. After this many it is tried with safer settings, and then shorter.
_MOST_SWEEPS = 120
# The area between the curve and a step's chord, as a part of the energy: aimed at, and refused.
_CHORD_AIM, _CHORD_LIMIT = 0.001, 0.003
# The next step is within these factors of the last.
_MOST_SHORTENING, _MOST_LENGTHENING = 0.8, 2
# The part of a peak that may lie between two steps.
_PEAK = 0.001
# A sharp peak is no parabola. It is taken to hide one part in this many of the fall after it.
_FALL_PER_HIDDEN = 15
# A tip that is driven far in one step may fork, which takes a load about a tenth higher. So t may
# top its trend by this part only, in a step that is more than so many times the first.
_SURGE, _SAFE_STEPS = 0.03, 12
# An initial crack's band still settles by up to this part of its length. A shorter step would be
# met by that alone, and t would dip as if past a peak.
_SETTLING = 1e-4
# t is predicted to change by this part at most.
_TREND = 0.2


class _OnPath(Target):
    def on_runaway(self, state: State) -> None:
        raise TooLong("too little of the body is left to take it")


class _Onset(_OnPath):
    """The elastic step up to the first damage."""

    def __init__(self, longest: float, end: float) -> None:
        super().__init__(end)
        self._longest, self._end = longest, end
        self.first_growth = 0.0
        self.part = 1.0
        """Of the way there. A ligament that is all within a crack's band can fail before it."""

    def staggered(self, solvers: Subproblems, accelerated: bool) -> Staggered:
        state = solvers.state
        self.first_growth = self._short_growth(state)
        # A remesh after the first sweeps must not move the step.
        if not anywhere(state.comm, state.v.dat.data_ro < state.fields.v_prev.dat.data_ro):
            self.t = self.part * onset(solvers, self._end, guess=self.t)
        return super().staggered(solvers, accelerated)

    def _short_growth(self, state: State) -> float:
        """A brittle body's peak comes within a small part of ξ."""
        xi = least_of(state.comm, state.fields.xi.dat.data_ro)
        if state.problem.kinematics.has_thickness:
            return min(xi / 6, self._longest)
        # It is an area, and the front may be as short as a few ξ.
        return min(2 * xi**2, self._longest / 4)


class _Growth(_OnPath):
    """A step that adds `length` to the crack."""

    def __init__(self, done: Progress, length: float, end: float, may_shorten: bool) -> None:
        super().__init__(done.t, may_shorten)
        self._length, self._end = length, end
        self._goal, self._sweeps, self._is_predicted = 0.0, 0, False
        self._last_length, last_rise = _last_step(done)
        self._onwards = length / self._last_length if self._last_length > 0 else 0.0
        rise = np.clip(self._onwards * last_rise, -_TREND * done.t, _TREND * done.t)
        self._likely_t = min(done.t + float(rise), end)

    def leap(self, solvers: Subproblems, done: Progress) -> Leap | None:
        if not self._onwards:
            return None
        solvers.state.undo()
        solvers.update_length()
        return planned_leap(solvers.state, self._last_length, self._length)

    def begin(self, solvers: Subproblems, done: Progress, accelerated: bool) -> None:
        solvers.state.undo()
        solvers.update_length()
        self._sweeps, self._is_predicted = 0, False
        self.t, self._goal = done.t, solvers.state.meter.dissipated_length() + self._length
        # In 3D the mesh reaches only a little way ahead of a front, and a predicted v outruns it.
        # In mode III a prediction changes the wake, as Newton's step does.
        problem = solvers.state.problem
        if accelerated and problem.dimension == 2 and problem.kinematics.opens:
            v = extrapolated(solvers.state, self._onwards)
            if v is not None:
                self.start_from(solvers, v)

    def start_from(self, solvers: Subproblems, v: np.ndarray) -> None:
        super().start_from(solvers, v)
        if self.t:
            solvers.state.u.dat.data[:] *= self._likely_t / self.t
        self.t, self._is_predicted = self._likely_t, True

    def staggered(self, solvers: Subproblems, accelerated: bool) -> Staggered:
        following = Following(solvers, self.t, accelerated, self._goal, self._length, self._end)
        if self._is_predicted and not self._sweeps:
            following.hold_t_once()
        return following

    def watch(self, state: State) -> None:
        self._sweeps += 1
        if self._sweeps > _MOST_SWEEPS and self.may_shorten:
            raise ConvergenceError("it converges slowly")


class PathFollowing(Control):
    """Steps as long as the curve allows, up to `longest`, until t reaches `end`."""

    lets_forces_fall = True
    # A followed path comes to its end smoothly, so can be taken further.
    broken_fraction = Control.broken_fraction / 10

    def __init__(self, longest: float, end: float, most_change: float = np.inf) -> None:
        self._longest, self._end, self._most_change = longest, end, most_change
        self._onset = _Onset(longest, end)
        self._length, self._shortened = longest, False

    def next(self, done: Progress, longest: float) -> Target | None:
        if not done.number:
            return self._onset
        if done.t >= self._end:
            return None
        if not self._shortened:
            self._length = min(done.increment, self._longest)
        return _Growth(done, self._length, self._end, not self._is_shortest(done))

    def _is_shortest(self, done: Progress) -> bool:
        """The steps at the peak may have to be short beside ξ, however long the later ones are."""
        usual = min(self._longest, 4 * done.first_increment)
        return not done.number or self._length <= _SHORTEST * usual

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
            first = max(self._onset.first_growth, _SETTLING * trial.dissipated_length)
            return replace(trial, increment=first, first_increment=first)
        chord = _chord_error(done, trial)
        if not self._is_shortest(done) and (chord > _CHORD_LIMIT or _hidden_peak(trial) > _PEAK):
            raise TooLong("it cuts a corner of the curve")
        if self._length > _SAFE_STEPS * done.first_increment and _surge(trial) > _SURGE:
            raise TooLong("it surges to a higher load")
        factor = _next_over_last(chord, may_lengthen=not self._shortened)
        if self._length > _SAFE_STEPS / 2 * done.first_increment and trial.t != done.t:
            factor = min(factor, self._most_change * max(trial.t, done.t) / abs(trial.t - done.t))
        self._shortened = False
        return replace(trial, increment=factor * self._length)


def _last_step(done: Progress) -> tuple[float, float]:
    """What it has added to the length and to t. The first, from the onset, is no guide."""
    if len(done.trail) < 3:
        return 0.0, 0.0
    lengths, t, _ = Trail.of(done.trail)
    return float(lengths[-1] - lengths[-2]), float(t[-1] - t[-2])


def _chord_error(done: Progress, trial: Progress) -> float:
    """The work is taken along the chord, so it misses the energy by the area under the curve."""
    gained = trial.energies.total - done.energies.total
    missed = abs(trial.external_work - done.external_work - gained)
    return missed / trial.external_work if trial.external_work else 0.0


def _next_over_last(chord: float, may_lengthen: bool) -> float:
    """The ratio of the next step to one with that chord's error, which goes as the step cubed."""
    ideal = np.cbrt(_CHORD_AIM / chord) if chord > 0 else np.inf
    return float(np.clip(ideal, _MOST_SHORTENING, _MOST_LENGTHENING if may_lengthen else 1))


def _surge(trial: Progress) -> float:
    """By what part t tops the line through the two steps before. A broken body takes any t."""
    if len(trial.trail) < 3 or trial.broken:
        return 0.0
    lengths, t, _ = Trail.of(trial.trail)
    before, last = np.diff(lengths)
    if before <= 0:
        return 0.0
    return float((t[2] - t[1] - (t[1] - t[0]) * last / before) / t.max())


def _hidden_peak(trial: Progress) -> float:
    """By how much the parabola through the last three steps tops the highest t or force."""
    lengths, t, forces = Trail.of(trial.trail)
    if len(lengths) < 3 or not np.all(np.diff(lengths) > 0):
        return 0.0
    curves, peaks = np.column_stack([t, forces]), np.array(trial.peaks[1:])
    along = (lengths - lengths[1]) / (lengths[2] - lengths[1])
    in_last_step = np.vander(np.linspace(0, 1, 11), 3) @ np.polyfit(along, curves, 2)
    fall_from_peak = np.where(curves[1] >= peaks, curves[1] - curves[2], 0)
    highest = np.maximum(in_last_step.max(axis=0), peaks + fall_from_peak / _FALL_PER_HIDDEN)
    # Under a load with no net force the reactions may all be rounding errors.
    matters = np.append(True, trial.large_forces & (trial.force != "t")) & (peaks > 0)
    return float((highest[matters] / peaks[matters] - 1).max(initial=0))
