"""Loads that are linear in t, and the t at which they first cause damage."""

import numpy as np

from ...setup.loads import Load
from ...support.parallel import anywhere
from .subproblems import Subproblems

# The first step stops just short of the elastic limit, so that it is elastic for certain.
_SHORT_OF_THE_LIMIT = 0.9999
# The onset is sought from this part of the end on, and found to this part of itself.
_EARLIEST, _PRECISION = 1e-12, 1e-5


class LoadLine:
    """The loads on one mesh, as a constant and a part that goes with t."""

    def __init__(self, solvers: Subproblems, end: float) -> None:
        self._solvers, state = solvers, solvers.state
        self._first, self._last = state.loads.at(0.0), state.loads.at(end)
        added = state.model.added
        has_constant = any(part.any() for part in self._first.parts)
        self.is_proportional = not (
            anywhere(state.comm, has_constant) or added.free_strains or added.energies
        )
        """Whether u goes with t, at a fixed v."""

    def at(self, t: float) -> Load:
        along = t / self._last.t
        parts = zip(self._first.parts, self._last.parts, strict=True)
        return Load(t, *(first + along * (last - first) for first, last in parts))

    def balance(self, t: float, start: np.ndarray, exact: bool) -> np.ndarray:
        """u under the loads at t, with the present v."""
        state, load = self._solvers.state, self.at(t)
        state.u.dat.data_wo[:] = np.where(state.loads.held, load.displacements, start)
        state.physics.set_drives(load.drives)
        self._solvers.balance(load.forces, exact)
        return np.asarray(state.u.dat.data_ro.copy())


def onset(solvers: Subproblems, end: float) -> float:
    """The t at which damage is about to start, with u left at its value there.

    A law with no elastic limit is taken to half of its strength.
    """
    state, line = solvers.state, LoadLine(solvers, end)
    zero = np.zeros_like(state.u.dat.data_ro)
    start = zero if line.is_proportional else line.balance(0.0, zero, exact=True)
    rate = (line.balance(end, start, exact=True) - start) / end
    elastic = state.domain.cell_field(lambda properties: properties.elastic_density).dat.data_ro
    peak = state.domain.cell_field(lambda properties: properties.peak_density).dat.data_ro
    limit = np.where(elastic > 0, _SHORT_OF_THE_LIMIT * elastic, peak / 4)
    if (factors := state.physics.toughness_factors) is not None:
        limit = limit * factors

    def damages(t: float) -> bool:
        state.u.dat.data_wo[:] = start + t * rate
        return anywhere(state.comm, state.meter.stresses().driving_density > limit)

    low, high = _EARLIEST * end, end
    if damages(low):
        low = high = 0.0
    elif not damages(high):
        low = end
    while high > (1 + _PRECISION) * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if damages(middle) else (middle, high)
    state.u.dat.data_wo[:] = start + low * rate
    return low
