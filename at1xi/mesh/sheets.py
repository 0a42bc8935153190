"""How far points are from a curve of straight edges, or from a surface of triangles."""

import numpy as np

from . import geometry


class Sheet:
    """`corners` is (side, corner, axis)."""

    def __init__(self, corners: np.ndarray) -> None:
        self._corners = _of_even_size(corners)
        centres = geometry.centroids(self._corners)
        self._tree = geometry.tree(centres)
        self._radius = np.linalg.norm(self._corners - centres[:, None], axis=2).max()
        normals = geometry.area_vectors(self._corners)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def near(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the points that are within their `reach` of it, and its normal there."""
        found = np.full(len(points), -1)
        pending, tried = np.arange(len(points)), 0
        # Pieces are tried in the order of their centres, until none can be near enough.
        while len(pending) and tried < len(self._corners):
            ranks = np.arange(tried, min(2 * tried + 1, len(self._corners))) + 1
            to_centres, pieces = self._tree.query(points[pending], k=ranks)
            may_be = to_centres[:, 0] < reach[pending] + self._radius
            pending, pieces, tried = pending[may_be], pieces[may_be], ranks[-1]
            distances = np.array([self._distance(points[pending], own) for own in pieces.T])
            is_within = distances.min(axis=0) < reach[pending]
            found[pending[is_within]] = pieces[is_within, distances.argmin(axis=0)[is_within]]
            pending = pending[~is_within]
        return np.flatnonzero(found >= 0), self._normals[found[found >= 0]]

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
    """Large sides are halved, which narrows the search around each point."""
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
