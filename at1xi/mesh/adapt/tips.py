"""Where cracks end, and where they are about to go."""

import functools
from collections.abc import Iterator

import numpy as np

from .. import geometry
from ..adapted import AdaptedMesh
from ..base import BaseMesh
from .sizing import Cloud, Corridor


def notches(mesh: AdaptedMesh) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where the outline turns back on itself: each tip, and the direction towards its mouth."""
    return list(_notches(mesh.base))


@functools.lru_cache(maxsize=1)
def _notches(base: BaseMesh) -> list[tuple[np.ndarray, np.ndarray]]:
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
# In ξ. A remesh costs many sweeps there, but so does every cell.
_REACH_IN_3D = 4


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
    weight, tree = area[core] * (_CORE - v[core]) ** 2, geometry.tree(points)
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
            reach = (offsets @ direction).max() + np.clip(3 * behind, 4 * length, 20 * length)
            start, end = centre - length / 2 * direction, centre + reach * direction
            yield Corridor(start, end, length, 0.0, 0.02 * reach)

    # A fast crack is too wide to have a tangent within 1.5 ξ. Its end shows as the place where
    # the core's centre moves back as more of the core is taken in.
    def centre_within(here: np.ndarray, radius: float) -> np.ndarray:
        near = tree.query_ball_point(here, radius)
        return np.asarray(np.average(points[near], axis=0, weights=weight[near]))

    newest = core[v_before[core] >= _CORE][::-1]
    boxes = np.floor(mesh.points[newest] / xi[moved].min())
    ends = []
    for vertex in newest[np.unique(boxes, axis=0, return_index=True)[1]]:
        length = float(xi[vertex])
        centre = centre_within(mesh.points[vertex], 2.5 * length)
        ends.append((centre - centre_within(mesh.points[vertex], 6 * length), centre, length))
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
    if not len(moved):
        return
    length = float(xi[moved].min())

    def thinned(vertices: np.ndarray, spacing: float) -> np.ndarray:
        """The mean of those in each box, so that fine cells count for no more than coarse."""
        box = np.unique(np.floor(mesh.points[vertices] / spacing), axis=0, return_inverse=True)[
            1
        ].ravel()
        sums = [np.bincount(box, along) for along in mesh.points[vertices].T]
        return np.asarray(np.transpose(sums) / np.bincount(box)[:, None])

    points, starts = thinned(core, length / 2), thinned(moved, length / 2)
    tree = geometry.tree(points)
    near, far = (
        np.array(
            [points[own].mean(axis=0) for own in tree.query_ball_point(starts, radius * length)]
        )
        for radius in (1.5, 4)
    )
    lead = np.linalg.norm(near - far, axis=1, keepdims=True)
    leads = lead[:, 0] > 0.4 * length
    reach = length * np.linspace(0, _REACH_IN_3D, 4 * _REACH_IN_3D)[:, None, None]
    onwards = near[leads] + reach * ((near - far)[leads] / lead[leads])
    yield Cloud(np.vstack([near, onwards.reshape(-1, 3)]), length)
