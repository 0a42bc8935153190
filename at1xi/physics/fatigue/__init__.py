"""[fatigue]: a life in cycles, by Carrara's model or by Paris' law."""

from dataclasses import dataclass, fields
from typing import Any

from ...problem import Problem
from .carrara import Jumped, Stepped
from .keys import Keys
from .paris import Paris


@dataclass(frozen=True)
class Fatigue(Keys):
    """With a `ratio`, the loads at t = 1 are a cycle's largest. Else [loading] has every cycle."""

    @classmethod
    def find_in(cls, problem: Problem) -> Any:
        """The method that its keys ask for."""
        if (given := super().find_in(problem)) is None:
            return None
        method = Paris if given.law == "paris" else Stepped if given.ratio is None else Jumped
        return method(**{field.name: getattr(given, field.name) for field in fields(given)})
