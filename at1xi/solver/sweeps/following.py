"""The staggered loop with t as an unknown, for loads that are linear in t."""

from collections.abc import Callable

import numpy as np

from ...errors import ConvergenceError, OverloadError
from .load_line import LoadLine
from .newton import Newton, Proposal
from .staggered import Staggered
from .subproblems import Subproblems

# With u frozen, a crack can only widen. So t rises by at most this part in a sweep, and the crack
# gets its length over several. While next to none of that length is there, little can overshoot.
_RISE, _RISE_WHILE_IDLE, _IDLE = 0.1, 0.3, 0.95
# Parts of t's scale: the secant's first step, and one too short to matter.
_FIRST_STEP, _NO_STEP = 0.02, 1e-9
# The next sweep changes u, so it is enough to cut the miss to this part, or to that of the length.
_CUT_TO, _NO_MISS = 0.05, 1e-8
# t is near the path once a sweep changes it by less than this part of its scale.
_NEAR = 0.05
# Newton's method takes over once a sweep changes v by less than this.
_QUIET = 1e-2
# At the onset in an evenly stressed body the length has a kink, about which the secant circles.
_SECANT_STEPS, _HALVINGS = 15, 45


class BackAtZero(OverloadError):
    """The path would go on below t = 0, where the case gives no loads."""


class Following(Staggered):
    """Each v-step also finds the t, up to `end`, at which the dissipated length reaches `goal`.

    `length` is the step's part of that.
    """

    def __init__(
        self,
        solvers: Subproblems,
        t: float,
        accelerated: bool,
        goal: float,
        length: float,
        end: float,
    ) -> None:
        self._line, self._goal, self._length, self._end = LoadLine(solvers, end), goal, length, end
        super().__init__(solvers, self._line.at(t), accelerated)
        # Of the miss by t. It is kept from sweep to sweep, to start the secant method.
        self._slope = 0.0
        self._newton = Newton(solvers)
        self._proposal: Proposal | None = None
        # What the last sweep has found: du/dt, and by what part of its scale t was off.
        self._rate, self._surprise = np.zeros_like(self._state.u.dat.data_ro), np.inf
        self._holds_t = False

    def hold_t_once(self) -> None:
        """A predicted v has about the right length, but not yet the right shape. The t that would
        make up for that in the first sweep is further from the path than the predicted one."""
        self._holds_t = self._rough = True

    def _guess(self, v_before: np.ndarray, change: float) -> np.ndarray | None:
        # These sweeps solve for v in full, so any of them may be the last.
        self._rough, self._proposal = False, None
        if self._surprise >= _NEAR:
            # While t is far from the path, mixing carries the crack past its length. Then t drops,
            # the crack heals, and the sweeps go round in a circle.
            self._anderson.reject()
            return None
        mixed, state = super()._guess(v_before, change), self._state
        if not state.problem.kinematics.opens:
            # Mode III has wakes of nearly equal energy. Newton's steps end in others than sweeps
            # do, and the sharp series' error bars were measured on those of sweeps.
            return mixed
        if state.physics.act_in_sweeps or state.volumes:  # Newton's matrix lacks their answer.
            return mixed
        has_more_to_go = max(change, self._surprise) > state.problem.solver.tolerance
        if has_more_to_go and change < _QUIET and self.load.t < self._end:
            miss, bounds = state.meter.dissipated_length() - self._goal, (self._lower, self._upper)
            self._proposal = self._newton.propose(self.load.forces, bounds, miss, self._rate)
        return self._proposal.v if self._proposal else mixed

    def _try(self, guess: np.ndarray, to_beat: float) -> float | None:
        return super()._try(guess, to_beat + (2 * self._proposal.cost if self._proposal else 0))

    def _note_guess(self, was_kept: bool) -> None:
        if not self._proposal:
            super()._note_guess(was_kept)
        elif was_kept:
            self._newton.kept()
        else:
            self._newton.rejected()
            self._proposal = None

    def _relax_phase_field(self, to_beat: float) -> float:
        state, solvers, start = self._state, self._solvers, self.load.t
        u = state.u.dat.data_ro.copy()
        rate = self._rate = self._line.rate(u, start, not self._accelerated)

        def miss_at(t: float) -> float:
            """By how much the crack passes its goal, with u scaled to t and v relaxed."""
            self.load = self._line.at(t)
            state.apply(self.load)
            state.move_to(u + (t - start) * rate)
            solvers.phase_field.solve(self._lower, self._upper, exact=not self._accelerated)
            return state.meter.dissipated_length() - self._goal

        scale, first = self._line.scale_of(start), start
        if self._proposal:
            change = float(np.clip(self._proposal.change_of_t, -2 * _RISE * scale, _RISE * scale))
            first = min(max(start + change, 0), self._end)
        t, miss = (first, miss_at(first)) if self._holds_t else self._seek(miss_at, first)
        self._surprise, self._holds_t = abs(t - first) / (scale or np.inf), False
        # Only now: with a small ζ, a ξ that moved with v would make the length jump as t rises.
        solvers.update_length()
        if t == 0 and miss > self._length:
            raise BackAtZero("the loads of t = 0 alone drive the crack")
        return self._potential()

    def _seek(self, miss_at: Callable[[float], float], start: float) -> tuple[float, float]:
        """The t that this sweep can reach towards a miss of 0, and the miss that is left there."""
        t, miss, scale = start, miss_at(start), self._line.scale_of(start)
        rise = _RISE_WHILE_IDLE if miss < -_IDLE * self._length else _RISE
        lowest = start - scale / 2 if self._line.is_proportional else 0.0
        highest = min(start + rise * scale, self._end)
        enough = max(_CUT_TO * abs(miss), _NO_MISS * self._length)
        too_low, too_high = -np.inf, np.inf
        for tries in range(_SECANT_STEPS + _HALVINGS):
            too_low, too_high = (t, too_high) if miss < 0 else (too_low, t)
            step = -miss / self._slope if self._slope else -np.sign(miss) * _FIRST_STEP * scale
            new = float(np.clip(t + step, lowest, highest))
            if tries >= _SECANT_STEPS and np.isfinite(too_high - too_low):
                new = (too_low + too_high) / 2
            if abs(miss) <= enough or abs(new - t) <= _NO_STEP * scale:
                return t, miss
            new_miss = miss_at(new)
            slope = (new_miss - miss) / (new - t)
            if slope <= 0:  # Inexact solves can hide a small change, so the next step is longer.
                slope = self._slope / 4 or abs(miss) / scale
            t, miss, self._slope = new, new_miss, slope
        raise ConvergenceError("no t gives the crack its length")
