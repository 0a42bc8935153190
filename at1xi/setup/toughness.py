"""The corrected toughness: what the row of cells that a crack must break adds to its cost."""

import functools
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.rows import grain_of_triangles, reach_of_tetrahedra
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from .symmetry import distance_from_mirrors

# The row's mean width in cell sizes, as surfing measures it: within the body, and along a plane of
# symmetry, where it has a mirror image but need not break all through.
_TRIANGLES, _RIGHT_TRIANGLES = (1.2, 1.55), (1.2, 1.7)
# The same for each unit of the tetrahedra's squared reach, which is 0.55 for well-shaped ones.
_TETRAHEDRA = (2.45, 3.7)
# Every third halving makes a grid of cubes into a finer one, whose rows are narrower by this.
_IN_CUBES = 0.87
# How far the width swings about its mean as the crack turns, for each unit of the triangles' grain.
# Between the two sizes of that swing, a mesh's cells go from scattered to aligned.
_SWING, _SCATTERED, _ALIGNED = 0.4, 0.25, 0.37
# A grid of squares has 0.57. Stretched cells have more, but their rows do not follow it.
_MOST_SWING = 0.7


class Correction(NamedTuple):
    """By cell. Gc and ξ are multiplied by `shrink`, and |∇v|² becomes ∇v · A ∇v.

    A is the identity plus [[a, b], [b, −a]], where `grain` has a and b. It is None if they vanish.
    """

    shrink: np.ndarray
    grain: np.ndarray | None


def correction(problem: Problem, mesh: AdaptedMesh, xi: np.ndarray, zeta: float) -> Correction:
    """A crack with the normal n costs Gc (√(n · A n) shrink + e(n) / ξ), which this makes Gc.

    It depends on the base cell alone, so that a remesh leaves the energy as it is.
    """
    core, rows, swings = (own[mesh.base_cell] for own in _rows(mesh.base, problem.adapt.h_min))
    inside, mirrored = rows.T
    on_mirror = np.clip(4 - distance_from_mirrors(problem, mesh.base, mesh.centroids) / xi, 0, 1)
    cheaper = 1.0
    if problem.length.mode == "local":
        cheaper = 2 * zeta**0.5 * ((1 + zeta) ** 0.5 - zeta**0.5)
    excess_of_a_cell = cheaper * core / (problem.material.damage_law.normalisation * xi)
    width = inside * (1 - on_mirror) + mirrored * on_mirror
    shrink = np.maximum(1 - width * excess_of_a_cell, 0.5)
    if not swings.any():
        return Correction(shrink, None)
    # On cells as coarse as ξ the limit keeps A well away from singular.
    weight = np.minimum(2 * excess_of_a_cell / shrink, 0.7) * (1 - on_mirror)
    return Correction(shrink, -weight[:, None] * swings)


@functools.lru_cache(maxsize=1)
def _rows(base: BaseMesh, h_min: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each base cell: the size of its parts in a core, the pair of widths, and their swing."""
    corners = base.points[base.cells]
    sizes, on_a_grid = geometry.cell_sizes(corners), geometry.are_right_angled(corners)
    core = core_sizes(sizes, h_min or np.inf, base.dimension)
    if base.dimension == 3:  # Bisection turns tetrahedra every way, and leaves them no grain.
        widths = np.outer(reach_of_tetrahedra(base, core) ** 2, _TETRAHEDRA)
        widths[on_a_grid & (np.rint(3 * np.log2(sizes / core)) % 3 == 0), 0] *= _IN_CUBES
        return core, widths, np.zeros((len(core), 2))
    widths = np.where(on_a_grid[:, None], _RIGHT_TRIANGLES, _TRIANGLES)
    swings = _SWING * grain_of_triangles(base)
    size = np.maximum(np.linalg.norm(swings, axis=1, keepdims=True), _SCATTERED)
    aligned = np.minimum((size - _SCATTERED) / (_ALIGNED - _SCATTERED), 1)
    return core, widths, swings * aligned * np.minimum(_MOST_SWING / size, 1)
