"""Load control: the choice of the next step."""

from ...problem import Problem
from .base import Control
from .path import PathFollowing
from .scheduled import Scheduled
from .self_chosen import SelfChosen


def control_for(problem: Problem) -> Control:
    loading = problem.loading
    if loading.crack_step:
        return PathFollowing(loading.crack_step, loading.schedule()[-1])
    if loading.min_step:
        return SelfChosen(problem.schedule(), loading.min_step, problem.has_cracks)
    return Scheduled(problem.schedule())
