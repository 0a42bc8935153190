"""The t at which loads that are linear in it first cause damage."""

import math

import numpy as np

from ...support.parallel import anywhere, greatest_of
from ..state.state import State
from .load_line import LoadLine
from .shield import shielded_cells
from .subproblems import Subproblems

# The first step stops just short of the elastic limit, so that it is elastic for certain.
_SHORT_OF_THE_LIMIT = 0.9999
# The onset is sought from this part of the end on, and found to this part of itself.
_EARLIEST, _PRECISION = 1e-12, 1e-5
# With contact each try is a solve, so it is enough that the stress is this near to the limit.
_NEAR_ENOUGH, _TRIES = 0.01, 60


def onset(solvers: Subproblems, end: float, guess: float) -> float:
    """u is left at its value there. A law with no elastic limit goes to half of its strength."""
    state, line = solvers.state, LoadLine(solvers, end)
    if state.problem.fixtures:
        return _by_solving(state, line, guess, end)
    zero = np.zeros_like(state.u.dat.data_ro)
    start = zero if line.is_proportional else line.balance(0.0, zero, exact=True)
    rate = (line.balance(end, start, exact=True) - start) / end
    if state.contact and state.contact.has_closed_a_gap():
        return _by_solving(state, line, guess, end)
    limit = _limits(state)

    def damages(t: float) -> bool:
        state.move_to(start + t * rate)
        return anywhere(state.comm, state.meter.stresses().driving_density > limit)

    low, high = _EARLIEST * end, end
    if damages(low):
        low = high = 0.0
    elif not damages(high):
        low = end
    while high > (1 + _PRECISION) * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if damages(middle) else (middle, high)
    state.move_to(start + low * rate)
    return low


def _limits(state: State) -> np.ndarray:
    """Of the driving density, in this rank's cells."""
    elastic = state.domain.cell_field(lambda properties: properties.elastic_density).dat.data_ro
    limit = np.where(elastic > 0, _SHORT_OF_THE_LIMIT * elastic, state.domain.peak_density / 4)
    factors = state.physics.toughness_factors
    return limit if factors is None else limit * factors


def _by_solving(state: State, line: LoadLine, t: float, end: float) -> float:
    """The secant method, within a bracket, as contact is not linear."""
    limit, aim = _limits(state), 1 - _NEAR_ENOUGH / 2

    def stress_at(t: float) -> float:
        """The greatest, in units of the limit."""
        line.balance(t, state.u.dat.data_ro, exact=False)
        driving = np.where(shielded_cells(state), 0, state.meter.stresses().driving_density)
        return math.sqrt(max(greatest_of(state.comm, driving / limit), 0))

    last = 0.0, 0.0 if line.is_proportional else stress_at(0.0)
    low, high = 0.0, math.inf if last[1] < 1 else 0.0
    for _ in range(_TRIES if high else 0):
        stress = stress_at(t)
        if stress <= 1 and (stress >= 1 - _NEAR_ENOUGH or t == end):
            return t
        low, high = (t, high) if stress < 1 else (low, t)
        if high <= (1 + _PRECISION) * low:
            break
        slope, last = (stress - last[1]) / (t - last[0]), (t, stress)
        t = min(t + (aim - stress) / slope, end) if slope > 0 else math.nan
        if not low < t < high:
            t = min((low + high) / 2, end)
    stress_at(low)
    return low
