"""The tips of a mesh's own cracks: where a slit ends, or a ligament on a plane of symmetry."""

import itertools
from typing import NamedTuple

import numpy as np

from . import geometry


class Fronts(NamedTuple):
    """`ridges` are the tips' vertices, in 3D in pairs. `faces` are the outline's free sides."""

    ridges: np.ndarray
    normals: np.ndarray
    faces: np.ndarray
    face_normals: np.ndarray

    def behind(self, points: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """The vertices of the cracks' faces that are within their `reach` of a tip."""
        if not len(self.ridges):
            return np.zeros(0, int)
        tips = self.ridges.ravel()
        distance, nearest = geometry.tree(points[tips]).query(points[self.faces])
        normals = self.normals[nearest // self.ridges.shape[1]]
        parallel = np.abs(np.einsum("fka,fa->fk", normals, self.face_normals)) > 0.85
        off_plane = np.abs(np.sum((points[self.faces] - points[tips[nearest]]) * normals, axis=2))
        on_face = parallel & (off_plane <= 0.5 * distance) & (distance <= reach[self.faces])
        return np.union1d(self.faces[on_face], tips)


def fronts(points: np.ndarray, cells: np.ndarray, mirrors: np.ndarray) -> Fronts:
    """`mirrors` are the sides of the outline that lie on a plane of symmetry."""
    sides = geometry.outline(cells)
    normals = geometry.area_vectors(points[sides])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    is_mirror = geometry.among(geometry.keys(sides), geometry.keys(mirrors))

    count = sides.shape[1]
    ridges = sides[:, list(itertools.combinations(range(count), count - 1))].reshape(-1, count - 1)
    keys = geometry.keys(ridges)
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    a, b = order[shared] // count, order[shared + 1] // count
    alignment = np.sum(normals[a] * normals[b], axis=1)
    apart = points[sides[b]].mean(axis=1) - points[sides[a]].mean(axis=1)
    # Faces that look at each other; those of a knife's edge look away.
    facing = (
        np.sum(apart * normals[a], axis=1)
        > -1e-6 * np.linalg.norm(apart, axis=1) - 1e-12 * np.abs(points).max()
    )
    is_tip = ((alignment < -0.86) & facing) | ((alignment > 0.99) & (is_mirror[a] != is_mirror[b]))
    return Fronts(
        ridges[order[shared]][is_tip], normals[a][is_tip], sides[~is_mirror], normals[~is_mirror]
    )
