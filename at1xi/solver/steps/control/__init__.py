"""Load control: the choice of the next step."""

from ....problem import Problem
from ....problem.stepping import AlongPath, ByGauge, Shortening
from .base import Control
from .by_gauge import Gauging
from .path import PathFollowing
from .scheduled import InTime, Scheduled
from .self_chosen import SelfChosen


def control_for(problem: Problem) -> Control:
    match problem.loading.stepping:
        case AlongPath(longest=longest):
            return PathFollowing(longest, end=problem.schedule()[-1])
        case ByGauge(goals=goals):
            assert problem.loading.gauge_step is not None
            return Gauging(problem.loading.gauge_step, goals)
        case Shortening(shortest=shortest):
            return SelfChosen(problem.schedule(), shortest, problem.has_cracks)
        case _:
            return (InTime if problem.inertia else Scheduled)(problem.schedule())
