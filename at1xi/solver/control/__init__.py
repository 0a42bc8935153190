"""Load control: the choice of the next step."""

from ...problem import Problem
from .base import Control
from .scheduled import Scheduled


def control_for(problem: Problem) -> Control:
    return Scheduled(problem.loading)
