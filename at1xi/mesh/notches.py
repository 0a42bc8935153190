"""Notches so narrow that the phase field takes them for slits.

A circle of 2 ξ about such a notch's root is all within the body, but for one gap narrower than ξ.
In 3D the circle lies square to the root.
"""

import itertools
from typing import NamedTuple

import numpy as np

from . import geometry

_RADIUS = 2


class Notches(NamedTuple):
    """The `ridges` of their roots: vertices, in 3D in pairs. In 2D there is one for each notch."""

    ridges: np.ndarray
    roots: np.ndarray
    headings: np.ndarray
    normals: np.ndarray
    widths: np.ndarray


def notches(points: np.ndarray, sides: np.ndarray, mirrors: np.ndarray, xi: np.ndarray) -> Notches:
    """`sides` are the outline's, `mirrors` those on planes of symmetry; `xi` is by vertex."""
    corners, dimension = points[sides], points.shape[1]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    is_mirror = geometry.among(geometry.keys(sides), geometry.keys(mirrors))
    low, high = corners.min(axis=1), corners.max(axis=1)
    found = []
    for ridge in _sharp_hollows(points, sides, normals, is_mirror, xi):
        centre, length = points[ridge].mean(axis=0), float(xi[ridge].min())
        reach = _RADIUS * length
        near = np.flatnonzero(((low <= centre + reach) & (high >= centre - reach)).all(axis=1))
        # The plane of the circle, in which the outline is a set of segments.
        axes = np.eye(2) if dimension == 2 else np.linalg.svd(np.diff(points[ridge], axis=0))[2][1:]
        segments, side = _section(corners[near] - centre, axes)
        at, segment = _crossings(segments, reach)
        own = near[side[segment]]
        if gap := _gap(at, normals[own] @ axes.T, is_mirror[own], length):
            heading, width, offset = gap
            normal = np.array([-heading[1], heading[0]])
            root = centre + (offset @ normal) * normal @ axes
            found.append((ridge, root, heading @ axes, normal @ axes, width))
    if dimension == 2:
        found = _deepest(found, xi)
    if not found:
        none = np.zeros((0, dimension))
        return Notches(np.zeros((0, dimension - 1), int), none, none, none, np.zeros(0))
    return Notches(*map(np.array, zip(*found, strict=True)))


def _sharp_hollows(
    points: np.ndarray,
    sides: np.ndarray,
    normals: np.ndarray,
    is_mirror: np.ndarray,
    xi: np.ndarray,
) -> np.ndarray:
    """The ridges at which the outline, with its mirror image, is hollow with a radius below ξ."""
    ridges, a, b = geometry.ridges(sides)
    # Where a free side meets a mirror, its own image is the side beyond.
    a, b = np.where(is_mirror[a], b, a), np.where(is_mirror[a], a, b)
    centres, at = points[sides].mean(axis=1), points[ridges].mean(axis=1)
    own, beyond, facing = centres[a] - at, centres[b] - at, normals[b]
    on_mirror = is_mirror[b, None]
    beyond = np.where(on_mirror, _reflected(own, facing), beyond)
    facing = np.where(on_mirror, _reflected(normals[a], facing), facing)
    alignment = np.sum(normals[a] * facing, axis=1)
    along = points[ridges[:, -1]] - points[ridges[:, 0]]
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
    arms = (arm - along * np.sum(arm * along, axis=1, keepdims=True) for arm in (own, beyond))
    shorter = 2 * np.minimum(*(np.linalg.norm(arm, axis=1) for arm in arms))
    is_sharp = np.arccos(alignment.clip(-1, 1)) * xi[ridges].min(axis=1) > shorter
    is_hollow = np.sum(beyond * normals[a], axis=1) > 1e-6 * shorter
    # Faces within 30° of each other make a slit's tip, and need no circle.
    return np.asarray(ridges[is_sharp & is_hollow & ~is_mirror[a] & (alignment >= -0.86)])


def _reflected(vectors: np.ndarray, normals: np.ndarray) -> np.ndarray:
    return np.asarray(vectors - 2 * normals * np.sum(vectors * normals, axis=1, keepdims=True))


def _section(corners: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segments in which sides meet the plane of the axes, and the side of each."""
    if corners.shape[2] == 2:
        return corners, np.arange(len(corners))
    ends = geometry.edges(corners)
    height = ends @ np.cross(*axes)
    side, edge = np.nonzero((height[..., 0] > 0) != (height[..., 1] > 0))
    ends, height = ends[side, edge], height[side, edge]
    part = height[:, :1] / (height[:, :1] - height[:, 1:])
    at = ends[:, 0] + part * (ends[:, 1] - ends[:, 0])
    return (at @ axes.T).reshape(-1, 2, 2), side[::2]


def _crossings(segments: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The points at which segments cross a circle about the origin, and the segment of each."""
    start, along = segments[:, 0], segments[:, 1] - segments[:, 0]
    square = np.maximum(np.sum(along**2, axis=1), 1e-300)
    nearest = -np.sum(start * along, axis=1) / square
    with np.errstate(all="ignore"):
        half = np.sqrt(nearest**2 - (np.sum(start**2, axis=1) - (1.0001 * radius) ** 2) / square)
    parts = np.column_stack([nearest - half, nearest + half])
    segment, which = np.nonzero((parts >= 0) & (parts < 1))
    return start[segment] + parts[segment, which, None] * along[segment], segment


def _gap(
    at: np.ndarray, normals: np.ndarray, is_mirror: np.ndarray, xi: float
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """If the crossings are a notch's: the way that it points, its width, and its axis' offset."""
    if len(at) != 2 or is_mirror.all():
        return None
    if is_mirror.any():
        mirror, free = is_mirror.argmax(), is_mirror.argmin()
        beyond = 2 * normals[mirror] * ((at[mirror] - at[free]) @ normals[mirror])
        at = np.array([at[free], at[free] + beyond])
        normals = np.array([normals[free], _reflected(normals[[free]], normals[[mirror]])[0]])
    width, across = float(np.linalg.norm(at[1] - at[0])), normals[0] - normals[1]
    if width >= xi or normals[0] @ normals[1] > -0.8 or (at[1] - at[0]) @ across < -1e-9 * xi:
        return None
    heading = np.array([across[1], -across[0]]) / np.linalg.norm(across)
    return -np.sign(heading @ at[0]) * heading, width, at.mean(axis=0)


def _deepest(found: list[tuple], xi: np.ndarray) -> list[tuple]:
    """Of the vertices around one root, the one that lies furthest ahead."""
    beaten = set()
    for (i, one), (j, other) in itertools.combinations(enumerate(found), 2):
        ahead = other[1] - one[1]
        if np.linalg.norm(ahead) < _RADIUS * xi[one[0]].min() and one[2] @ other[2] > 0:
            beaten.add(i if ahead @ one[2] > 0 else j)
    return [notch for number, notch in enumerate(found) if number not in beaten]
