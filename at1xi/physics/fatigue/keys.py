"""The keys of [fatigue], and the checks that all of its methods share."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...problem import Problem
from ...problem.expression import evaluate
from ...problem.life import CYCLES, Life, Standing, Tally
from ...problem.schema import between, choice, key, positive, real

if TYPE_CHECKING:
    from ...setup.preview import Preview

_CONSTANTS = {
    "asymptotic": ["threshold"],
    "logarithmic": ["threshold", "slope"],
    "paris": ["coefficient", "exponent"],
}
# Half cycles are still exact in double precision.
_MOST_CYCLES = 1e15


def _ratio(given: object) -> float:
    if (ratio := real(given)) >= 1:
        raise InputError(
            f"must be below 1, not {ratio:g}. It is the least load over the largest; for a cycle "
            "of compressions, let the one of the larger size be the load at t = 1"
        )
    return ratio


def _count(given: object) -> float:
    return float(math.floor(between(1, _MOST_CYCLES, closed=True)(given)))


@dataclass(frozen=True)
class Keys(Life):
    section = "fatigue"
    law: str = key(choice(*_CONSTANTS))
    threshold: float | None = key(positive, None)
    slope: float | None = key(positive, None)
    coefficient: float | None = key(positive, None)
    exponent: float | None = key(between(0, 50), None)
    ratio: float | None = key(_ratio, None)
    cycles: float = key(_count, 1e9)
    max_jump: float | None = key(_count, None)

    free_keys = ("cycles", "max_jump")

    def check_together(self) -> None:
        needed = _CONSTANTS[self.law]
        for name in ("threshold", "slope", "coefficient", "exponent"):
            if name in needed and not self.given(name):
                self.refuse(name, f"is missing; the {self.law} law needs {' and '.join(needed)}")
            if name not in needed and self.given(name):
                self.refuse(name, f"is no constant of the {self.law} law; remove it")
        if self.law == "paris" and self.ratio is None:
            self.refuse("ratio", "is missing; it is the least load over the largest")
        if self.max_jump and (self.law == "paris" or self.ratio is None):
            self.refuse("max_jump", "only Carrara's laws with a ratio jump over cycles; remove it")

    @property
    def scales_the_loads(self) -> bool:
        return self.ratio is not None

    @property
    def range_over_peak(self) -> float:
        """Without a ratio, a cycle is taken to start from no load."""
        return 1 - (self.ratio or 0)

    def check(self, problem: Problem) -> None:
        if problem.inertia:
            self.refuse("law", "fatigue does not work with [dynamics]; remove one of the two")
        for name in ("stop_when_broken", "stop_when_split"):
            if getattr(problem.loading, name) is False:
                problem.loading.refuse(name, "a life in [fatigue] ends there; remove it")
        for other in problem.all_physics if self.scales_the_loads else ():
            if other is not self and not other.drive:
                self.refuse(
                    "ratio",
                    f"does not work with [{other.section}], whose effect need not go with the "
                    "load; with one of Carrara's laws and no ratio, [loading] can give each cycle",
                )

    def check_on_mesh(self, preview: "Preview") -> None:
        if self.ratio is None:
            return
        times, is_loaded = [1.0, self.ratio, 0.0, 0.37, 0.81], False
        for section in preview.problem.loaded_sections:
            for name, value in section.loads().items():
                label = f"{section.section}.{name}"
                at = [evaluate(value, preview.samples, t, label, strict=False) for t in times]
                values = np.nan_to_num(at, posinf=0, neginf=0)
                if np.abs(values - np.outer(times, values[0])).max() > 1e-9 * np.abs(values).max():
                    section.refuse(
                        name,
                        "is no multiple of t, such as '100*t'. With fatigue.ratio all loads cycle "
                        "together; for a steady part or another history, take one of Carrara's "
                        "laws with no ratio, and let [loading] step through the cycles",
                    )
                is_loaded |= bool(values.any())
        if not is_loaded:
            self.refuse("ratio", "there is no load to cycle; add one, such as force_y = '100*t'")

    def standing(self, tally: Tally) -> Standing:
        return Standing(tally[CYCLES])
