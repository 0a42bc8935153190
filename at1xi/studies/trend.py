"""The limit of a series of noisy values, each about a fixed part nearer to it than the last.

`converge` extrapolates from three fine runs. Pilot runs are coarse, so here all of them are fitted,
and each ratio counts by how well it fits and how usual it is.
"""

import math
from collections.abc import Sequence

import numpy as np

from .limit import Estimate, Habit

_RATIOS = np.linspace(0.25, 0.8, 56)
# Most series have a ratio this near to the usual one. A slender specimen's is far lower.
_USUAL_SPREAD = 0.03
# A value with the relative error e departs from the geometric series by about this times e².
_BEND = 0.3
# The error is this many standard deviations, with the habit's offset besides.
_DEVIATIONS = 1.3


def trend(values: Sequence[float], habit: Habit) -> Estimate:
    """Of two or more values."""
    series = np.array(values)
    rough = series[-1] + (series[-1] - series[-2]) * habit.ratio / (1 - habit.ratio)
    noise = abs(rough) * np.hypot(habit.scatter, _BEND * (series / rough - 1) ** 2)
    limits, variances, misfits = np.transpose([_fit(series, noise, ratio) for ratio in _RATIOS])
    usualness = (1 + ((_RATIOS - habit.ratio) / _USUAL_SPREAD) ** 2) ** -1.5
    weights = usualness * np.exp((misfits.min() - misfits) / 2)
    value = float(np.average(limits, weights=weights))
    variance = np.average(variances + (limits - value) ** 2, weights=weights)
    # Values that scatter more than they should widen the error by as much.
    variance *= max(misfits.min() / max(len(series) - 2, 1), 1)
    return Estimate(value, math.hypot(_DEVIATIONS * math.sqrt(variance), habit.offset * value))


def _fit(series: np.ndarray, noise: np.ndarray, ratio: float) -> tuple[float, float, float]:
    """By weighted least squares: the limit, its variance, and the sum of the squared misfits."""
    count = len(series)
    terms = np.column_stack([np.ones(count), ratio ** np.arange(count)]) / noise[:, None]
    covariance = np.linalg.inv(terms.T @ terms)
    fitted = covariance @ terms.T @ (series / noise)
    return fitted[0], covariance[0, 0], float(np.sum((terms @ fitted - series / noise) ** 2))
