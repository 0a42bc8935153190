"""mesh.shifts: moving one place of a plane mesh, and with it those around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import BaseMesh

# In lengths of the shift: all within the first moves with it, and nothing beyond the second.
_CARRIED, REACH = 1.2, 4.5


def shifted(mesh: BaseMesh, shifts: Sequence[Sequence[float]]) -> BaseMesh:
    if mesh.dimension != 2:
        raise InputError("mesh.shifts: the mesh is three-dimensional; remove it")

    def moved(points: np.ndarray) -> np.ndarray:
        result = points.copy()
        for x, y, *step in (shift for shift in shifts if any(shift[2:])):
            distance = np.linalg.norm(points - [x, y], axis=-1) / np.linalg.norm(step)
            result += np.interp(distance, [_CARRIED, REACH], [1, 0])[..., None] * step
        return result

    points = moved(mesh.points)
    if (areas := geometry.signed_volumes(points[mesh.cells])).min() <= 0:
        where = geometry.show(points[mesh.cells[areas.argmin()]].mean(axis=0))
        raise InputError(f"mesh.shifts: they turn the cell at {where} inside out; shorten them")
    return replace(mesh, points=points, curve_points=moved(mesh.curve_points))
