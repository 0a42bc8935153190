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
from .stepping import AlongPath, ByGauge, Listed, Shortening, Stepping


def _times(given: Any) -> tuple[float, ...]:
    if not schema.is_list(given) or not 0 < len(given) <= limits.STEPS:
        raise InputError(f"must be a list of 1 to {limits.STEPS:,} times")
    times = [between(0, math.inf, closed=True)(t) for t in given]
    schema.increasing(times)
    return tuple(times)


def _turns(given: Any) -> tuple[float, ...]:
    if not schema.is_list(given) or not len(given):
        raise InputError("must be a list of the readings at which the gauge turns round")
    return tuple(between(0, math.inf, closed=True)(reading) for reading in given)


@dataclass(frozen=True)
class Loading(Section):
    """The load steps, as `step` and `end` or as `times`, and the force per unit volume.

    `min_step` lets the steps shorten, and `crack_step` or `gauge` make the loads an unknown.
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
    gauge: str | None = key(schema.text, None)
    gauge_step: float | None = key(positive, None)
    gauge_turns: Sequence[float] | None = key(_turns, None)
    stop_when_split: bool | None = key(flag, None)

    def check_together(self) -> None:
        for name in self.given("gauge_step", "gauge_turns") if self.gauge is None else ():
            self.refuse(name, "needs gauge, the history's column to follow")
        if self.is_complete or self.times:
            self.stepping.check()

    @property
    def is_complete(self) -> bool:
        """Whether it has both its steps and its end. `accuracy` can choose those that it lacks."""
        has_steps = self.given("step", "crack_step", "gauge_step")
        return bool(self.times or (has_steps and self.end))

    @property
    def stepping(self) -> Stepping:
        if self.gauge is not None:
            return ByGauge(self, self.gauge)
        if self.crack_step is not None:
            return AlongPath(self, self.crack_step)
        return Listed(self) if self.min_step is None else Shortening(self, self.min_step)

    @property
    def body_forces(self) -> list[str]:
        """The keys given that put a force on each unit of volume."""
        return self.given("body_force", "body_force_x", "body_force_y", "body_force_z")

    def schedule(self) -> list[float]:
        """Every step's t, but for those that min_step adds. With crack_step, samples of t."""
        return self.stepping.times()
