"""Faces of the outline that look at each other across a slit or a narrow gap."""

import functools
from typing import NamedTuple

import numpy as np

from . import geometry
from .base import BaseMesh

_NEAREST = 12


class Gaps(NamedTuple):
    """Each of the `vertices` lies opposite a point with `weights` on one of the `sides`."""

    vertices: np.ndarray
    sides: np.ndarray
    weights: np.ndarray
    normals: np.ndarray
    widths: np.ndarray

    def widths_under(self, u: np.ndarray) -> np.ndarray:
        """With the displacements `u` of the vertices. They are negative where faces overlap."""
        opposite = np.einsum("gk,gka->ga", self.weights, u[self.sides])
        return np.asarray(
            self.widths + np.sum((u[self.vertices] - opposite) * self.normals, axis=1)
        )


@functools.lru_cache(maxsize=1)
def gaps(base: BaseMesh) -> Gaps:
    sides = geometry.outline(base.cells)
    corners = base.points[sides]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    centres = corners.mean(axis=1)
    nearest = geometry.tree(centres).query(centres, k=min(_NEAREST, len(sides)))[1]
    own, rank = np.nonzero(np.einsum("sa,ska->sk", normals, normals[nearest]) < -0.86)
    vertices = sides[own].ravel()
    other = np.repeat(nearest[own, rank], sides.shape[1])

    weights, widths = geometry.onto_sides(corners[other], normals[other], base.points[vertices])
    sizes = np.ptp(corners[other], axis=1).max(axis=1)
    # The two faces of a thin wall look away from each other.
    kept = (weights.min(axis=1) > -1e-3) & (widths > -1e-3 * sizes)
    kept &= ~(sides[other] == vertices[:, None]).any(axis=1)
    return Gaps(
        vertices[kept],
        sides[other[kept]],
        weights[kept],
        normals[other[kept]],
        widths[kept].clip(0),
    )
