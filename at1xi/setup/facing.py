"""Which points of the outline a fixture can touch, how far away it is, and in which direction.

Displacements are small, so all this is found on the body as it is drawn. Between a fixture and the
body the force is square to the flatter of the two: to a plane, and else to the body.
"""

from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..problem import Fixture

# A side faces a fixture if the cosine between its normal and the way there is above this.
_FACING = 0.3
# A ray that meets a fixture at a smaller cosine than this only grazes it.
_GRAZING = 0.05
# Of the body's size: a gap that no small displacement of the body could close.
FAR = 0.1


class Facing(NamedTuple):
    """Each point has `weights` on its `vertices`. The `normals` lead into the body."""

    vertices: np.ndarray
    weights: np.ndarray
    normals: np.ndarray
    gaps: np.ndarray


def from_axis(fixture: Fixture, points: np.ndarray) -> np.ndarray:
    """The way to each point from a sphere's centre, or from a cylinder's axis."""
    assert fixture.centre is not None
    count = 2 if fixture.shape == "cylinder" else points.shape[-1]
    arms = np.zeros_like(points)
    arms[..., :count] = points[..., :count] - fixture.centre[:count]
    return arms


def unit(vectors: np.ndarray) -> np.ndarray:
    sizes = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(sizes > 0, sizes, 1))


def clearances(fixture: Fixture, points: np.ndarray) -> np.ndarray:
    """Each point's distance from the fixture's surface, which is negative within it."""
    if fixture.shape == "plane":
        return np.asarray((points - fixture.point) @ unit(np.array(fixture.normal)))
    return np.asarray(np.linalg.norm(from_axis(fixture, points), axis=-1) - fixture.radius)


def facing(fixture: Fixture, points: np.ndarray, outline: np.ndarray) -> Facing:
    """The gaps are negative where the fixture overlaps the body."""
    found = _at_any_distance(fixture, points, outline)
    reach = found.gaps.min(initial=np.inf) + FAR * np.ptp(points, axis=0).max()
    return Facing(*(part[found.gaps <= reach] for part in found))


def _at_any_distance(fixture: Fixture, points: np.ndarray, outline: np.ndarray) -> Facing:
    corners = points[outline]
    inward = -unit(geometry.area_vectors(corners))
    if fixture.shape == "plane":
        normal = unit(np.array(fixture.normal))
        vertices = np.unique(outline[inward @ normal > _FACING])
        normals = np.tile(normal, (len(vertices), 1))
        return _at_vertices(vertices, normals, clearances(fixture, points[vertices]))

    cosines = np.einsum("ska,sa->sk", unit(from_axis(fixture, corners)), inward)
    faces = cosines.max(axis=1) > _FACING
    # A long side may pass close by, with both of its ends far along it.
    faces |= _feet(fixture, corners, inward)[0].min(axis=1) >= 0
    sides = outline[faces & (cosines.max(axis=1) > 0)]
    normals = _inward_at_vertices(points, sides)
    vertices = np.unique(sides)
    gaps = _along_rays(fixture, points[vertices], normals[vertices])
    hits = np.isfinite(gaps)
    parts = (
        _at_vertices(vertices[hits], normals[vertices[hits]], gaps[hits]),
        _between_vertices(fixture, points, sides, normals),
    )
    return Facing(*map(np.concatenate, zip(*parts, strict=True)))


def _at_vertices(vertices: np.ndarray, normals: np.ndarray, gaps: np.ndarray) -> Facing:
    count = normals.shape[1]
    weights = np.tile(np.eye(count)[0], (len(vertices), 1))
    return Facing(np.repeat(vertices[:, None], count, axis=1), weights, normals, gaps)


def _inward_at_vertices(points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """With N. Max's weights (J. Graphics Tools 4, 1999), which are exact on a circle or a sphere.

    Any error would act as friction.
    """
    corners, sums = points[sides], np.zeros_like(points)
    vectors = geometry.area_vectors(corners)
    for corner in range(sides.shape[1]):
        arms = np.delete(corners, corner, axis=1) - corners[:, corner, None]
        np.add.at(sums, sides[:, corner], -vectors / np.sum(arms**2, axis=2).prod(axis=1)[:, None])
    return unit(sums)


def _along_rays(fixture: Fixture, points: np.ndarray, inward: np.ndarray) -> np.ndarray:
    """How far the fixture is, straight out from each point; NaN if that way misses it."""
    assert fixture.radius is not None
    arms = from_axis(fixture, points)
    across = inward[:, :2] if fixture.shape == "cylinder" else inward
    square, towards = np.sum(across**2, axis=1), np.sum(arms * inward, axis=1)
    outside = np.sum(arms**2, axis=1) - fixture.radius**2
    with np.errstate(all="ignore"):  # The nearer root, written so that nothing cancels.
        half_chord = np.sqrt(towards**2 - square * outside)
        gaps = outside / (towards + half_chord)
    return np.where((towards > 0) & (half_chord > _GRAZING * fixture.radius), gaps, np.nan)


def _feet(
    fixture: Fixture, corners: np.ndarray, inward: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The point of each side's plane that is nearest the fixture: its weights, and its place."""
    middles = corners.mean(axis=1)
    weights = geometry.onto_sides(corners, inward, middles - from_axis(fixture, middles))[0]
    return weights, np.einsum("sk,ska->sa", weights, corners)


def _between_vertices(
    fixture: Fixture, points: np.ndarray, sides: np.ndarray, at_vertices: np.ndarray
) -> Facing:
    """Where it meets a flat side between the vertices, as it would otherwise slip through them."""
    inward = -unit(geometry.area_vectors(points[sides]))
    weights, feet = _feet(fixture, points[sides], inward)
    is_flat = np.einsum("ska,sa->sk", at_vertices[sides], inward).min(axis=1) > 1 - 1e-9
    gaps = _along_rays(fixture, feet, inward)
    own = is_flat & (weights.min(axis=1) > -1e-9) & (weights.max(axis=1) < 1 - 1e-6)
    own &= np.isfinite(gaps)
    return Facing(sides[own], weights[own], inward[own], gaps[own])
