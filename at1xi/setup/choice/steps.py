"""The load control and the end."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...mesh.adapted import AdaptedMesh
from ...mesh.base import BaseMesh
from ...problem import Problem
from ...problem.expression import evaluate
from ..conditions import find_conditions, loaded_points, places_on
from ..facing import facing
from ..validation import check_linear
from .draft import Draft, rounded

# The end of a followed path is this many times the load at which the body should fail.
_AMPLE = 30
# Where t is given: the steps up to the end, and the shortest in the first pilot run.
_STEPS, _SHORTEST = 40, 1 / 500


class Scales(NamedTuple):
    """About the stress at which the body fails, and its modulus."""

    stress: float
    modulus: float


def without_steps(problem: Problem) -> Problem:
    """Its end stays, unless that is a gauge's reading."""
    given = problem.loading
    if given.gauge and problem.flow:  # Nothing else could follow it past its peak.
        return problem
    end = None if given.gauge else given.times[-1] if given.times else given.end
    steps = ("step", "times", "min_step", "crack_step", "gauge", "gauge_step", "gauge_turns")
    loading = replace(given, end=end, stop_when_broken=True, **dict.fromkeys(steps))
    return replace(problem, loading=loading)


def can_follow(problem: Problem, base: BaseMesh) -> bool:
    """Whether the loads are linear in t, all the way."""
    if not problem.has_a_path:
        return False
    problem = without_steps(problem)
    if problem.load_tables and not problem.loading.end:
        return False
    loading = replace(problem.loading, crack_step=1.0, end=problem.loading.end or 1.0)
    try:
        check_linear(
            replace(problem, loading=loading), base, find_conditions(problem.boundaries, base)
        )
    except InputError:
        return False
    return True


def ample_end(problem: Problem, base: BaseMesh, scales: Scales) -> float:
    """The t at which the first of the loads is far past what the body can bear."""
    longest, stress = base.extent.max(), _AMPLE * scales.stress
    outline = base.outline
    gaps = [facing(own, base.points, outline).gaps for own in problem.fixtures]
    slack = 2 * sum(own.min() for own in gaps if len(own))
    section = base.width * problem.kinematics.weight(base.width, problem.thickness)
    ample = {
        "displacement": stress / scales.modulus * longest * (longest / base.width) ** 2 + slack,
        "force": stress * section * base.width ** (base.dimension - 2),
        "body": stress / longest,
    }
    conditions, ends = find_conditions(problem.boundaries, base), []
    places = places_on(AdaptedMesh.unrefined(base), conditions, oriented=False)
    for owner, points in loaded_points(problem, base.points, places):
        for name, value in owner.loads().items():
            key = f"{owner.section}.{name}"
            rate = np.abs(evaluate(value, points, 1.0, key) - evaluate(value, points, 0.0, key))
            if rate.any():
                ends.append(ample.get(name.partition("_")[0], stress) / rate.max())
    return float(f"{min(ends):.2g}")


def choose_path(draft: Draft, crack_step: float, end: float, stop_below: float) -> None:
    loading = draft.problem.loading
    is_open = loading.end is None and loading.times is None
    if not loading.given("step", "times", "min_step", "gauge"):
        reason = "the loads are linear in t, so the path is followed, through any snap-back"
        draft.choose("loading.crack_step", crack_step, reason)
    if is_open:
        draft.choose("loading.stop_below", stop_below, "the peak is past by then")
        draft.choose("loading.stop_when_split", True, "what the pieces bear is no part of the test")
        if not loading.gauge:
            draft.choose("loading.end", end, "far beyond the t at which the body should fail")
    if draft.problem.loading.min_step and not loading.times:
        draft.choose("loading.step", _step(draft.problem), "min_step shortens it where needed")


def choose_whole_path(draft: Draft, crack_step: float, end: float) -> None:
    """For a life, which has its own end."""
    draft.choose("loading.crack_step", crack_step, "the steps are shorter wherever K changes fast")
    draft.choose("loading.end", end, "far beyond the t at which the crack should run")


def choose_given_t(draft: Draft, level: int) -> None:
    """For loads that cannot be scaled."""
    problem, loading = draft.problem, draft.problem.loading
    if not (loading.end or loading.times or loading.gauge):
        if problem.flow and not problem.load_tables:
            loading.refuse(
                "end", "is missing; at1xi cannot tell how far a body that yields will go"
            )
        if not problem.load_tables:
            loading.refuse(
                "end",
                "is missing; at1xi can choose it only if a load is a multiple of t and all are "
                "linear in t, or if one is a table",
            )
        last = max(table[-1][0] for table in problem.load_tables)
        draft.choose("loading.end", last, "the last row of the loads' tables")
    if not loading.given("step", "times", "crack_step", "gauge"):
        step = _step(draft.problem)
        shortest = step * _STEPS * _SHORTEST / 2**level
        reason = "the loads are not linear in t, so t is given"
        if problem.flow:
            step = max(rounded(step / 2 ** (level / 2)), loading.min_step or 0)
            reason = "a flow depends on the way that the loads come, so t is given"
        draft.choose("loading.step", step, reason)
        draft.choose("loading.min_step", shortest, "the steps shorten to this at a peak")


def _step(problem: Problem) -> float:
    return max((problem.loading.end or math.inf) / _STEPS, problem.loading.min_step or 0)
