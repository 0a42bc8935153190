"""The corrected toughness: what the row of cells that a crack must break adds to its cost."""

import functools
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from .symmetry import distance_from_mirrors

# The mean width of the row, in cell sizes, as surfing measures it. Right-angled cells refine into
# their own kind, and others into skewed ones. Along a plane of symmetry the row has a mirror
# image, but need not break all through.
_ROWS = {
    # dimension: ((skewed, on a mirror), (right-angled, on a mirror))
    2: ((1.2, 1.55), (1.0, 1.7)),
    3: ((1.25, 2.1), (1.15, 2.0)),
}
# How far the row's width swings about its mean as the crack turns, for each unit of an edge's
# length. Between the two sizes of that swing, a mesh's cells go from scattered to aligned.
_SWING, _SCATTERED, _ALIGNED = 0.32, 0.2, 0.3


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
    sizes, rows, swings = _rows(mesh.base)
    inside, mirrored = rows[mesh.base_cell].T
    core = core_sizes(sizes, problem.adapt.h_min or np.inf, mesh.dimension)[mesh.base_cell]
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
    return Correction(shrink, -weight[:, None] * swings[mesh.base_cell])


@functools.lru_cache(maxsize=1)
def _rows(base: BaseMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each base cell's size, its pair of widths, and their swing."""
    corners = base.points[base.cells]
    widths = np.array(_ROWS[base.dimension])[1 * geometry.are_right_angled(corners)]
    # Bisection turns tetrahedra every way, but a triangle's parts keep its shape.
    swings = _swings(base) if base.dimension == 2 else np.zeros((len(corners), 2))
    return geometry.cell_sizes(corners), widths, swings


def _swings(base: BaseMesh) -> np.ndarray:
    """(a, b), for which a crack whose normal is at θ has a row wider by a cos 2θ + b sin 2θ.

    The row is as wide as its triangles reach along the normal, which is half the sum of |edge · n|.
    """
    corners = base.points[base.cells]
    edges = (np.roll(corners, 1, axis=1) - corners) @ np.array([1, 1j])
    own = _SWING * np.sum(edges**2 / np.abs(edges), axis=1) / geometry.cell_sizes(corners)
    for _ in range(2):
        at_vertices = np.zeros(len(base.points), complex)
        np.add.at(at_vertices, base.cells, own[:, None])
        own = (at_vertices[base.cells] / np.bincount(base.cells.ravel())[base.cells]).mean(axis=1)
    size = np.maximum(np.abs(own), _SCATTERED)
    own *= np.minimum((size - _SCATTERED) / (_ALIGNED - _SCATTERED), 1) * np.minimum(0.7 / size, 1)
    return np.column_stack([own.real, own.imag])
