"""Conjugate gradients that stay within a trust region (Steihaug's method)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.parallel import Comm, least_of, total

Operator = Callable[[np.ndarray], np.ndarray]
# The part of the residual that is left, and the iterations that may be spent on that.
_REDUCTION, _ITERATIONS = 0.03, 40


class Descent(NamedTuple):
    """`is_inside` if the step ends at the quadratic's minimum, and not at the region's edge."""

    step: np.ndarray
    residual: np.ndarray
    is_inside: bool


def descend(
    times: Operator,
    precondition: Operator,
    start: Descent,
    bounds: tuple[np.ndarray, np.ndarray],
    comm: Comm,
) -> Descent:
    """Lower a quadratic, which need not be convex, until an entry of the step meets its bound.

    The bounds are for the last entries. Those before them have none.
    """
    step, residual = start.step.copy(), start.residual.copy()
    direction = precondition(residual)
    size = first = total(comm, float(residual @ direction))
    for _ in range(_ITERATIONS):
        if size <= _REDUCTION**2 * max(first, 0):
            return Descent(step, residual, is_inside=True)
        image = times(direction)
        curvature = total(comm, float(direction @ image))
        reach = max(least_of(comm, _room(step, direction, *bounds)), 0)
        is_inside = curvature > 0 and size < reach * curvature
        length = size / curvature if is_inside else reach if np.isfinite(reach) else 0
        step += length * direction
        residual -= length * image
        if not is_inside:
            break
        improved = precondition(residual)
        before, size = size, total(comm, float(residual @ improved))
        direction = improved + size / before * direction
    return Descent(step, residual, is_inside=False)


def _room(
    step: np.ndarray, direction: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """How far along the direction each bounded entry may go."""
    step, direction = (values[len(values) - len(lower) :] for values in (step, direction))
    moves = direction != 0
    return np.asarray((np.where(direction < 0, lower, upper) - step)[moves] / direction[moves])
