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
    """The load steps, as `step` and `end` or as `times`, and the force per unit volume."""

    section = "loading"
    step: float | None = key(positive, None)
    end: float | None = key(positive, None)
    times: Sequence[float] | None = key(_times, None)
    stop_when_broken: bool = key(flag, True)
    body_force: Value | None = key(load, None)
    body_force_x: Value | None = key(load, None)
    body_force_y: Value | None = key(load, None)

    def check_together(self) -> None:
        if self.given("step", "end", "times") not in (["step", "end"], ["times"]):
            self.refuse("step", "give step and end, or times alone")
        if self.step and self.end and self.end / self.step > limits.STEPS:
            self.refuse(
                "step",
                f"gives {self.end / self.step:.3g} steps, past the limit of {limits.STEPS:,}; "
                "use a larger step",
            )

    def schedule(self) -> list[float]:
        """Every step's t."""
        if self.step is None or self.end is None:
            return list(self.times or ())
        before_end = math.ceil(self.end / self.step * (1 - 1e-10))
        return [float(f"{self.step * n:.14g}") for n in range(1, before_end)] + [self.end]
