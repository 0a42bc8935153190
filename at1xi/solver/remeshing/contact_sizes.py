"""The cell sizes that resolve each fixture's patch of contact."""

from typing import NamedTuple

import numpy as np

from ...mesh import geometry
from ...mesh.adapt.sizing import SLACK
from ...mesh.adapted import AdaptedMesh
from ...problem import Fixture, Problem
from ...setup.ties import Ties


class Demand(NamedTuple):
    """Cells across a spot, in 2D and 3D, and across a wide patch. Then how far beyond the patch
    those reach, in its spans, and their growth with the distance from there."""

    across_a_spot: dict[int, float]
    across_a_wide_patch: float
    margin: float
    growth: float


ACCEPT = Demand({2: 50, 3: 14}, across_a_wide_patch=6, margin=0.0, growth=0.4)
BUILD = Demand({2: 72, 3: 20}, across_a_wide_patch=9, margin=0.15, growth=0.25)
# A patch is wide from this part of the fixture's radius on, or of the body's width.
_WIDE = 0.5
# A coarse mesh is a poor guide to the patch, so a cell shrinks by no more in one remesh.
_MOST_SHRINKING = 1 / 8


def sizes_for_contact(
    problem: Problem, mesh: AdaptedMesh, ties: Ties, bearing: np.ndarray, demand: Demand
) -> np.ndarray:
    """`bearing` marks the ties that carry a force."""
    assert problem.adapt.h_min is not None
    sizes = np.full(len(mesh.cells), np.inf)
    radii = np.linalg.norm(mesh.corners - mesh.centroids[:, None], axis=2).max(axis=1)
    for number, fixture in enumerate(problem.fixtures):
        patch = ties.point[bearing & (ties.tool == number)]
        if len(patch):
            span = _span(problem, patch)
            size = span / _cells_across(problem, mesh, fixture, span, demand)
            distance = geometry.tree(patch).query(mesh.centroids, eps=0.05)[0] - radii
            beyond = np.maximum(distance - demand.margin * span, 0)
            sizes = np.minimum(sizes, size + demand.growth * beyond)
    least = np.maximum(_MOST_SHRINKING * mesh.sizes, SLACK * (1 + 1e-6) * problem.adapt.h_min)
    return np.asarray(np.maximum(sizes, least))


def _span(problem: Problem, patch: np.ndarray) -> float:
    """Its length; in 3D, its width. One on an axis of revolution has a mirror image."""
    if problem.is_axisymmetric and patch[:, 0].min() <= 1e-9 * patch[:, 0].max():
        return float(2 * patch[:, 0].max())
    arms = patch - patch.mean(axis=0)
    axes = np.linalg.eigh(arms.T @ arms)[1]
    return float(np.ptp(arms @ axes[:, 1]))


def _cells_across(
    problem: Problem, mesh: AdaptedMesh, fixture: Fixture, span: float, demand: Demand
) -> float:
    is_wide = span > _WIDE * min(fixture.radius or np.inf, mesh.base.width)
    usual = demand.across_a_wide_patch if is_wide else demand.across_a_spot[mesh.dimension]
    return usual * (problem.adapt.fineness or 1)
