"""The model of Carrara, Ambati, Alessi and De Lorenzis (doi:10.1016/j.cma.2019.112731).

The field `fatigue` is the sum of the rises of g(v) ψ⁺, and the toughness falls with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...model import Expr
from ...model.coupling import Coupling
from ...model.elasticity import Linear
from ...problem import Field, Problem
from ...problem.expression import evaluate
from ...problem.life import CYCLES, Standing, Tally
from ...problem.stepping import InCycles, Stepping
from .growth import CRACK_DENSITY, Growth
from .keys import Keys

if TYPE_CHECKING:
    from ...solver.state.body import Body

_FATIGUE, _STRESS = "fatigue", "fatigue_stress"
# g(v) ψ⁺ at the last step under the largest load, or under any; and under the least.
_DRIVE, _DRIVE_AT_LEAST = "fatigue_drive", "fatigue_drive_at_least_load"
# The solver needs some toughness.
_LEAST_FACTOR = 1e-12
# A jump may add this part to a cell's fatigue, which moves a crack by about a quarter of ξ. Cells
# with less than the second part of the busiest one's fatigue are judged as if they had that.
_MOST_RISE, _OF_THE_BUSIEST = 0.12, 0.25
# A jump cannot be undone for what the least load does after it. So where that load is the more
# harmful of the two, a jump is no more than this part of the life so far.
_UNSEEN = 0.02


@dataclass(frozen=True)
class Carrara(Keys):
    wears_the_body = True

    def factor(self, fatigue: np.ndarray) -> np.ndarray:
        """Of the toughness."""
        assert self.threshold is not None
        excess = np.maximum(fatigue / self.threshold, 1)
        root = 2 / (excess + 1) if self.slope is None else 1 - self.slope * np.log10(excess)
        return np.asarray(np.maximum(np.maximum(root, 0) ** 2, _LEAST_FACTOR))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if problem.aim is not None:
            raise InputError(
                f"accuracy: at1xi cannot choose the numerics for the {self.law} law of [fatigue], "
                "whose life depends on xi; give no accuracy, but length.xi or material.strength, "
                "the size of the mesh and adapt.h_min"
            )

    def fields(self, problem: Problem) -> Sequence[Field]:
        return [Field(name, in_cells=True) for name in (_FATIGUE, _DRIVE, CRACK_DENSITY)]


@dataclass(frozen=True)
class Jumped(Carrara):
    """Every cycle is alike, so a step stands for many."""

    def _least_load(self, problem: Problem) -> float | None:
        """Its t, unless the fields under it are those of the largest load times the ratio."""
        assert self.ratio is not None
        is_usual = isinstance(problem.material.elasticity, Linear)
        is_scaled = self.ratio > 0 and is_usual and not problem.fixtures
        return None if is_scaled or self.ratio == 0 else self.ratio

    def stepping(self, problem: Problem) -> Stepping:
        return InCycles(problem.loading, self.cycles, self.max_jump, self._least_load(problem))

    def check(self, problem: Problem) -> None:
        for name in problem.loading.given(*InCycles.REPLACES):
            problem.loading.refuse(
                name,
                "with fatigue.ratio at1xi chooses the steps, and the loads at t = 1 are a cycle's "
                "largest; remove it, or remove the ratio to step through each cycle",
            )
        super().check(problem)

    def fields(self, problem: Problem) -> Sequence[Field]:
        of_least = [Field(_DRIVE_AT_LEAST, in_cells=True)] * (self._least_load(problem) is not None)
        return [*super().fields(problem), *of_least]

    def couple(self, body: "Body") -> Coupling:
        return _Jumps(self, body)


@dataclass(frozen=True)
class Stepped(Carrara):
    """[loading] steps through each cycle."""

    def check(self, problem: Problem) -> None:
        if not problem.loading.given(*InCycles.REPLACES):
            self.refuse("ratio", "is missing; give it, or the steps of each cycle in [loading]")
        super().check(problem)

    def fields(self, problem: Problem) -> Sequence[Field]:
        shape = (*problem.kinematics.shape, problem.dimension)
        return [*super().fields(problem), Field(_STRESS, in_cells=True, shape=shape)]

    def couple(self, body: "Body") -> Coupling:
        return _Steps(self, body)

    def standing(self, tally: Tally) -> Standing:
        is_over = self.next_cycle(tally) > self.cycles
        return Standing(tally[CYCLES], "that is fatigue.cycles" * is_over)

    def next_cycle(self, tally: Tally) -> float:
        return float(max(tally["legs"]) // 2 + 1)


class _Weakening(Coupling):
    def __init__(self, keys: Carrara, body: "Body") -> None:
        self._keys, self._body = keys, body
        self._factor, self._growth = body.cell_function(), Growth(body)
        self._factor_in_step = np.ones(0)

    def _now(self, name: str) -> np.ndarray:
        return np.asarray(self._body.fields[name].dat.data)

    def _before(self, name: str) -> np.ndarray:
        return np.asarray(self._body.previous[name].dat.data_ro)

    def toughness_factor(self) -> Expr:
        return self._factor

    def refresh(self) -> None:
        self._factor.dat.data_wo[:] = self._keys.factor(self._now(_FATIGUE))

    def end_step(self) -> None:
        at_start = self._keys.factor(self._before(_FATIGUE))
        self._factor_in_step = np.sqrt(at_start * self._factor.dat.data_ro)
        self._growth.note_density()

    def _with_growth(self, earlier: Tally, cycles: float) -> Tally:
        of_growth = self._growth.by_stretches(
            earlier, cycles, self._factor_in_step, self._keys.range_over_peak
        )
        return {CYCLES: cycles, **of_growth}


class _Jumps(_Weakening):
    """The trapezoidal rule over the cycles, from a guess at the last rate.

    A step ends at a whole number of cycles, under the largest load. Where the least load has a
    step too, that ends half a cycle later, and amends the same jump.
    """

    def __init__(self, keys: Jumped, body: "Body") -> None:
        super().__init__(keys, body)
        self._ratio, self._start, self._end = keys.ratio or 0.0, 0.0, 0.0
        self._has_both = _DRIVE_AT_LEAST in body.fields

    def _rate(self) -> np.ndarray:
        """The rise in one cycle."""
        largest = self._now(_DRIVE)
        least = self._now(_DRIVE_AT_LEAST) if self._has_both else self._ratio**2 * largest
        return np.asarray(largest + least if self._ratio < 0 else np.abs(largest - least))

    def longest_step(self) -> float:
        body, fatigue, rate = self._body, self._now(_FATIGUE), self._rate()
        threshold, (_, fastest) = self._keys.threshold or 0.0, body.extremes(rate)
        if fastest <= 0:
            return math.inf
        busiest = body.extremes(fatigue[rate == fastest])[1]
        level = np.maximum(fatigue, max(threshold, _OF_THE_BUSIEST * busiest))
        room = _MOST_RISE * level + np.maximum(threshold - fatigue, 0)
        longest = 1 / body.extremes(rate / room)[1]
        if self._ratio < 0 and self._is_least_load_harmful():
            longest = min(longest, max(_UNSEEN * busiest, threshold - busiest) / fastest)
        return max(longest, 1.0)

    def _is_least_load_harmful(self) -> bool:
        least, largest = (
            self._body.extremes(self._now(name) / self._factor.dat.data_ro)[1]
            for name in (_DRIVE_AT_LEAST, _DRIVE)
        )
        return least > 1.001 * largest

    def begin_step(self, start: float, end: float) -> None:
        self._start, self._end = start, end
        if end.is_integer():
            self._now(_FATIGUE)[:] += (end - start) * self._rate()

    def end_step(self) -> None:
        super().end_step()
        guess, jump = self._rate(), math.floor(self._end) - self._start
        drive = _DRIVE if self._end.is_integer() else _DRIVE_AT_LEAST
        self._now(drive)[:] = self._body.degraded_energy()
        # The first cycle has no rate before it.
        self._now(_FATIGUE)[:] += (self._rate() - guess) * (jump / 2 if self._start else jump)

    def tally(self, earlier: Tally, t: float) -> Tally:
        return self._with_growth(earlier, float(math.floor(self._end)))


class _Steps(_Weakening):
    """A step's rise weakens the steps after it."""

    def end_step(self) -> None:
        super().end_step()
        drive, stress = self._body.degraded_energy(), self._body.stress().dat.data_ro
        lowest = self._before(_DRIVE) * _least_square(self._before(_STRESS), stress)
        self._now(_FATIGUE)[:] += np.maximum(drive - lowest, 0)
        self._now(_DRIVE)[:], self._now(_STRESS)[:] = drive, stress

    def tally(self, earlier: Tally, t: float) -> Tally:
        """A cycle is two legs of the load that turns round most often."""
        levels = self._levels(t)
        before = np.array(earlier["levels"]) if earlier else self._levels(0.0)
        headings = np.array(earlier.get("headings", 0 * levels))
        moves = np.abs(levels - before) > 1e-9 * np.abs([levels, before]).max(axis=0)
        new_headings = np.where(moves, np.sign(levels - before), headings)
        legs = earlier.get("legs", 0) + (new_headings != headings).astype(int)
        counted = {"levels": levels, "headings": new_headings, "legs": legs}
        own = self._with_growth(earlier, float((legs.max() + 1) // 2))
        return {**own, **{name: values.tolist() for name, values in counted.items()}}

    def _levels(self, t: float) -> np.ndarray:
        """A number for each load. Uneven weights keep one that is odd in space from vanishing."""
        problem, points = self._body.problem, self._body.samples
        weights = 1 + np.sin(np.arange(len(points)) ** 2) ** 2
        loads = [value for own in problem.loaded_sections for value in own.loads().values()]
        values = np.array([evaluate(own, points, t, "", strict=False) for own in [0.0, *loads]])
        return np.asarray(np.nan_to_num(values, posinf=0, neginf=0) @ weights)


def _least_square(before: np.ndarray, now: np.ndarray) -> np.ndarray:
    """In each cell, the least |σ|² between two steps as a part of the first, if it is in between.

    A stress that turns round passes through 0, even if no step is there to see it.
    """
    size = math.prod(now.shape[1:])
    start, change = before.reshape(len(now), size), (now - before).reshape(len(now), size)
    along, length = -np.sum(start * change, axis=1), np.sum(change**2, axis=1)
    dips = (along > 0) & (along < length)
    fall = np.divide(along**2, length * np.sum(start**2, axis=1), out=0 * along, where=dips)
    return np.asarray(1 - fall)
