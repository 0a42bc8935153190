"""Whether a run may be resumed with a case that has changed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .expression import evaluate
from .problem import LISTS, Problem
from .write import PYTHON_MARK

_FREE = {
    "output": None,
    "units": None,
    "loading": {
        *("step", "end", "times", "min_step", "gauge_step"),
        *("stop_when_broken", "stop_when_split", "stop_below"),
    },
    "solver": {"tolerance", "max_sweeps", "acceleration", "preset", "petsc"},
}


def refuse_changes(
    stored: dict[str, Any],
    new: dict[str, Any],
    problem: Problem,
    past: Sequence[float],
    points: np.ndarray,
) -> None:
    """Refuse what would make the stored steps belong to another problem.

    `new` is the table of `problem`. Its loads may change, as long as they are the same at `points`
    at the `past` times. A physics may remember the times between those too.
    """
    sections = problem.loaded_sections
    loads = {f"{section.section}.{name}" for section in sections for name in section.loads()}
    remembered = {key for physics in problem.all_physics for key in physics.remembered_keys()}
    if problem.inertia:
        remembered = loads
    free_keys = _FREE | {physics.section: set(physics.free_keys) for physics in problem.all_physics}
    for path, before, after in _differences(stored, new, ()):
        free = free_keys.get(path[0], set())
        if free is None or (len(path) > 1 and path[1] in free):
            continue
        key = ".".join(path)
        # A key that is off was not there in earlier releases.
        if (before, after) in ((None, False), (False, None)):
            continue
        if key == "loading.crack_step" and before and after:
            continue
        without_index = f"{path[0]}.{path[-1]}"
        if without_index in loads:
            times = _all_along(past, before, after) if without_index in remembered else past
            if _same_so_far(before, after, times, points, key):
                continue
        raise InputError(
            f"cannot resume: {key} was {_show(before)} and is now {_show(after)}; "
            "restore it, or start a new run in another folder"
        )


def _show(value: Any) -> str:
    return "not set" if value is None else repr(value)[:80]


def _differences(a: Any, b: Any, path: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    if path in [(kind.section,) for kind in LISTS.values()] and a and b:
        a, b = ({str(i): entry for i, entry in enumerate(side)} for side in (a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        for name in {**a, **b}:
            yield from _differences(a.get(name), b.get(name), (*path, name))
    elif a != b:
        yield path, a, b


def _all_along(past: Sequence[float], *loads: Any) -> list[float]:
    """The rows of any table among the loads, and many more times than the steps."""
    rows = [row[0] for load in loads if isinstance(load, list) for row in load]
    times = [*past, *rows, *np.linspace(0, max(past), 2001)[1:]]
    return [t for t in times if 0 < t <= max(past)]


def _same_so_far(a: Any, b: Any, past: Sequence[float], points: np.ndarray, key: str) -> bool:
    if any(value is None or str(value).startswith(PYTHON_MARK) for value in (a, b)):
        return False
    for t in past:
        before, after = (evaluate(value, points, t, key) for value in (a, b))
        if np.abs(before - after).max() > 1e-12 * np.abs(before).max():
            return False
    return True
