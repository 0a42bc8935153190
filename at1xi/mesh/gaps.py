"""Faces of the outline that look at each other across a slit or a narrow gap."""

import functools
from typing import NamedTuple

import numpy as np

from . import geometry
from .adapted import AdaptedMesh
from .base import BaseMesh

_NEAREST = 12
# The cosine between the normals of faces that look at each other is below this.
_OPPOSED = -0.86


class Gaps(NamedTuple):
    """Each of the `vertices` lies opposite a point with `weights` on one of the `sides`."""

    vertices: np.ndarray
    sides: np.ndarray
    weights: np.ndarray
    normals: np.ndarray
    widths: np.ndarray

    def widths_under(self, at_vertices: np.ndarray, at_sides: np.ndarray) -> np.ndarray:
        """With those displacements. They are negative where faces overlap."""
        opposite = np.einsum("gk,gka->ga", self.weights, at_sides)
        return np.asarray(self.widths + np.sum((at_vertices - opposite) * self.normals, axis=1))


def opposite_faces(mesh: AdaptedMesh) -> Gaps | None:
    """For each vertex of a refined slit or narrow notch, the nearest side that it looks at.

    Every rank gets them all, by the vertices' numbers.
    """
    base_sides = _within_a_piece(mesh.base)
    if not len(base_sides):
        return None
    own = mesh.parts_of(base_sides)
    # Each part looks the same way as a cell of its own has it, outwards.
    touching = mesh.cells[np.isin(mesh.cells, own).sum(axis=1) >= own.shape[1]]
    turned = geometry.sides(touching).reshape(-1, own.shape[1])
    sides, numbers, points = mesh.whole(
        turned[geometry.among(geometry.keys(turned), geometry.keys(own))]
    )
    corners = points[sides]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)

    vertices, first = np.unique(sides, return_index=True)
    # With the normal as part of its place, a side is near only to those that look the same way.
    far = mesh.base.extent.max() / 10
    tree = geometry.tree(np.hstack([corners.mean(axis=1), far * normals.round(1)]))
    wanted = np.hstack([points[vertices], -far * normals[first // sides.shape[1]].round(1)])
    other = tree.query(wanted, k=np.arange(1, min(2 * _NEAREST, len(sides)) + 1))[1]
    own = np.repeat(np.arange(len(vertices)), other.shape[1])
    other = other.ravel()
    found, kept = _looking_at(points, vertices[own], sides[other], normals[other])
    kept &= np.sum(normals[first // sides.shape[1]][own] * normals[other], axis=1) < _OPPOSED
    chosen = np.flatnonzero(kept)[np.unique(own[kept], return_index=True)[1]]
    found = found._replace(vertices=numbers[found.vertices], sides=numbers[found.sides])
    return Gaps(*(array[chosen] for array in found)) if len(chosen) else None


@functools.lru_cache(maxsize=1)
def _within_a_piece(base: BaseMesh) -> np.ndarray:
    """The sides that look at another of the same piece."""
    found, piece = gaps(base), np.zeros(len(base.points), int)
    piece[base.cells] = base.pieces[:, None]
    sides = found.sides[piece[found.vertices] == piece[found.sides[:, 0]]]
    return np.unique(sides, axis=0)


def _looking_at(
    points: np.ndarray, vertices: np.ndarray, sides: np.ndarray, normals: np.ndarray
) -> tuple[Gaps, np.ndarray]:
    """The gap from each vertex to the side of the same index, and whether it lies before that."""
    weights, widths = geometry.onto_sides(points[sides], normals, points[vertices])
    sizes = np.ptp(points[sides], axis=1).max(axis=1)
    # The two faces of a thin wall look away from each other.
    kept = (weights.min(axis=1) > -1e-3) & (widths > -1e-3 * sizes)
    kept &= ~(sides == vertices[:, None]).any(axis=1)
    widths = np.where(widths > 1e-9 * sizes, widths, 0)
    return Gaps(vertices, sides, weights, normals, widths), kept


@functools.lru_cache(maxsize=1)
def gaps(base: BaseMesh) -> Gaps:
    sides = base.outline
    corners = base.points[sides]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    centres = corners.mean(axis=1)
    nearest = geometry.tree(centres).query(centres, k=min(_NEAREST, len(sides)))[1]
    own, rank = np.nonzero(np.einsum("sa,ska->sk", normals, normals[nearest]) < _OPPOSED)
    vertices = sides[own].ravel()
    other = np.repeat(nearest[own, rank], sides.shape[1])
    found, kept = _looking_at(base.points, vertices, sides[other], normals[other])
    return Gaps(*(array[kept] for array in found))
