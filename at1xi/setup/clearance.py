"""The length against which ξ must be small for a crack to be sharp."""

import numpy as np

from ..mesh import geometry
from ..mesh.base import BaseMesh
from ..problem import Problem
from .cracks import shape_of
from .tips import crack_fronts

_RIDGES_TRIED = 200


def clearance(problem: Problem, base: BaseMesh) -> float:
    """How far the tips are from the outline and from each other.

    What lies within 30° of a crack's own plane does not count: its faces, the notch that it starts
    from, its ligament on a plane of symmetry.
    """
    fronts = crack_fronts(problem, base)
    every = slice(None, None, 1 + len(fronts.ridges) // _RIDGES_TRIED)
    ridges, normals = list(base.points[fronts.ridges[every]]), list(fronts.normals[every])
    lengths = [shape_of(crack).width / 2 for crack in problem.cracks if crack.dimension == 3]
    for crack in (crack for crack in problem.cracks if crack.dimension == 2):
        ends = np.array([crack.start, crack.end])
        beyond = ends + np.outer([-1e-6, 1e-6], ends[1] - ends[0])
        for end in ends[geometry.locate(base.points[base.cells], beyond)[1]]:
            ridges.append(end[None])
            normals.append(geometry.area_vectors(ends[None])[0] / shape_of(crack).width)
    if not ridges:
        return min([base.width / 2, *lengths])

    corners = base.points[base.outline]
    width = fronts.widths.max(initial=1e-9 * base.extent.max())
    distances = [to_outline(corners, *own, width) for own in zip(ridges, normals, strict=True)]
    if base.dimension == 3:
        faces = fronts.behind(base.points, np.full(len(base.points), np.inf))
        depths = geometry.tree(base.points[fronts.ridges.ravel()]).query(base.points[faces])[0]
        return float(min(*lengths, np.median(distances), depths.max() or np.inf))
    tips = np.concatenate(ridges)
    apart = geometry.tree(tips).query(tips, k=2)[0][:, 1]
    apart = apart[apart > 1e-6 * base.extent.max()]
    return float(min(*distances, *apart / 2, base.extent.max() / 2))


def to_outline(corners: np.ndarray, ridge: np.ndarray, normal: np.ndarray, width: float) -> float:
    if len(ridge) == 2:  # A front in 3D ends on the sides that lie across it.
        facing, along = geometry.area_vectors(corners), ridge[1] - ridge[0]
        sizes = np.linalg.norm(facing, axis=1) * np.linalg.norm(along)
        corners = corners[np.abs(facing @ along) < 0.7 * sizes]
    edges = geometry.edges(corners) if corners.shape[1] == 3 else corners[:, None]
    parts = np.linspace(0, 1, 9)[:, None, None, None]
    offsets = edges[:, :, 0] + parts * (edges[:, :, 1] - edges[:, :, 0]) - ridge.mean(axis=0)
    distances = np.linalg.norm(offsets, axis=-1)
    counts = np.abs(offsets @ normal) > 0.5 * distances + width
    return float(distances[counts].min(initial=np.inf))
