"""Supports that are planes of symmetry, along which a crack of the whole body may run."""

import functools
import warnings

import numpy as np

from ..mesh import geometry
from ..mesh.base import BaseMesh
from ..mesh.fronts import fronts
from ..model.kinematics import Kinematics
from ..problem import Boundary, Crack, Problem, components_of
from .conditions import find_conditions
from .cracks import shape_of


@functools.lru_cache(maxsize=1)
def _mirrors(
    boundaries: tuple[Boundary, ...], kinematics: Kinematics, base: BaseMesh
) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They have been given.
        conditions = find_conditions(boundaries, base)
    outline = base.outline
    normals = np.abs(geometry.area_vectors(base.points[outline]))
    held = np.zeros((len(outline), kinematics.components), bool)
    spoilt = np.zeros(len(outline), bool)
    for condition in conditions:
        boundary, sides = boundaries[condition.entry], condition.groups[0].members
        if sides.shape[1:] == outline.shape[1:]:
            own = geometry.among(geometry.keys(outline), geometry.keys(sides))
            values = components_of(boundary, "displacement", kinematics)
            held[own] |= [value == 0 for value in values]
            spoilt[own] |= boundary.phase_field == 1 or any(values) or bool(boundary.rigid)
    if kinematics.opens:  # Just the normal component must be held.
        spoilt |= (held != (normals > 1e-6 * normals.max(axis=1, keepdims=True))).any(axis=1)
    return np.asarray(outline[(held.sum(axis=1) == 1) & ~spoilt])


def mirror_sides(problem: Problem, base: BaseMesh) -> np.ndarray:
    """The base mesh's sides whose normal displacement, or anti-plane one, is held at 0."""
    return _mirrors(tuple(problem.boundaries), problem.kinematics, base)


def distance_from_mirrors(problem: Problem, base: BaseMesh, points: np.ndarray) -> np.ndarray:
    """From the nearest of the planes along which a crack may run."""
    distance = np.full(len(points), np.inf)
    for normal, offset in _planes(
        tuple(problem.boundaries), tuple(problem.cracks), problem.kinematics, base
    ):
        distance = np.minimum(distance, np.abs(points @ normal - offset))
    return distance


@functools.lru_cache(maxsize=1)
def _planes(
    boundaries: tuple[Boundary, ...],
    cracks: tuple[Crack, ...],
    kinematics: Kinematics,
    base: BaseMesh,
) -> list[tuple[np.ndarray, float]]:
    """Those that hold one of the body's cracks; in a body with none, all of them."""
    mirrors, size = _mirrors(boundaries, kinematics, base), base.extent.max()
    if not len(mirrors):
        return []
    corners = base.points[mirrors]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    offsets = np.sum(normals * corners[:, 0], axis=1)
    planes = np.column_stack([normals, offsets / size]).round(6)
    _, first, counts = np.unique(planes + 0.0, axis=0, return_index=True, return_counts=True)
    # The chords of a clamped curve are no planes of symmetry.
    sides = first[(counts > 1) | (np.abs(normals[first]).max(axis=1) > 1 - 1e-9)]
    tips = fronts(base.points, base.outline, mirrors)
    rims = [shape_of(crack).rim(np.inf) for crack in cracks]

    def holds_a_crack(normal: np.ndarray, offset: float) -> bool:
        along = base.points[tips.ridges[np.abs(tips.normals @ normal) > 0.9]]
        return any(np.abs(own @ normal - offset).max() < 1e-3 * size for own in (*along, *rims))

    found = [(normals[side], float(offsets[side])) for side in sides]
    return (
        [plane for plane in found if holds_a_crack(*plane)] if rims or len(tips.ridges) else found
    )
