"""How far points are from a curve of straight edges, or from a surface of triangles."""

import numpy as np

from . import geometry

# A point's nearest piece is sought among those with the nearest centres.
_TRIED = 8


class Sheet:
    """`corners` is (side, corner, axis)."""

    def __init__(self, corners: np.ndarray) -> None:
        self._corners = _of_even_size(corners)
        self._tree = geometry.tree(geometry.centroids(self._corners))
        self._widest = float(_longest_edges(self._corners)[0].max())
        normals = geometry.area_vectors(self._corners)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def near(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the points that are within their `reach` of it, and its normal there."""
        close = np.flatnonzero(self._tree.query(points)[0] < reach + self._widest)
        count = min(_TRIED, len(self._corners))
        pieces = self._tree.query(points[close], k=np.arange(1, count + 1))[1]
        distances = np.array([self._distance(points[close], own) for own in pieces.T])
        nearest = pieces[np.arange(len(close)), distances.argmin(axis=0)]
        is_within = distances.min(axis=0) < reach[close]
        return close[is_within], self._normals[nearest[is_within]]

    def _distance(self, points: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        corners = self._corners[pieces]
        offsets, spans = points[:, None] - corners, np.roll(corners, 1, axis=1) - corners
        along = np.clip(np.sum(offsets * spans, axis=2) / np.sum(spans**2, axis=2), 0, 1)
        to_edges = np.linalg.norm(offsets - along[..., None] * spans, axis=2).min(axis=1)
        weights, height = geometry.onto_sides(corners, self._normals[pieces], points)
        return np.where((weights >= 0).all(axis=1), np.abs(height), to_edges)


def _longest_edges(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their lengths, and the corner at which each ends."""
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return lengths.max(axis=1), lengths.argmax(axis=1)


def _of_even_size(corners: np.ndarray) -> np.ndarray:
    """Large sides are halved, as small ones beside them would hide their centres."""
    lengths = _longest_edges(corners)[0]
    limit = max(2 * np.median(lengths), lengths.max() / 16)
    while True:
        lengths, end = _longest_edges(corners)
        if not (is_large := lengths > limit).any():
            return corners
        first, second, end = corners[is_large], corners[is_large], end[is_large]
        each = np.arange(len(end))
        first[each, end] = second[each, end - 1] = (first[each, end] + first[each, end - 1]) / 2
        corners = np.concatenate([corners[~is_large], first, second])
