"""Where cracks end, and where they are about to go."""

import functools
from collections.abc import Iterator

import numpy as np

from ...support.parallel import Comm, anywhere, joined, least_of
from .. import geometry
from ..adapted import AdaptedMesh
from ..base import BaseMesh
from ..spread.boxes import means_by_box
from .sizing import Cloud, Corridor


def notches(mesh: AdaptedMesh) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where the outline turns back on itself: each tip, and the direction towards its mouth."""
    return list(_notches(mesh.base))


@functools.lru_cache(maxsize=1)
def _notches(base: BaseMesh) -> list[tuple[np.ndarray, np.ndarray]]:
    angles = geometry.corner_angles(base.points[base.cells])
    inner_angle = np.bincount(base.cells.ravel(), angles.ravel())
    outline = base.outline
    along = np.diff(base.points[outline], axis=1)[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    mouth = np.zeros_like(base.points)
    np.add.at(mouth, outline, np.stack([along, -along], axis=1))
    tips = np.unique(outline[inner_angle[outline] > np.radians(280)])
    return [(base.points[tip], mouth[tip] / np.linalg.norm(mouth[tip])) for tip in tips]


_CORE = 0.35
# In ξ: how far around a tip the core is looked at.
_WIDEST_VIEW = 6
# In ξ. A remesh costs many sweeps there, but so does every cell.
_REACH_IN_3D = 4


def ahead_of_tips(
    mesh: AdaptedMesh, v: np.ndarray, v_before: np.ndarray, xi: np.ndarray
) -> Iterator[Corridor]:
    """Corridors along the tangent at each crack tip that has moved since `v_before`.

    A tip that has come far gets a longer one. A crack that turns out of its corridor only causes
    the next remesh sooner. `xi` is given at the vertices.
    """
    has_moved = (v < _CORE) & (v_before - v > 0.01)
    if not anywhere(mesh.comm, has_moved):
        return iter(())
    # Every rank gets the cores near those that have moved, and finds the same corridors.
    changed = np.flatnonzero(has_moved | ((v < _CORE) & (v_before >= _CORE)))
    _, places, lengths = mesh.collected(changed, mesh.points, xi)
    core = np.flatnonzero(v < _CORE)
    core = core[
        geometry.tree(places).query(mesh.points[core])[0] <= 1.01 * _WIDEST_VIEW * lengths.max()
    ]
    area = mesh.sum_at_vertices(mesh.sizes**2)
    near = mesh.collected(core, v, mesh.points, area, v_before, xi)[1:]
    order = np.argsort(near[0], kind="stable")
    # Young damage at a notch has two ends, but no crack runs back along the notch.
    return _corridors(notches(mesh), *(values[order] for values in near))


def _corridors(
    found: list[tuple[np.ndarray, np.ndarray]],
    v: np.ndarray,
    points: np.ndarray,
    area: np.ndarray,
    v_before: np.ndarray,
    xi: np.ndarray,
) -> Iterator[Corridor]:
    """From vertices of the core, the most broken first. None starts where one has been `found`."""
    moved, newest = np.flatnonzero(v_before - v > 0.01), np.flatnonzero(v_before >= _CORE)
    weight, tree, fresh = area * (_CORE - v) ** 2, geometry.tree(points), points[newest]
    boxes = np.floor(points[moved] / (xi[moved].min() / 2))
    for vertex in moved[np.sort(np.unique(boxes, axis=0, return_index=True)[1])]:
        here, length = points[vertex], float(xi[vertex])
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
            reach = (offsets @ direction).max() + np.clip(3 * behind, 4 * length, 20 * length)
            start, end = centre - length / 2 * direction, centre + reach * direction
            yield Corridor(start, end, length, 0.0, 0.02 * reach)

    # A fast crack is too wide to have a tangent within 1.5 ξ. Its end shows as the place where
    # the core's centre moves back as more of the core is taken in.
    def centre_within(here: np.ndarray, radius: float) -> np.ndarray:
        near = tree.query_ball_point(here, radius)
        return np.asarray(np.average(points[near], axis=0, weights=weight[near]))

    newest = newest[::-1]
    boxes = np.floor(points[newest] / xi[moved].min())
    ends = []
    for vertex in newest[np.unique(boxes, axis=0, return_index=True)[1]]:
        length = float(xi[vertex])
        centre = centre_within(points[vertex], 2.5 * length)
        ends.append((centre - centre_within(points[vertex], _WIDEST_VIEW * length), centre, length))
    for lead, centre, length in sorted(ends, key=lambda end: -np.linalg.norm(end[0])):
        if np.linalg.norm(lead) < length:
            continue
        direction = lead / np.linalg.norm(lead)
        if not any(
            np.linalg.norm(centre - other) < 4 * length and direction @ heading > 0.7
            for other, heading in found
        ):
            found.append((centre, direction))
            yield Corridor(centre, centre + 14 * length * direction, length, length / 4, length / 2)


def beyond(cut: Corridor) -> Corridor:
    """One that has room for the next few cuts too, if the crack goes on much as it does."""
    reach = max(3.5 * cut.length, 20 * cut.xi)
    return cut._replace(end=cut.start + reach * cut.heading, spread=0.04 * reach)


def ahead_of_fronts(
    mesh: AdaptedMesh, v: np.ndarray, v_before: np.ndarray, xi: np.ndarray
) -> Iterator[Cloud]:
    """The same in 3D: the surface on which each moving part of a front would go on.

    At a front, the centre of the core nearby lies further back the more of the core is taken in.
    """
    core = np.flatnonzero(v < _CORE)
    moved = core[v_before[core] - v[core] > 0.02]
    comm, length = mesh.comm, least_of(mesh.comm, xi[moved])
    if length == np.inf:
        return
    is_counted = mesh.shared.counted
    starts = _thinned(comm, mesh.points[moved[is_counted[moved]]], length / 2)
    points = mesh.points[core[is_counted[core]]]
    # Only the boxes within sight of those matter.
    is_near = geometry.tree(starts).query(points, distance_upper_bound=5 * length)[0] < np.inf
    points = _thinned(comm, points[is_near], length / 2)
    tree, own = geometry.tree(points), np.array_split(starts, comm.size)[comm.rank]

    def centres_within(radius: float) -> np.ndarray:
        centres = [points[seen].mean(axis=0) for seen in tree.query_ball_point(own, radius)]
        return joined(comm, np.reshape(centres, own.shape))

    near, far = centres_within(1.5 * length), centres_within(4 * length)
    lead = np.linalg.norm(near - far, axis=1, keepdims=True)
    leads = lead[:, 0] > 0.4 * length
    reach = length * np.linspace(0, _REACH_IN_3D, 4 * _REACH_IN_3D)[:, None, None]
    onwards = near[leads] + reach * ((near - far)[leads] / lead[leads])
    yield Cloud(np.vstack([near, onwards.reshape(-1, 3)]), length)


def _thinned(comm: Comm, points: np.ndarray, spacing: float) -> np.ndarray:
    """The mean of all ranks' points in each box, so that fine cells count as coarse ones do."""
    return means_by_box(comm, np.floor(points / spacing), points)[1]
