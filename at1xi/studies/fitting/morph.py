"""A run's curve at another place, by the scaling laws and by the runs around it."""

from collections.abc import Sequence

import numpy as np

from .polyline import least_level, rise_of
from .trials import Trial
from .unknowns import Unknowns

# Of the peak. Below these a curve's rise and its fall change as they do there.
_FOOT, _LEAST = 0.2, 0.03


class Morph:
    """The differences between `slopes[0]` and the other `slopes` say how the shape changes; without
    them it does not. Curves are compared at equal parts of their peaks, on the rise and on the
    fall, and the logarithms of the peak and of the displacements there are linear in the place.
    """

    def __init__(self, unknowns: Unknowns, anchor: Trial, slopes: Sequence[Trial]) -> None:
        self._unknowns, self._anchor = unknowns, anchor
        curve = anchor.response.curve
        self._slack = rise_of(curve).slack
        self._rates = np.zeros((len(anchor.place), *curve.shape))
        if not slopes:
            return
        least = max(_LEAST, *(least_level(own.response.curve) for own in slopes))
        base, *others = (self._logarithms(own, least) for own in slopes)
        steps = [unknowns.shaping.T @ (own.place - slopes[0].place) for own in slopes[1:]]
        by_place = unknowns.shaping @ np.linalg.inv(steps)
        self._rates = np.tensordot(by_place, np.array(others) - base, axes=1)

    def _logarithms(self, trial: Trial, least: float) -> np.ndarray:
        """Of a displacement and a force, for each point of the anchor's curve."""
        force = self._anchor.response.curve[:, 1]
        levels, is_rising = force / force.max(), np.arange(len(force)) <= force.argmax()
        curve = trial.response.curve
        top, peak = curve[:, 1].argmax(), curve[:, 1].max()
        moved, own_levels = curve[:, 0] - rise_of(curve).slack, curve[:, 1] / peak
        rising = np.interp(
            levels.clip(_FOOT), np.maximum.accumulate(own_levels[: top + 1]), moved[: top + 1]
        )
        falling = np.interp(
            -levels.clip(least), -np.minimum.accumulate(own_levels[top:]), moved[top:]
        )
        # A snap-back may lead almost to the origin.
        found = np.where(is_rising, rising, falling).clip(0.01 * moved[top])
        stretch = self._unknowns.stretch(self._anchor.place - trial.place)
        return np.asarray(np.log(np.column_stack([found, np.full(len(found), peak)]) * stretch))

    def at(self, place: np.ndarray) -> np.ndarray:
        change, start = place - self._anchor.place, np.array([self._slack, 0])
        reshaped = (self._anchor.response.curve - start) * np.exp(
            np.tensordot(change, self._rates, 1)
        )
        return np.asarray((reshaped + start) * self._unknowns.stretch(change))
