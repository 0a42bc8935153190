"""The tips of a mesh's own cracks: where a slit ends, or a ligament on a plane of symmetry."""

from typing import NamedTuple

import numpy as np

from . import geometry


class Fronts(NamedTuple):
    """`ridges` are the tips' vertices, in 3D in pairs. `faces` are the outline's free sides.

    Only a notch's tip has a width.
    """

    ridges: np.ndarray
    normals: np.ndarray
    widths: np.ndarray
    faces: np.ndarray
    face_normals: np.ndarray

    def behind(self, points: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """The vertices of the cracks' faces that are within their `reach` of a tip."""
        if not len(self.ridges):
            return np.zeros(0, int)
        tips = self.ridges.ravel()
        distance, nearest = geometry.tree(points[tips]).query(points[self.faces])
        ridge = nearest // self.ridges.shape[1]
        normals, widths = self.normals[ridge], self.widths[ridge]
        parallel = np.abs(np.einsum("fka,fa->fk", normals, self.face_normals)) > 0.85
        off_plane = np.abs(np.sum((points[self.faces] - points[tips[nearest]]) * normals, axis=2))
        on_face = (
            parallel & (off_plane <= 0.5 * distance + widths) & (distance <= reach[self.faces])
        )
        on_face |= distance < 1.2 * widths  # The root itself, of whatever shape.
        return np.union1d(self.faces[on_face], tips)


def fronts(points: np.ndarray, sides: np.ndarray, mirrors: np.ndarray) -> Fronts:
    """`sides` are the outline's, and `mirrors` those that lie on a plane of symmetry."""
    normals = geometry.area_vectors(points[sides])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    is_mirror = geometry.among(geometry.keys(sides), geometry.keys(mirrors))

    ridges, a, b = geometry.ridges(sides)
    alignment = np.sum(normals[a] * normals[b], axis=1)
    apart = points[sides[b]].mean(axis=1) - points[sides[a]].mean(axis=1)
    # Faces that look at each other; those of a knife's edge look away.
    facing = (
        np.sum(apart * normals[a], axis=1)
        > -1e-6 * np.linalg.norm(apart, axis=1) - 1e-12 * np.abs(points).max()
    )
    is_tip = ((alignment < -0.86) & facing) | ((alignment > 0.99) & (is_mirror[a] != is_mirror[b]))
    widths = np.zeros(is_tip.sum())
    return Fronts(
        ridges[is_tip], normals[a][is_tip], widths, sides[~is_mirror], normals[~is_mirror]
    )
