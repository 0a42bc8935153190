"""Supports that are planes of symmetry, along which a crack of the whole body may run."""

import functools
import warnings

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..mesh.fronts import Fronts, fronts
from ..problem import Boundary, Problem, components_of
from .conditions import find_conditions


@functools.lru_cache(maxsize=1)
def _mirrors(boundaries: tuple[Boundary, ...], components: int, base: BaseMesh) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They have been given.
        conditions = find_conditions(boundaries, base)
    outline = geometry.outline(base.cells)
    normals = np.abs(geometry.area_vectors(base.points[outline]))
    held = np.zeros((len(outline), components), bool)
    spoilt = np.zeros(len(outline), bool)
    for condition in conditions:
        boundary, sides = boundaries[condition.entry], condition.groups[0].members
        if sides.shape[1:] == outline.shape[1:]:
            own = geometry.among(geometry.keys(outline), geometry.keys(sides))
            values = components_of(boundary, "displacement", components)
            held[own] |= [value == 0 for value in values]
            spoilt[own] |= boundary.phase_field == 1 or any(values)
    if components > 1:  # Just the normal component must be held.
        spoilt |= (held != (normals > 1e-6 * normals.max(axis=1, keepdims=True))).any(axis=1)
    return np.asarray(outline[(held.sum(axis=1) == 1) & ~spoilt])


def mirror_sides(problem: Problem, base: BaseMesh) -> np.ndarray:
    """The base mesh's sides whose normal displacement, or anti-plane one, is held at 0."""
    return _mirrors(tuple(problem.boundaries), problem.material.elasticity.components, base)


def distance_from_mirrors(problem: Problem, base: BaseMesh, points: np.ndarray) -> np.ndarray:
    """From the nearest of their planes."""
    corners = base.points[mirror_sides(problem, base)]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    offsets = np.sum(normals * corners[:, 0], axis=1)
    planes = np.column_stack([normals, offsets / base.extent.max()]).round(6)
    distance = np.full(len(points), np.inf)
    _, first, counts = np.unique(planes + 0.0, axis=0, return_index=True, return_counts=True)
    # The chords of a clamped curve are no planes of symmetry.
    for side in first[(counts > 1) | (np.abs(normals[first]).max(axis=1, initial=0) > 1 - 1e-9)]:
        distance = np.minimum(distance, np.abs(points @ normals[side] - offsets[side]))
    return distance


def crack_fronts(problem: Problem, mesh: AdaptedMesh) -> Fronts:
    return fronts(mesh.flat, mesh.cells, mesh.parts_of(mirror_sides(problem, mesh.base)))
