"""Surfaces within a body of tetrahedra, with few enough triangles to be shown."""

from typing import NamedTuple

import numpy as np

# By the number of a cell's corners that are below the level: the triangles that part them from the
# others, each by the three edges that it cuts. The corners are in the order of their values.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}
_FINEST = 1 / 1000


class Surface(NamedTuple):
    points: np.ndarray
    triangles: np.ndarray


def level_set(
    points: np.ndarray, cells: np.ndarray, values: np.ndarray, level: float
) -> np.ndarray:
    """The corners of the triangles on which a linear field has that value."""
    below, found = (values[cells] < level).sum(axis=1), []
    for count, triangles in _CUTS.items():
        own = cells[below == count]
        own = np.take_along_axis(own, np.argsort(values[own], axis=1), axis=1)
        for edges in triangles:
            low, high = own[:, np.transpose(edges)[0]], own[:, np.transpose(edges)[1]]
            part = (level - values[low]) / (values[high] - values[low])
            found.append(points[low] + part[..., None] * (points[high] - points[low]))
    return np.concatenate(found)


def thinned(corners: np.ndarray, most: int) -> Surface:
    """Corners in one box of a grid become one. The boxes grow until few triangles are left."""
    flat = corners.reshape(-1, 3)
    if not len(flat):
        return Surface(flat, np.zeros((0, 3), int))
    low, size = flat.min(axis=0), _FINEST * (np.ptp(flat, axis=0).max() or 1)
    while True:
        boxes = np.rint((flat - low) / size).astype(np.int64) @ [1, 2**11, 2**22]
        merged = np.unique(boxes, return_inverse=True)[1]
        triangles = np.sort(merged.reshape(-1, 3), axis=1)
        triangles = triangles[np.diff(triangles, axis=1).all(axis=1)]
        if len(triangles) <= most:
            points = np.transpose([np.bincount(merged, x) / np.bincount(merged) for x in flat.T])
            return Surface(points, np.unique(triangles, axis=0))
        size *= 1.5
