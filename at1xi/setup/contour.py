"""The ring over which a plane body's J is found: the widest that is clear of its outline."""

from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from .symmetry import distance_from_mirrors
from .tips import crack_fronts, first_tips

# The faces of a notch lie within this slope of its axis.
_FACES = np.tan(np.radians(6))
# Of the body's width.
_ROUNDING = 1e-6


class Contour(NamedTuple):
    """Around the first of the tips that the body starts with.

    `halves` is 2 if the mesh has only one side of its crack, and else 1. `room` is the distance of
    each given vertex from what the ring must keep clear of.
    """

    tip: np.ndarray
    ahead: np.ndarray
    halves: int
    room: np.ndarray


def contour(problem: Problem, mesh: AdaptedMesh, loaded: np.ndarray) -> Contour | None:
    """All ranks call this. `loaded` are the numbers of the vertices that have a force."""
    base, tips = mesh.base, first_tips(problem, mesh.base)
    if not len(tips):
        return None
    tip, *others = tips
    rounding = _ROUNDING * base.width
    width = crack_fronts(problem, base).widths.max(initial=0) + rounding
    ahead = _heading(problem, base, tip, width)
    halves = 1 + int(distance_from_mirrors(problem, base, tip[None])[0] < width)

    outline = mesh.whole(mesh.outline)
    along, across = (outline.points - tip) @ ahead, geometry.cross(ahead, outline.points - tip)
    on_faces = (along < width) & (np.abs(across) < width + _FACES * np.abs(along))
    on_faces |= (halves == 2) & (np.abs(across) < width)
    ends = outline.simplices
    is_across = np.ptp(along[ends], axis=1) < np.ptp(across[ends], axis=1)
    is_root = (np.abs(along[ends]) < 2 * width).all(axis=1)
    in_the_way = ~on_faces[ends].all(axis=1) | (is_across & ~is_root)
    obstacles = np.vstack([outline.points[np.unique(ends[in_the_way])], mesh.points_of(loaded)])

    room = geometry.tree(obstacles).query(mesh.points)[0]
    for other in others:
        between = (tip - other) / np.linalg.norm(tip - other)
        room = np.minimum(room, np.maximum((mesh.points - (tip + other) / 2) @ between, 0))
    return Contour(tip, ahead, halves, room)


def _heading(problem: Problem, base: BaseMesh, tip: np.ndarray, width: float) -> np.ndarray:
    for crack in problem.cracks:
        ends = np.array([crack.start, crack.end])
        for own, other in (ends, ends[::-1]):
            if np.array_equal(own, tip):
                return np.asarray((own - other) / np.linalg.norm(own - other))
    fronts = crack_fronts(problem, base)
    x, y = fronts.normals[np.linalg.norm(base.points[fronts.ridges[:, 0]] - tip, axis=1).argmin()]
    faces = base.points[fronts.behind(base.points, np.full(len(base.points), np.inf))]
    distances = np.linalg.norm(faces - tip, axis=1)
    behind = faces[np.where(distances > width, distances, np.inf).argmin()]
    return np.asarray(np.array([-y, x]) * np.sign((tip - behind) @ [-y, x]))
