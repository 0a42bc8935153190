"""The initial cracks as shapes: how far points are from each, and which cells it breaks."""

from typing import Protocol

import numpy as np

from ..mesh import geometry
from ..problem import Crack


class Shape(Protocol):
    width: float
    """Its least extent."""

    def distance(self, points: np.ndarray) -> np.ndarray: ...

    def rim(self, spacing: float) -> np.ndarray:
        """Points of its tips, or along its front."""

    def cuts(self, corners: np.ndarray, side: int) -> np.ndarray:
        """Along sides of cells it takes the cells on one `side`, 1 or −1."""


class _Line:
    def __init__(self, crack: Crack) -> None:
        self._ends = np.array([crack.start, crack.end])
        self.width = float(np.linalg.norm(np.diff(self._ends, axis=0)))

    def distance(self, points: np.ndarray) -> np.ndarray:
        return geometry.to_segment(points, *self._ends)[0]

    def rim(self, spacing: float) -> np.ndarray:
        return self._ends

    def cuts(self, corners: np.ndarray, side: int) -> np.ndarray:
        return geometry.cut_by_segment(corners, *self._ends[::side])


class _Sheet:
    """A disc or a polygon. Its axes are two in its plane, and then its normal."""

    def __init__(self, crack: Crack) -> None:
        self._radius = crack.radius
        if crack.corners is None:
            self._centre = np.array(crack.centre)
            self._axes = np.linalg.svd(np.array([crack.normal]))[2][::-1]
            turns = np.linspace(0, 2 * np.pi, 720, endpoint=False)
            self._corners = np.column_stack([np.cos(turns), np.sin(turns)]) * crack.radius
        else:
            self._centre = np.mean(crack.corners, axis=0)
            self._axes = np.linalg.svd(np.array(crack.corners) - self._centre)[2]
            self._corners = self._local(np.array(crack.corners))[:, :2]
        self.width = float(np.ptp(self._corners, axis=0).min())

    def _local(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((points - self._centre) @ self._axes.T)

    def _beyond(self, flat: np.ndarray) -> np.ndarray:
        """How far points of its plane are outside it."""
        if self._radius:
            return np.asarray(np.maximum(np.linalg.norm(flat, axis=1) - self._radius, 0))
        distance, winding = np.full(len(flat), np.inf), np.zeros(len(flat))
        for start, end in zip(self._corners, np.roll(self._corners, -1, axis=0), strict=True):
            distance = np.minimum(distance, geometry.to_segment(flat, start, end)[0])
            a, b = start - flat, end - flat
            winding += np.arctan2(geometry.cross(a, b), np.sum(a * b, axis=1))
        return np.where(np.abs(winding) > np.pi, 0, distance)

    def distance(self, points: np.ndarray) -> np.ndarray:
        local = self._local(points)
        return np.asarray(np.hypot(self._beyond(local[:, :2]), local[:, 2]))

    def rim(self, spacing: float) -> np.ndarray:
        sides = np.stack([self._corners, np.roll(self._corners, -1, axis=0)], axis=1)
        return np.asarray(self._centre + geometry.points_along(sides, spacing) @ self._axes[:2])

    def cuts(self, corners: np.ndarray, side: int) -> np.ndarray:
        local, cut = self._local(corners), np.zeros(len(corners), bool)
        above = side * local[..., 2] > 1e-7 * geometry.cell_sizes(corners).min(initial=np.inf)
        crossed = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
        # The middle of the cell's section by the plane.
        ends = geometry.edges(local[crossed])
        through = np.diff(geometry.edges(above[crossed]), axis=2)[..., 0]
        drop = np.where(through, ends[:, :, 0, 2] - ends[:, :, 1, 2], np.inf)
        at = ends[:, :, 0] + (ends[:, :, 0, 2] / drop)[..., None] * (ends[:, :, 1] - ends[:, :, 0])
        middle = np.sum(at * through[..., None], axis=1) / through.sum(axis=1, keepdims=True)
        cut[crossed[self._beyond(middle[:, :2]) == 0]] = True
        return cut


def shape_of(crack: Crack) -> Shape:
    return _Line(crack) if crack.dimension == 2 else _Sheet(crack)
