"""[loading]: the steps, and the loads on the whole body."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..support import limits
from . import schema
from .expression import Value
from .schema import (
    Section,
    between,
    flag,
    key,
    load,
    positive,
)


def _times(given: Any) -> tuple[float, ...]:
    if not schema.is_list(given) or not 0 < len(given) <= limits.STEPS:
        raise InputError(f"must be a list of 1 to {limits.STEPS:,} times")
    times = [between(0, math.inf, closed=True)(t) for t in given]
    schema.increasing(times)
    return tuple(times)


@dataclass(frozen=True)
class Loading(Section):
    """The load steps, as `step` and `end` or as `times`, and the force per unit volume.

    `min_step` lets the steps shorten, and `crack_step` makes t an unknown.
    """

    section = "loading"
    step: float | None = key(positive, None)
    end: float | None = key(positive, None)
    times: Sequence[float] | None = key(_times, None)
    stop_when_broken: bool = key(flag, True)
    body_force: Value | None = key(load, None)
    body_force_x: Value | None = key(load, None)
    body_force_y: Value | None = key(load, None)
    min_step: float | None = key(positive, None)
    crack_step: float | None = key(positive, None)
    stop_below: float | None = key(between(0, 1), None)
    body_force_z: Value | None = key(load, None)
    crack_pressure: Value | None = key(load, None)

    def check_together(self) -> None:
        if self.crack_step is not None:
            for name in self.given("times", "min_step"):
                self.refuse(name, "crack_step chooses the steps by itself; remove one of the two")
            if self.end is None:
                self.refuse("end", "is missing; with crack_step it is the upper limit of t")
            return
        if self.given("step", "end", "times") not in (["step", "end"], ["times"]):
            self.refuse("step", "give step and end, or times alone")
        if self.step and self.end and self.end / self.step > limits.STEPS:
            self.refuse(
                "step",
                f"gives {self.end / self.step:.3g} steps, past the limit of {limits.STEPS:,}; "
                "use a larger step",
            )
        if self.min_step is not None:
            if self.step is not None and self.min_step > self.step:
                self.refuse("min_step", f"must not be above step, {self.step:g}")
            if self.min_step < 1e-12 * self.schedule()[-1]:
                self.refuse("min_step", "is too small to change t; use a larger one")

    def schedule(self) -> list[float]:
        """Every step's t, but for those that min_step adds. With crack_step, samples of t."""
        if self.crack_step is not None and self.end is not None:
            return [self.end * n / 1000 for n in range(1, 1001)]
        if self.step is None or self.end is None:
            return list(self.times or ())
        before_end = math.ceil(self.end / self.step * (1 - 1e-10))
        return [float(f"{self.step * n:.14g}") for n in range(1, before_end)] + [self.end]
