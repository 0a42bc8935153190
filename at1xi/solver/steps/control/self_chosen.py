"""Steps that shorten near the onset of damage, a peak or a jump, and then grow again."""

import bisect
from dataclasses import replace

import numpy as np

from ....errors import ConvergenceError
from ...progress import Progress, Trail
from ...state.state import State
from ...step import Energies
from .base import ROUNDING, Control, Target, TooLong, equal_parts

# A step may dissipate this part of the strain energy. That is about the part by which it leaves
# the force below an elastic step's.
_DISSIPATION, _AT_ONSET = 0.05, 0.005
# Sweeps overshoot and come back, so a step is stopped midway only at this many times that part.
_HOPELESS = 1.5
# A surface energy below this part of the strain energy is rounding.
_INTACT = 1e-9
# Near its highest value so far, a force may fall this far short of the line of the last two steps.
_BEND = 0.004
# A crack that grows by less than this part of itself has only settled.
_SETTLING = 1e-4
# The next step aims at this part of the length that would just pass, within these factors.
_SAFETY, _MOST_SHORTENING, _MOST_LENGTHENING = 0.8, 0.5, 4


class _Watched(Target):
    """Gives up once a crack runs, rather than after the hundreds of sweeps that it would take."""

    def __init__(self, t: float, done: Progress) -> None:
        super().__init__(t, may_shorten=True)
        self._done = done

    def watch(self, state: State) -> None:
        super().watch(state)
        if _dissipation(self._done, state.meter.measure().energies) > _HOPELESS * _DISSIPATION:
            raise TooLong("it dissipates too much")

    def on_collapse(self, state: State) -> None:
        raise TooLong("it passes the limit load")


def _dissipation(done: Progress, now: Energies) -> float:
    gain = now.surface + now.penalty - done.surface_energy - done.penalty_energy
    # Also against the peak, as the tail of a curve needs no more detail than its top.
    stored = max(now.strain, done.strain_energy, done.peak_strain_energy / 4)
    return gain / stored if stored else 0.0


class SelfChosen(Control):
    """Every one of `times` is reached. Initial cracks take their profile in a first, short step."""

    def __init__(self, times: list[float], least: float, cracked: bool) -> None:
        self._times, self._least = times, least
        self._first = least if cracked else np.inf
        # The length that the step was meant to have, and the one that fits before a listed time.
        self._length = self._taken = 0.0
        self._shortened = self._is_shortest = False

    def next(self, done: Progress, longest: float) -> Target | None:
        index = bisect.bisect(self._times, done.t) if done.number else 0
        if index == len(self._times):
            return None
        if not self._shortened:
            self._length = (done.increment or np.inf) if done.number else self._first
        room = self._times[index] - done.t
        most_parts = int(room / self._least + ROUNDING)
        parts = min(equal_parts(room, self._length), most_parts)
        parts = max(parts, equal_parts(room, longest))
        self._taken, self._is_shortest = room / parts, parts >= most_parts or room < 2 * self._least
        t = self._times[index] if parts == 1 else done.t + self._taken
        return Target(t) if self._is_shortest else _Watched(t, done)

    def retreat(self, done: Progress, error: ConvergenceError) -> None:
        if self._is_shortest:
            raise ConvergenceError(
                f"the step from t = {done.t:g} did not converge, even with safer settings and an "
                f"increment of loading.min_step: {error}"
            ) from error
        self._length, self._shortened = self._taken / 2, True

    def review(self, done: Progress, trial: Progress) -> Progress:
        is_intact = done.surface_energy <= _INTACT * done.peak_strain_energy
        allowed = _AT_ONSET if is_intact else _DISSIPATION
        excess = max(_dissipation(done, trial.energies) / allowed, _bend(done, trial) / _BEND)
        if excess > 1 and not self._is_shortest:
            raise TooLong("it could hide a peak")
        factor = _next_over_last(excess, may_lengthen=not self._shortened)
        planned = self._length if factor > 1 and np.isfinite(self._length) else self._taken
        self._shortened = False
        return replace(trial, increment=float(min(factor * planned, self._times[-1])))


def _next_over_last(excess: float, may_lengthen: bool) -> float:
    """The ratio of the next step to one whose error was `excess` times what is allowed.

    Those errors go as the step squared.
    """
    ideal = _SAFETY / np.sqrt(excess) if excess > 0 else np.inf
    return float(np.clip(ideal, _MOST_SHORTENING, _MOST_LENGTHENING if may_lengthen else 1))


def _bend(done: Progress, trial: Progress) -> float:
    """How much higher than at the step's ends a force may have been, as a part of its peak."""
    if not done.trail:
        return 0.0
    unloaded = np.zeros(len(trial.peaks))
    trail, peaks = Trail.of([unloaded, *trial.trail][-3:]), Trail.of(trial.peaks).forces
    (t0, t1, t2), (f0, f1, _) = trail.t, trail.forces
    if t1 <= t0 or not peaks.any():
        return 0.0
    # The line is no guide to a force that the loads themselves turn round, without any damage.
    if trial.dissipated_length - done.dissipated_length <= _SETTLING * trial.dissipated_length:
        return 0.0
    line, matters = f1 + (f1 - f0) * (t2 - t1) / (t1 - t0), trial.large_forces
    return float(((line - peaks)[matters] / peaks[matters]).max())
