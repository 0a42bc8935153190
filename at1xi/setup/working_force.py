"""The test's own force: the one that does the work as t rises."""

from collections.abc import Sequence

import numpy as np

from ..errors import suggest
from ..problem import Problem
from ..problem.physics import drives_of
from ..support.textfile import fold
from .boundary_values import BoundaryValues
from .tools import Tools

# A load whose net is less than this part of its magnitude is a couple or a pressure, not a force.
_NET = 0.2


def candidates(problem: Problem, boundary: BoundaryValues, tools: Tools) -> list[str]:
    """The history's columns that can be the test's force. t stands for forces with no net."""
    suffixes = problem.kinematics.suffixes
    names = [*boundary.names, *tools.names]
    reactions = [f"reaction_{name}{suffix}" for name in names for suffix in suffixes]
    drives = [drive.force for drive in drives_of(problem)]
    return [*reactions, "t", *drives]


def check_named(problem: Problem, boundary: BoundaryValues, tools: Tools) -> None:
    named, known = problem.output.load, candidates(problem, boundary, tools)
    if named and fold(named) not in map(fold, known):
        problem.output.refuse("load", f"there is no force {named!r}. {suggest(named, known)}")


def work_of_changes(
    boundary: BoundaryValues, before: float | None, t: float, u: np.ndarray, supports: np.ndarray
) -> np.ndarray:
    """The work that goes with each reaction column's own change of load, and last with t's.

    `u` and the forces of the `supports` are at the boundary's vertices. Without a time `before`,
    all of the load counts as its change.
    """
    moved = boundary.displacements(t) - (0 if before is None else boundary.displacements(before))
    work, balanced = [], 0.0
    for name in boundary.names:
        own = moved * boundary.share(name)
        pushed = boundary.forces(t, name) - (0 if before is None else boundary.forces(before, name))
        by_force = np.abs(np.sum(pushed * u, axis=0))
        work.append(
            _has_net(own) * np.abs(np.sum(own * supports, axis=0)) + _has_net(pushed) * by_force
        )
        balanced += float(by_force @ ~_has_net(pushed))
    return np.concatenate([*work, [balanced]])


def work_of_tools(
    tools: Tools, before: float | None, t: float, motions: np.ndarray, forces: np.ndarray
) -> np.ndarray:
    """The same for the tools' reaction columns."""
    moved, pushed = (
        tools.values(key, t) - (0 if before is None else tools.values(key, before))
        for key in ("displacement", "force")
    )
    return np.ravel([*tools.by_name(np.abs(moved * forces) + np.abs(pushed * motions)).values()])


def _has_net(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(values.sum(axis=0)) > _NET * np.abs(values).sum(axis=0))


def chosen(
    problem: Problem, names: Sequence[str], work: Sequence[float], peaks: Sequence[float]
) -> str:
    """Of the `candidates`, by the `work` of each so far, or else by the reactions' `peaks`."""
    if problem.output.load:
        exact = [name for name in names if name == problem.output.load]
        return (exact or [name for name in names if fold(name) == fold(problem.output.load)])[0]
    merits = np.array(work if any(work) else peaks)
    if not len(merits):
        return "t"
    # Of two grips that are alike, always the first.
    return names[int(np.argmax(merits >= 0.98 * merits.max()))]
