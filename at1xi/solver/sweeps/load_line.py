"""Loads that are linear in t, and how u answers them."""

import math
from contextlib import nullcontext

import numpy as np

from ...setup.loads import Load
from ...support.parallel import anywhere
from .subproblems import Subproblems

# Beside a constant load t may be near 0, so its scale is at least this part of its end.
_LEAST_SCALE = 1e-3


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
        """Whether u goes with t, at a fixed v, but for the gaps that it closes."""
        self._rate = np.zeros_like(state.u.dat.data_ro)
        self._offset: np.ndarray | None = None
        # The part of t that strains the body. The rest has closed gaps.
        self._straining = 1.0

    def at(self, t: float) -> Load:
        along = t / self._last.t
        parts = zip(self._first.parts, self._last.parts, strict=True)
        return Load(t, *(first + along * (last - first) for first, last in parts))

    def balance(self, t: float, start: np.ndarray, exact: bool) -> np.ndarray:
        """u under the loads at t, with the present v."""
        state, load = self._solvers.state, self.at(t)
        state.u.dat.data_wo[:] = np.where(state.loads.held, load.displacements, start)
        state.apply(load)
        self._solvers.balance(load.forces, exact)
        return np.asarray(state.u.dat.data_ro.copy())

    def scale_of(self, t: float) -> float:
        """About the change of t that would double the stress."""
        usual = t if self.is_proportional else max(t, _LEAST_SCALE * self._last.t)
        return usual * self._straining

    def tangent(self, u: np.ndarray, t: float, exact: bool) -> np.ndarray:
        """du/dt, by a second solve, at the present v and with no tie opening or closing."""
        state, apart = self._solvers.state, (self.scale_of(t) or self._last.t) / 10
        with state.contact.kept_as_it_is() if state.contact else nullcontext():
            further = self.balance(t + apart, u + apart * self._rate, exact)
        self._rate = (further - u) / apart
        self._go_back_to(u)
        state.apply(self.at(t))
        return self._rate

    def _go_back_to(self, u: np.ndarray) -> None:
        self._solvers.state.move_to(u)

    def rate(self, u: np.ndarray, t: float, exact: bool) -> np.ndarray:
        """The same, or near enough: the sweeps end only when t has stopped changing."""
        if not (self.is_proportional and t):
            return self.tangent(u, t, exact)
        if self._offset is None:
            contact = self._solvers.state.contact
            has_offset = contact and contact.has_closed_a_gap()
            self._offset = self._taken_up_by_gaps(u, t, exact) if has_offset else np.zeros_like(u)
        return np.asarray((u - self._offset) / t)

    def _taken_up_by_gaps(self, u: np.ndarray, t: float, exact: bool) -> np.ndarray:
        """The part of u that does not go with t."""
        state, self._rate = self._solvers.state, u / t
        with_t, energies = t * self.tangent(u, t, exact), []
        for values in (with_t, u):
            state.move_to(values)
            energies.append(state.meter.measure().energies.strain)
        self._straining = min(math.sqrt(energies[1] / energies[0]), 1) if energies[0] else 1
        return np.asarray(u - with_t)
