"""The misfit at any place, from a few runs; and the place at which it is least."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from .morph import Morph
from .polyline import distances, landmarks, least_level, rise_of, without_snap_back
from .target import Target
from .trials import Trial
from .unknowns import Unknowns

# The most by which the scaling laws move a logarithm at once.
_FAR = 1.5
# The machine has at most this part of the measured compliance.
_SOFTEST = 0.9
# A point that lies further off than this, in the target's units, counts for less.
_OUTLIER = 0.1
# The peak may be off by this part without a penalty.
_PEAK_FREE = 0.1


class Estimate(NamedTuple):
    """`slack` is a part of the target's unit, and `compliance` a part of the measured one."""

    place: np.ndarray
    slack: float
    compliance: float

    def as_vector(self) -> np.ndarray:
        return np.array([*self.place, self.slack, self.compliance])

    @classmethod
    def of_vector(cls, vector: np.ndarray) -> "Estimate":
        return cls(vector[:-2], float(vector[-2]), float(vector[-1]))


@dataclass(frozen=True)
class Surrogate:
    """It stands for a run at any place, by a `Morph` of the anchor's curve."""

    unknowns: Unknowns
    target: Target
    anchor: Trial
    slopes: Sequence[Trial] = ()
    rise_weight: float = 1.0

    @cached_property
    def points(self) -> np.ndarray:
        """Those of the target that the anchor's run has gone far enough for."""
        return self.target.down_to(least_level(self.anchor.response.curve))

    @cached_property
    def is_straight(self) -> np.ndarray:
        """Which of the misfits are those of the straight rise."""
        return np.append(self.target.is_straight[: len(self.points)], False)

    @cached_property
    def weights(self) -> np.ndarray:
        return np.where(self.is_straight, self.rise_weight, 1.0)

    @cached_property
    def _morph(self) -> Morph:
        return Morph(self.unknowns, self.anchor, self.slopes)

    def curve(self, estimate: Estimate, stretch: np.ndarray | int = 1) -> np.ndarray:
        """As the machine would have recorded it."""
        curve = self._morph.at(estimate.place) * stretch
        curve[:, 0] += estimate.slack * self.target.units[0]
        curve[:, 0] += estimate.compliance * self.target.compliance * curve[:, 1]
        return without_snap_back(curve)

    def misfits(self, estimate: Estimate, stretch: np.ndarray | int = 1) -> np.ndarray:
        """The weighted distance of each point from the curve, and last a penalty on a peak that is
        far off. Without that, the points might be fitted by some other part of the curve.
        """
        units, curve = self.target.units, self.curve(estimate, stretch)
        off = np.log(curve[:, 1].max() / self.target.peak)
        penalty = np.sqrt(len(self.points)) * (off - np.clip(off, -_PEAK_FREE, _PEAK_FREE))
        apart = distances(self.points / units, curve / units)
        tempered = apart / (1 + (apart / _OUTLIER) ** 2) ** 0.25
        return np.asarray(self.weights * np.append(tempered, penalty))

    def aligned(self, compliance: float) -> Estimate:
        """With the peak and the stiffness of the target, as far as the scaling laws allow."""
        target, curve = self.target, self.anchor.response.curve
        rise = rise_of(curve)
        stronger = np.log(target.peak / curve[:, 1].max())
        softer = np.log((1 - compliance) * target.compliance / rise.compliance)
        wanted = np.array([stronger + softer, stronger])
        steps = np.linalg.lstsq(self.unknowns.stretch_by_scaling, wanted, rcond=1e-3)[0]
        change = self.unknowns.scaling @ steps
        slack = target.slack - rise.slack * self.unknowns.stretch(change)[0]
        return Estimate(self.anchor.place + change, slack / target.units[0], compliance)

    def best(self, start: Estimate, radius: float, frees_compliance: bool) -> Estimate:
        """The shape stays within `radius` of the anchor's."""
        count, shaping = len(start.place), self.unknowns.shaping if self.slopes else None
        axes = [np.append(axis, [0, 0]) for axis in self.unknowns.scaling.T]
        bounds = [(-_FAR, _FAR)] * len(axes)
        for axis in () if shaping is None else shaping.T:
            back = float(axis @ (self.anchor.place - start.place))
            axes.append(np.append(axis, [0, 0]))
            bounds.append((back - radius, back + radius))
        axes.append(np.eye(count + 2)[count])
        bounds.append((-np.inf, np.inf))
        if frees_compliance:
            axes.append(np.eye(count + 2)[count + 1])
            bounds.append((-start.compliance, _SOFTEST - start.compliance))
        low, high = np.transpose(bounds)

        def moved(steps: np.ndarray) -> Estimate:
            return Estimate.of_vector(start.as_vector() + (steps - 1) @ axes)

        def least(misfits: Callable[[Estimate], np.ndarray], steps: np.ndarray) -> Any:
            # The steps count from 1, as the optimiser takes their first size for its own reach.
            return least_squares(
                lambda own: misfits(moved(own)),
                steps,
                bounds=(low + 1, high + 1),
                diff_step=1e-6,
                xtol=1e-6,
                gtol=1e-12,
                max_nfev=60,
            )

        # The distances have false minima far from the fit, and the landmarks lead past those.
        starts = [np.clip(0, low, high) + 1]
        starts.append(least(self._off_the_landmarks, starts[0]).x)
        found = (least(self.misfits, own) for own in starts)
        return moved(min(found, key=lambda own: own.cost).x)

    def _off_the_landmarks(self, estimate: Estimate) -> np.ndarray:
        level = max(least_level(self.anchor.response.curve), least_level(self.points), 0.3)
        own, wanted = (landmarks(c, level) for c in (self.curve(estimate), self.target.rows))
        slack = (own.slack - wanted.slack) / self.target.units[0]
        return np.append(np.log(np.divide(own[1:], wanted[1:])), slack)
