"""A life under `accuracy`: a pilot run with twice the ξ gives it an error."""

import math
from typing import Any

from ..setup.choice.draft import Draft
from .accuracy import Pilots, Solving

# The error of K that all levels may share.
_OFFSET = 0.005
# Of the change from the pilot run. The error goes as about ξ², which would leave a third.
_OF_THE_CHANGE = 0.4
# Lives that differ by more than this part come from different paths.
_ANOTHER_PATH = 0.25


class LifePilots(Pilots):
    """The life allows for the tip's damage, which is what makes a peak converge slowly."""

    result = "cycles"

    @property
    def _sensitivity(self) -> float:
        assert self._plan.life
        return self._plan.life.sensitivity

    def fly(self, solve: Solving) -> Draft:
        plan = self._plan
        level = plan.level_for_a_life()
        self._say(f"Aiming at the life of {plan.aim.words}, within {100 * plan.accuracy:g}%.")
        self._peaks.append(self._peak(solve, plan.pilot(level - 1), "run-1"))
        return self._chosen(level)

    def findings(self, own: float, has_peaked: bool) -> dict[str, Any]:
        """`own` is the last run's cycles, and `has_peaked` whether it has failed."""
        plan = self._plan
        found: dict[str, Any] = {
            "accuracy": plan.accuracy,
            "aim": plan.aim.words,
            "pilots": self._rows,
        }
        if not has_peaked:
            return found
        change = own - self._peaks[-1]
        error = math.hypot(_OF_THE_CHANGE * change, self._sensitivity * _OFFSET * own)
        if not plan.opens:  # The damage on the flanks leaves an error that goes as ξ.
            found["cycles_to_failure"] = float(max(round(own + change), 1))
        if abs(change) > max(_ANOTHER_PATH * own, 1):
            error = abs(change)
            self._warn(
                f"the life cannot be trusted, as it is {self._peaks[-1]:,.0f} cycles with twice "
                "the xi; look at the crack, whose path may be unstable. A half model with a line "
                "of symmetry keeps it straight"
            )
        elif error > max(plan.accuracy * own, 1):
            self._warn(
                f"the accuracy was not reached: cycles_to_failure is known to {error / own:.1%} "
                "only; a smaller accuracy makes for finer runs, if the case leaves out the length, "
                "the cells and the steps"
            )
        return found | {"cycles_to_failure_error": float(round(error))}
