"""Steps that shorten near the onset of damage, a peak or a jump, and then grow again."""

import bisect
from dataclasses import replace

import numpy as np

from ...errors import ConvergenceError
from ..discretisation import Discretisation
from ..progress import Progress
from .base import Control, Target, TooLong

# A step may dissipate this part of the strain energy. That is about the part by which it leaves
# the force below an elastic step's.
_DISSIPATION, _AT_ONSET = 0.05, 0.005
# Near its highest value so far, a force may fall this far short of the line of the last two steps.
_BEND = 0.004


class _Watched(Target):
    """Gives up once a crack runs, rather than after the hundreds of sweeps that it would take."""

    def __init__(self, t: float, done: Progress) -> None:
        super().__init__(t)
        self._done = done

    def watch(self, state: Discretisation) -> None:
        if _dissipation(self._done, state.meter.measure()[0]) > 1.5 * _DISSIPATION:
            raise TooLong("it dissipates too much")


def _dissipation(done: Progress, energies: tuple[float, float, float]) -> float:
    strain, surface, penalty = energies
    gain = surface + penalty - done.surface_energy - done.penalty_energy
    # Against the peak, as the tail of a curve needs no more detail than its top.
    return gain / (max(strain, done.strain_energy, done.peak_strain_energy / 4) or np.inf)


class SelfChosen(Control):
    """Every one of `times` is reached. Initial cracks take their profile in a first, short step."""

    def __init__(self, times: list[float], least: float, cracked: bool) -> None:
        self._times, self._least = times, least
        self._first = least if cracked else np.inf
        self._length = self._taken = 0.0
        self._shortened = self._is_shortest = False

    def next(self, done: Progress) -> Target | None:
        index = bisect.bisect(self._times, done.t) if done.number else 0
        if index == len(self._times):
            return None
        if not self._shortened:
            self._length = (done.increment or np.inf) if done.number else self._first
        room = self._times[index] - done.t
        # Equal parts, so that no sliver is left before the listed time.
        parts = max(int(np.ceil(room / self._length - 1e-6)), 1)
        parts = max(min(parts, int(room / self._least + 1e-6)), 1)
        self._taken = room / parts
        self._is_shortest = parts == int(room / self._least + 1e-6) or room < 2 * self._least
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
        energies = trial.strain_energy, trial.surface_energy, trial.penalty_energy
        is_intact = done.surface_energy <= 1e-9 * done.peak_strain_energy
        excess = max(
            _dissipation(done, energies) / (_AT_ONSET if is_intact else _DISSIPATION),
            _bend(done, trial) / _BEND,
        )
        if excess > 1 and not self._is_shortest:
            raise TooLong("it could hide a peak")
        factor = np.clip(0.8 / np.sqrt(max(excess, 1e-9)), 0.5, 1 if self._shortened else 4)
        planned = self._length if factor > 1 and np.isfinite(self._length) else self._taken
        self._shortened = False
        return replace(trial, increment=float(min(factor * planned, self._times[-1])))


def _bend(done: Progress, trial: Progress) -> float:
    """How much higher than at the step's ends a force may have been, as a part of its peak."""
    if not done.trail:
        return 0.0
    points = np.array([np.zeros(len(trial.peaks)), *trial.trail])[-3:, 1:]
    (t0, t1, t2), (f0, f1) = points[:, 0], points[:2, 1:]
    peaks = np.array(trial.peaks[2:])
    if t1 <= t0 or not peaks.any():
        return 0.0
    # The line is no guide to a force that the loads themselves turn round, without any damage.
    if trial.dissipated_length - done.dissipated_length <= 1e-4 * trial.dissipated_length:
        return 0.0
    line = f1 + (f1 - f0) * (t2 - t1) / (t1 - t0)
    matters = peaks > 0.2 * peaks.max()
    return float(((line - peaks)[matters] / peaks[matters]).max())
