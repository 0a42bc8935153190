"""The ways in which [loading] can give the steps. The solver has a `Control` for each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..support import limits

if TYPE_CHECKING:
    from .loading import Loading

# The loads along a path are checked at this many values of t.
_SAMPLES = 1000


@dataclass(frozen=True)
class Stepping(ABC):
    loading: "Loading"

    key: ClassVar[str]
    """The key of [loading] that chooses it."""
    finds_t: ClassVar[bool] = False
    """Whether t is an unknown, which may fall. `times` are then only samples of it."""
    chooses_steps: ClassVar[bool] = False
    """Whether it takes steps of its own as a rule, and not just after a failure."""

    @abstractmethod
    def check(self) -> None:
        """Refuse the keys of [loading] that do not go with it."""

    @abstractmethod
    def times(self) -> list[float]:
        """The values of t that are known beforehand."""


@dataclass(frozen=True)
class Listed(Stepping):
    """Equal steps up to an end, or a list of times."""

    key = "step"

    def check(self) -> None:
        loading = self.loading
        if loading.given("step", "end", "times") not in (["step", "end"], ["times"]):
            loading.refuse("step", "give step and end, or times alone")
        if loading.step and loading.end and loading.end / loading.step > limits.STEPS:
            loading.refuse(
                "step",
                f"gives {loading.end / loading.step:.3g} steps, past the limit of "
                f"{limits.STEPS:,}; use a larger step",
            )

    def times(self) -> list[float]:
        step, end = self.loading.step, self.loading.end
        if step is None or end is None:
            return list(self.loading.times or ())
        # Rounded, so that three steps of 0.1 give 0.3 and none is left a hair before the end.
        count = math.ceil(end / step * (1 - 1e-10))
        return [float(f"{step * n:.14g}") for n in range(1, count)] + [end]


@dataclass(frozen=True)
class Shortening(Listed):
    """The listed steps, and between them as many shorter ones as the curve needs."""

    shortest: float
    key = "min_step"
    chooses_steps = True

    def check(self) -> None:
        super().check()
        step = self.loading.step
        if step is not None and self.shortest > step:
            self.loading.refuse(self.key, f"must not be above step, {step:g}")
        if self.shortest < 1e-12 * self.times()[-1]:
            self.loading.refuse(self.key, "is too small to change t; use a larger one")


@dataclass(frozen=True)
class AlongPath(Stepping):
    """Each step grows the crack by up to `longest`."""

    longest: float
    most_change: float = math.inf
    """About the part by which t may change in a long step."""
    key = "crack_step"
    finds_t = chooses_steps = True

    def check(self) -> None:
        loading = self.loading
        for name in loading.given("times", "min_step"):
            loading.refuse(name, "crack_step chooses the steps by itself; remove one of the two")
        if loading.end is None:
            loading.refuse("end", "is missing; with crack_step it is the upper limit of t")

    def times(self) -> list[float]:
        assert self.loading.end is not None
        return _samples(self.loading.end)


@dataclass(frozen=True)
class ByGauge(Stepping):
    """Each step moves the reading of a `column`, and the loads' factor is the unknown."""

    column: str
    key = "gauge"
    finds_t = chooses_steps = True

    def check(self) -> None:
        loading = self.loading
        for name in loading.given("times", "min_step", "crack_step"):
            loading.refuse(name, "the gauge sets the steps; remove one of the two")
        if loading.gauge_step is None:
            loading.refuse("gauge_step", "is missing; it is the gauge's rise in a step")
        if loading.end is None and loading.stop_below is None and not loading.stop_when_broken:
            loading.refuse("end", "is missing; with a gauge it is the last reading")
        legs = np.diff([0, *self.goals])
        if not np.all(legs * (-1) ** np.arange(len(legs)) > 0):
            loading.refuse("gauge_turns", "the readings must rise and fall in turn, up to end")
        if np.abs(legs[np.isfinite(legs)]).sum() / loading.gauge_step > limits.STEPS:
            loading.refuse("gauge_step", f"gives over {limits.STEPS:,} steps; use a larger one")

    @property
    def goals(self) -> list[float]:
        """The readings at which it turns, and the last."""
        return [*(self.loading.gauge_turns or ()), self.loading.end or math.inf]

    def times(self) -> list[float]:
        """The factor is not known beforehand, but the loads are linear in it."""
        return _samples(1.0)


@dataclass(frozen=True)
class InCycles(Stepping):
    """Each step jumps over some cycles of the loads of t = 1, until there have been `cycles`."""

    cycles: float
    max_jump: float | None
    least_t: float | None
    """Of the least load, if that needs a step of its own."""
    key = "cycles"
    chooses_steps = True
    REPLACES = ("step", "end", "times", "min_step", "crack_step", "gauge")

    def check(self) -> None:
        """The physics that asks for it does that."""

    def times(self) -> list[float]:
        return [1.0] if self.least_t is None else [self.least_t, 1.0]


def _samples(end: float) -> list[float]:
    return [end * n / _SAMPLES for n in range(1, _SAMPLES + 1)]
