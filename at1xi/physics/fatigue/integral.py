"""Paris' law, integrated along the steps of a brittle crack's path."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# In ξ: the cost from which a tip's damage has formed. Then the stretch of path over which a crack's
# cost is compared with its length, and whose trend is taken back to the start; and the least of it.
_STEADY, _WINDOW, _ENOUGH = 1.4, 12.0, 6.0
# That trend is straight, so t may change by no more than this factor along it.
_SMOOTH = 1.5
# Of each step, for the quadrature.
_PARTS = 32


class Point(NamedTuple):
    """A step. The lengths are each tip's, since the first step."""

    t: float
    cost: float
    """The length that the dissipated energy stands for."""
    length: float
    """Along the crack's centre line."""
    toughness: float
    """√(E′ Gc) where the step has cracked the body."""


class Curve(NamedTuple):
    """From the start of a sharp crack: its growth, and the t and the K at which it runs."""

    growth: np.ndarray
    t: np.ndarray
    toughness: np.ndarray
    cost_of_a_length: float
    """In Gc, at the end."""
    is_settled: bool
    """Whether the path is long enough for that to be known."""

    @property
    def k(self) -> np.ndarray:
        """Under the loads of t = 1."""
        return np.asarray(self.toughness / self.t)


def sharp_curve(points: Sequence[Point], xi: float) -> Curve | None:
    """None until two steps have had a steady tip."""
    t, cost, length, toughness = np.transpose(points)
    steady = np.flatnonzero(cost >= _STEADY * xi)
    if len(steady) < 2:
        return None
    first = steady[0]
    excess = _costs_of_a_length(cost[first:], length[first:], xi)
    growth = np.append(0, np.cumsum(np.diff(cost[first:]) / excess[1:]))

    log_t = np.log(t[first:])
    is_near = (growth <= _WINDOW * xi) & (np.abs(log_t - log_t[0]) <= math.log(_SMOOTH))
    near = max(int(np.append(is_near, False).argmin()), 2)
    trend = np.polynomial.Polynomial.fit(growth[:near], log_t[:near], 1)
    # While its damage forms, a tip is driven by less than Gc, and goes further for its cost.
    behind = 0.0
    for step in range(first, 0, -1):
        share = t[step] * t[step - 1] / math.exp(2 * trend(-behind))
        behind += (cost[step] - cost[step - 1]) / (excess[0] * share)
    toughness = toughness[first:] * np.sqrt(excess)
    return Curve(
        np.append(0, behind + growth),
        np.append(math.exp(trend(-behind)), t[first:]),
        np.append(toughness[0], toughness),
        float(excess[-1]),
        bool(cost[-1] - cost[first] >= _ENOUGH * xi),
    )


def _costs_of_a_length(cost: np.ndarray, length: np.ndarray, xi: float) -> np.ndarray:
    """At each step, over the window behind it; or within the first, over that one.

    A centre line's end is uncertain by a part of ξ, so a shorter path is trusted less.
    """
    slopes, window = [], _WINDOW * xi
    first_end = min(int(np.searchsorted(cost, cost[0] + window)), len(cost) - 1)
    for end in np.maximum(np.arange(len(cost)), first_end):
        start = max(min(int(np.searchsorted(cost, cost[end] - window)), end) - 1, 0)
        own = slice(start, end + 1)
        trust = min((cost[end] - cost[start]) / (_ENOUGH * xi), 1)
        slopes.append(1 + trust * (np.polyfit(cost[own], length[own], 1)[0] - 1))
    return 1 / np.maximum(slopes, 0.1)


class Integral(NamedTuple):
    """Up to the curve's end, or to where the crack runs under the loads of t = 1."""

    cycles: float
    growth: float
    is_critical: bool


def integrate(
    curve: Curve, coefficient: float, exponent: float, range_over_peak: float
) -> Integral:
    """Between the steps, the logarithms of t and K are linear in the growth."""
    count = len(curve.t)
    places = np.interp(np.arange(0, count - 1 + 1e-9, 1 / _PARTS), range(count), curve.growth)
    log_t = np.interp(places, curve.growth, np.log(curve.t))
    runs = np.flatnonzero(log_t <= 0)
    if len(runs):
        last = runs[0]
        end = np.interp(0, log_t[[last, last - 1]], places[[last, last - 1]]) if last else 0.0
        places = np.append(places[:last], end)
    log_k = np.interp(places, curve.growth, np.log(range_over_peak * curve.k))
    cycles = np.trapezoid(np.exp(-exponent * log_k - math.log(coefficient)), places)
    return Integral(float(cycles), float(places[-1]), bool(len(runs)))
