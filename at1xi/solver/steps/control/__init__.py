"""Load control: the choice of the next step."""

from ....problem import Problem
from ....problem.stepping import AlongPath, ByGauge, InCycles, Shortening
from .base import Control
from .by_cycles import Jumping
from .by_gauge import Gauging
from .path import PathFollowing
from .scheduled import InTime, Scheduled
from .self_chosen import SelfChosen


def control_for(problem: Problem) -> Control:
    match problem.stepping:
        case AlongPath(longest=longest, most_change=most_change):
            return PathFollowing(longest, problem.schedule()[-1], most_change)
        case InCycles() as stepping:
            return Jumping(stepping)
        case ByGauge(goals=goals):
            assert problem.loading.gauge_step is not None
            return Gauging(problem.loading.gauge_step, goals)
        case Shortening(shortest=shortest):
            return SelfChosen(problem.schedule(), shortest, problem.has_cracks)
        case _:
            return (InTime if problem.inertia else Scheduled)(problem.schedule())
