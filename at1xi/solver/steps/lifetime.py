"""How a run that counts cycles has ended."""

import math
from typing import Any, NamedTuple

from ...errors import OverloadError
from ...problem.life import CYCLES, Life
from ..progress import Progress

_AT_ONCE = "the load breaks the specimen in its first cycle"


class Lifetime(NamedTuple):
    """`sign` is how the specimen has failed, or else why the run has stopped."""

    cycles: float
    has_failed: bool
    sign: str

    @classmethod
    def of(cls, life: Life, done: Progress, failure: str, overload: str) -> "Lifetime":
        """`failure` is what the last step shows, and `overload` what has kept the next from it."""
        if overload:
            return cls(life.next_cycle(done.tally) if done.number else 1.0, True, overload)
        cycles, sign, has_failed = life.standing(done.tally)
        if failure and not has_failed and cycles >= done.tally[CYCLES]:
            sign, has_failed = failure, True
        return cls(float(max(math.ceil(cycles), has_failed)), has_failed, sign)

    @property
    def is_at_once(self) -> bool:
        return self.has_failed and self.cycles <= 1

    @property
    def words(self) -> str:
        if self.is_at_once:
            return f"{_AT_ONCE}: {self.sign}"
        state = "failed" if self.has_failed else "is unbroken"
        words = f"the specimen {state} after {self.cycles:,.0f} cycle" + "s" * (self.cycles != 1)
        return f"{words}: {self.sign}" if self.sign else words

    @property
    def findings(self) -> dict[str, Any]:
        return {
            "cycles": self.cycles,
            "cycles_to_failure": self.cycles if self.has_failed else None,
        }


def in_the_first_cycle() -> OverloadError:
    return OverloadError(f"{_AT_ONCE}, so it has no life in fatigue; lower the load")
