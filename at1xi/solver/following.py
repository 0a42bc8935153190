"""The staggered loop with t as an unknown, for loads that are linear in t."""

import numpy as np

from ..errors import ConvergenceError, OverloadError
from ..setup.loads import Load
from .discretisation import Discretisation
from .staggered import Staggered

# With u frozen, a crack can only widen. So t rises by at most this part in a sweep, and the crack
# gets its length over several.
_RISE = 0.1
# At the onset in an evenly stressed body the length has a kink, about which the secant circles.
_SECANT_STEPS, _HALVINGS = 15, 45


class BackAtZero(OverloadError):
    """The path would go on below t = 0, where the case gives no loads."""


class _Line:
    """The loads on one mesh, as a constant and a part that goes with t."""

    def __init__(self, state: Discretisation, end: float) -> None:
        self._state, self._ends = state, (state.loads.at(0.0), state.loads.at(end))
        constant = sum(float(np.abs(part).sum()) for part in self._ends[0][1:])
        self.is_proportional = not state.least(np.array([-constant]))

    def at(self, t: float) -> Load:
        s = t / self._ends[1].t
        return Load(
            t, *(a + s * (b - a) for a, b in zip(*(end[1:] for end in self._ends), strict=True))
        )

    def balance(self, t: float, start: np.ndarray, exact: bool) -> np.ndarray:
        """u under the loads at t, with the present v."""
        state, load = self._state, self.at(t)
        state.u.dat.data_wo[:] = np.where(state.loads.held, load.displacements, start)
        state.press(load)
        state.balance(load.forces, exact)
        return np.asarray(state.u.dat.data_ro.copy())


def onset(state: Discretisation, end: float) -> float:
    """The t at which damage is about to start, with u left at its value there.

    A law with no elastic limit is taken to half of its strength.
    """
    line = _Line(state, end)
    zero = np.zeros_like(state.u.dat.data_ro)
    start = zero if line.is_proportional else line.balance(0.0, zero, exact=True)
    rate = (line.balance(end, start, exact=True) - start) / end
    elastic, peak = (state.cell_field(f"{at}_density").dat.data_ro for at in ("elastic", "peak"))
    limit = np.where(elastic > 0, 0.9999 * elastic, peak / 4)

    def damages(t: float) -> bool:
        state.u.dat.data_wo[:] = start + t * rate
        return state.least(limit - state.meter.stress_table()[:, 0]) < 0

    low, high = 1e-12 * end, end
    if damages(low) or not damages(high):
        low = high = 0.0 if damages(low) else end
    while high > (1 + 1e-5) * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if damages(middle) else (middle, high)
    state.u.dat.data_wo[:] = start + low * rate
    return low


class Following(Staggered):
    """Each v-step also finds the t, up to `end`, at which the dissipated length reaches `goal`.

    `length` is the step's part of that.
    """

    def __init__(
        self,
        state: Discretisation,
        t: float,
        accelerated: bool,
        goal: float,
        length: float,
        end: float,
    ) -> None:
        self._line, self._goal, self._length, self._end = _Line(state, end), goal, length, end
        super().__init__(state, self._line.at(t), accelerated)
        self._rate = np.zeros_like(state.u.dat.data_ro)
        self._slope = 0.0

    def _find_rate(self, u: np.ndarray, t: float) -> None:
        """du/dt at the present v."""
        if self._line.is_proportional:
            self._rate = u / t
        else:
            apart = max(t, 1e-3 * self._end) / 10
            further = self._line.balance(t + apart, u + apart * self._rate, not self._accelerated)
            self._rate = (further - u) / apart

    def _relax_phase_field(self, to_beat: float) -> float:
        state, start = self._state, self.load.t
        u = state.u.dat.data_ro.copy()
        self._find_rate(u, start)

        def miss_at(t: float) -> float:
            self.load = self._line.at(t)
            state.press(self.load)
            state.u.dat.data_wo[:] = u + (t - start) * self._rate
            state.phase_field.solve(self._lower, self._upper, exact=not self._accelerated)
            return state.meter.dissipated_length() - self._goal

        t, miss = start, miss_at(start)
        scale = max(start, 1e-3 * self._end * (not self._line.is_proportional))
        # Far from any damage little can overshoot.
        idle = miss < -0.95 * self._length
        bounds = (
            start / 2 * self._line.is_proportional,
            min(start + (0.3 if idle else _RISE) * scale, self._end),
        )
        enough = max(0.05 * abs(miss), 1e-8 * self._length)
        short, long = -np.inf, np.inf
        for tries in range(_SECANT_STEPS + _HALVINGS):
            short, long = (t, long) if miss < 0 else (short, t)
            step = -miss / self._slope if self._slope else -np.sign(miss) * 0.02 * scale
            new = float(np.clip(t + step, *bounds))
            if tries >= _SECANT_STEPS and np.isfinite(long - short):
                new = (short + long) / 2
            if abs(miss) <= enough or abs(new - t) <= 1e-9 * scale:
                break
            new_miss = miss_at(new)
            slope = (new_miss - miss) / (new - t)
            # Inexact solves can hide a small change.
            self._slope = slope if slope > 0 else self._slope / 4 or abs(miss) / scale
            t, miss = new, new_miss
        else:
            raise ConvergenceError("no t gives the crack its length")
        # Only now: with a small ζ, a ξ that moved with v would make the length jump as t rises.
        state.update_length()
        if t == 0 and miss > self._length:
            raise BackAtZero("the loads of t = 0 alone drive the crack")
        return self._potential()
