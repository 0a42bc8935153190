"""How small the cells must be, from v and ξ, and where a crack is about to go.

Near a crack v ξ is about the distance from its core, so sizes proportional to v ξ grade the mesh
from h_min at the core to a fraction of ξ on the flanks. A mesh is built with some sizes and
accepted with laxer ones, so that it lasts for many sweeps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import geometry
from ..adapted import AdaptedMesh

# Refining halves a cell, so sizes land within a factor of two of the target: 0.65 to 1.3 times it.
SLACK = 1.3
_CELLS_PER_XI_ON_THE_WAY = 16


class Strictness(NamedTuple):
    cells_to_core: float
    cells_per_xi: float
    flank_slope: float
    xi_departure: float
    core_below: float


ACCEPT = Strictness(3, cells_per_xi=4, flank_slope=0.25, xi_departure=0.9, core_below=0.3)
BUILD = Strictness(4, cells_per_xi=6, flank_slope=0.1, xi_departure=0.7, core_below=0.5)


class Corridor(NamedTuple):
    """A segment to mesh as if a crack lay within `width` of it; `spread` widens its far end."""

    start: np.ndarray
    end: np.ndarray
    xi: float
    width: float = 0.0
    spread: float = 0.0


@dataclass(frozen=True)
class Sizing:
    """`zeta` is None unless ξ is local, which is when its departure from ξ∞ marks cells."""

    h_min: float
    xi_refine: float | None
    zeta: float | None

    def needed(
        self,
        strictness: Strictness,
        converged: bool,
        h: np.ndarray,
        v: np.ndarray,
        slope: np.ndarray,
        xi: np.ndarray,
        xi_intact: np.ndarray,
        xi_finest: np.ndarray,
    ) -> np.ndarray:
        """The size that each cell needs, from its size, least v, |∇v| and lengths.

        `xi_finest` is ξ∞ in the finest cells; it differs from `xi_intact` where ξ follows h.
        """
        on_flank = np.maximum(xi_finest, 3 * h) * slope > strictness.flank_slope
        size = np.where(on_flank | (v < 0.5), xi_finest / strictness.cells_per_xi, np.inf)
        graded = np.minimum(size, v * xi_finest / strictness.cells_to_core)
        size = np.where(v < strictness.core_below, graded, size)
        if not converged:
            # A running tip damages a wide zone, which heals again before the step converges.
            return np.maximum(size, np.maximum(xi_finest / _CELLS_PER_XI_ON_THE_WAY, self.h_min))
        if self.zeta is not None:
            # This is ξ∞² |∇v|² − w, nearly: 0 on the optimal profile, about ±1 at tips and cores.
            departure = np.abs((xi_intact / xi) ** 2 - 1) * (self.zeta + 1 - v)
            size[departure > strictness.xi_departure] = 0
        if self.xi_refine is not None:
            size[xi < self.xi_refine] = 0
        return np.maximum(size, self.h_min)

    def along(self, corridors: Sequence[Corridor], mesh: AdaptedMesh) -> np.ndarray:
        """The size that each cell needs for cracks along the corridors."""
        size = np.full(len(mesh.cells), np.inf)
        radius = np.sqrt(((mesh.corners - mesh.centroids[:, None]) ** 2).sum(axis=2).max(axis=1))
        for corridor in corridors:
            distance, fraction = geometry.to_segment(mesh.centroids, corridor.start, corridor.end)
            distance -= radius + corridor.width + corridor.spread * fraction
            graded = np.minimum(distance / BUILD.cells_to_core, corridor.xi / BUILD.cells_per_xi)
            size = np.minimum(size, np.where(distance < 2.2 * corridor.xi, graded, np.inf))
        return np.maximum(size, self.h_min)


def notches(mesh: AdaptedMesh) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where the outline turns back on itself: each tip, and the direction towards its mouth."""
    base = mesh.base
    angles = geometry.corner_angles(base.points[base.cells])
    inner_angle = np.bincount(base.cells.ravel(), angles.ravel())
    outline = geometry.outline(base.cells)
    along = np.diff(base.points[outline], axis=1)[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    mouth = np.zeros_like(base.points)
    np.add.at(mouth, outline, np.stack([along, -along], axis=1))
    tips = np.unique(outline[inner_angle[outline] > np.radians(280)])
    return [(base.points[tip], mouth[tip] / np.linalg.norm(mouth[tip])) for tip in tips]


_CORE = 0.35


def ahead_of_tips(
    mesh: AdaptedMesh, v: np.ndarray, v_before: np.ndarray, xi: np.ndarray
) -> Iterator[Corridor]:
    """Corridors along the tangent at each crack tip that has moved since `v_before`.

    A tip that has come far gets a longer one. A crack that turns out of its corridor only causes
    the next remesh sooner. `xi` is given at the vertices.
    """
    core = np.flatnonzero(v < _CORE)
    core = core[np.argsort(v[core], kind="stable")]
    moved = core[v_before[core] - v[core] > 0.01]
    if not len(moved):
        return
    points = mesh.points[core]
    area = np.bincount(mesh.cells.ravel(), np.repeat(mesh.sizes**2, 3))
    weight, tree = area[core] * (_CORE - v[core]) ** 2, cKDTree(points)
    fresh = mesh.points[core[v_before[core] >= _CORE]]
    boxes = np.floor(mesh.points[moved] / (xi[moved].min() / 2))

    # Young damage at a notch has two ends, but no crack runs back along the notch.
    found = notches(mesh)
    for vertex in moved[np.sort(np.unique(boxes, axis=0, return_index=True)[1])]:
        here, length = mesh.points[vertex], float(xi[vertex])
        near = tree.query_ball_point(here, 1.5 * length)
        centre = np.average(points[near], axis=0, weights=weight[near])
        offsets = points[near] - centre
        axis = np.linalg.eigh((offsets.T * weight[near]) @ offsets)[1][:, 1]
        for direction in (axis, -axis):
            goes_on = ((points[near] - here) @ direction).max() > 0.8 * length
            if goes_on or any(
                np.linalg.norm(centre - other) < 2 * length and direction @ heading > 0
                for other, heading in found
            ):
                continue
            found.append((centre, direction))
            behind = ((centre - fresh) @ direction).max(initial=0)
            reach = (offsets @ direction).max() + np.clip(3 * behind, 4 * length, 12 * length)
            start, end = centre - length / 2 * direction, centre + reach * direction
            yield Corridor(start, end, length, 0.0, 0.02 * reach)
