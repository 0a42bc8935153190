"""The corrected toughness: what the row of cells that a crack must break adds to its cost."""

import functools
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.rows import Reach, grain_of_triangles, reach_of_tetrahedra
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..model.grain import Grain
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
# The same two sizes for tetrahedra, as their longest squared reach over the usual one, and the
# most that their rows follow.
_SCATTERED_REACH, _ALIGNED_REACH, _MOST_REACH = 1.3, 1.55, 2.0
# The row's rims are jagged, so v has a slope along the crack too, which a grain makes dear. In 2D
# and 3D, that adds this part of Gc for each h / ξ, and for each unit of the grain's ratio above 1.
_JAGGED = {2: 0.065, 3: 0.11}
# The sine of the angle to the cells' edges from which a rim is as jagged as can be.
_OBLIQUE = 0.15


class Correction(NamedTuple):
    """By cell. Gc and ξ are multiplied by `shrink`, and |∇v|² becomes ∇v · A ∇v.

    The `metric` A is None if it is the identity.
    """

    shrink: np.ndarray
    metric: np.ndarray | None


class _Rows(NamedTuple):
    """For each base cell: the size of its parts in a core, and the pair of widths in that size.

    Across a crack with the normal n the row is wider by n · `swing` n.
    """

    core: np.ndarray
    widths: np.ndarray
    swing: np.ndarray


def correction(
    problem: Problem,
    mesh: AdaptedMesh,
    xi: np.ndarray,
    zeta: float,
    grain: Grain | None,
    cells: np.ndarray,
) -> Correction:
    """A crack with the normal n costs Gc (√(n · A n) shrink + e(n) / ξ). In the marked `cells` this
    makes that Gc, times the grain's stretch.

    It depends on the base cell alone, so that a remesh leaves the energy as it is.
    """
    rows = _rows(mesh.base, problem.adapt.h_min)
    inside, mirrored = rows.widths[mesh.base_cell].T
    on_mirror = np.clip(4 - distance_from_mirrors(problem, mesh.base, mesh.centroids) / xi, 0, 1)
    cheaper = 1.0
    if problem.length.mode == "local":
        cheaper = 2 * zeta**0.5 * ((1 + zeta) ** 0.5 - zeta**0.5)
    core = rows.core[mesh.base_cell]
    excess_of_a_cell = cells * cheaper * core / (problem.material.damage_law.normalisation * xi)
    width = inside * (1 - on_mirror) + mirrored * on_mirror
    shrink = np.maximum(1 - width * excess_of_a_cell, 0.5)
    metric = np.eye(mesh.dimension) if rows.swing.any() else None
    if grain:
        jagged = _JAGGED[mesh.dimension] * cheaper**0.5 * core / xi * _obliqueness(mesh, grain)
        shrink, grain = _with_a_grain(grain, 1 - shrink, cells * jagged * (1 - on_mirror))
        metric = grain.matrix()
    if metric is None or not rows.swing.any():
        return Correction(shrink, metric)
    # On cells as coarse as ξ these limits keep A well away from singular.
    weight = np.minimum(2 * excess_of_a_cell / shrink, 0.7) * (1 - on_mirror)
    largest = np.linalg.eigvalsh(rows.swing)[mesh.base_cell, -1]
    weight /= np.maximum(2 * weight * largest, 1)
    swing = weight[:, None, None] * rows.swing[mesh.base_cell]
    if grain:  # It takes that much more of A to change √(n · A n) by as much.
        scale = grain.matrix(1 / 4) * np.minimum(grain.least, 1)[:, None, None] ** 0.5
        swing = scale @ swing @ scale
    return Correction(shrink, metric - swing)


def _with_a_grain(grain: Grain, row: np.ndarray, jagged: np.ndarray) -> tuple[np.ndarray, Grain]:
    """The factor on Gc and ξ, and the grain that goes with it.

    A crack costs `row` more in every direction, and the cheapest way `jagged` more for each unit of
    the ratio above 1.
    """
    cheap, dear = (np.maximum(own - row, own / 2) for own in (grain.least, grain.most))
    # x + jagged (dear / x − 1) = cheap
    half = (cheap + jagged) / 2
    x = np.maximum(half + np.sqrt(np.maximum(half**2 - jagged * dear, 0)), grain.least / 2)
    shrink = np.minimum(x, cheap) / grain.least
    across, along = (np.where(own > grain.least, dear / shrink, own) for own in grain[:2])
    return shrink, Grain(across, along, grain.axis)


def _obliqueness(mesh: AdaptedMesh, grain: Grain) -> np.ndarray:
    """0 where the cheapest crack can follow the edges of the base cell's parts, and up to 1."""
    base = mesh.base
    corners = base.points[base.cells[mesh.base_cell]]
    edges = np.diff(geometry.edges(corners), axis=2)[:, :, 0]
    cosines = np.einsum("cea,ca->ce", edges, grain.axis) ** 2 / np.sum(edges**2, axis=2)
    is_along = (grain.along < grain.across) | (mesh.dimension == 3)
    sines = np.sqrt(np.abs(np.where(is_along[:, None], 1 - cosines, cosines))).min(axis=1)
    if mesh.dimension == 3:  # Only a grid's tetrahedra are bisected along their own edges.
        sines[~geometry.are_right_angled(corners)] = 1
    return np.asarray(np.minimum(sines / _OBLIQUE, 1))


@functools.lru_cache(maxsize=1)
def _rows(base: BaseMesh, h_min: float | None) -> _Rows:
    corners = base.points[base.cells]
    sizes, on_a_grid = geometry.cell_sizes(corners), geometry.are_right_angled(corners)
    core = core_sizes(sizes, h_min or np.inf, base.dimension)
    if base.dimension == 2:
        widths = np.where(on_a_grid[:, None], _RIGHT_TRIANGLES, _TRIANGLES)
        return _Rows(core, widths, _swing_of_triangles(base))
    reach = reach_of_tetrahedra(base, core)
    widths = np.outer(reach.usual, _TETRAHEDRA)
    widths[on_a_grid & (np.rint(3 * np.log2(sizes / core)) % 3 == 0), 0] *= _IN_CUBES
    return _Rows(core, widths, widths[:, 0, None, None] * _swing_of_tetrahedra(reach))


def _swing_of_triangles(base: BaseMesh) -> np.ndarray:
    swings = _SWING * grain_of_triangles(base)
    size = np.maximum(np.linalg.norm(swings, axis=1, keepdims=True), _SCATTERED)
    aligned = np.minimum((size - _SCATTERED) / (_ALIGNED - _SCATTERED), 1)
    a, b = (swings * aligned * np.minimum(_MOST_SWING / size, 1)).T
    return np.moveaxis(np.array([[a, b], [b, -a]]), -1, 0)


def _swing_of_tetrahedra(reach: Reach) -> np.ndarray:
    """In the usual width. An extrusion of even triangles is bisected the same way all over."""
    ratio = np.minimum(reach.longest / reach.usual, _MOST_REACH)
    aligned = np.clip((ratio - _SCATTERED_REACH) / (_ALIGNED_REACH - _SCATTERED_REACH), 0, 1)
    along = reach.longest_direction
    return np.asarray(np.einsum("c,ci,cj->cij", aligned * (ratio - 1), along, along))
