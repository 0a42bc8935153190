"""The shape of the cells in a crack's core, which sets the width of the row that it must break."""

from typing import NamedTuple

import numpy as np

from .. import geometry
from ..base import BaseMesh
from .bisection import offspring

_PARTS_TRIED = 8


def grain_of_triangles(base: BaseMesh) -> np.ndarray:
    """(a, b), for which the cells reach further by a cos 2θ + b sin 2θ along a normal at θ.

    It is in cell sizes, and up to a factor. A triangle reaches half the sum of |edge · n|, and its
    parts keep its shape.
    """
    corners = base.points[base.cells]
    edges = (np.roll(corners, 1, axis=1) - corners) @ np.array([1, 1j])
    own = np.sum(edges**2 / np.abs(edges), axis=1) / geometry.cell_sizes(corners)
    return _smoothed(base, np.column_stack([own.real, own.imag]))


class Reach(NamedTuple):
    """The mean square of an edge's length across a crack, in the sizes of the core's cells.

    `usual` is that of the middle principal direction. A crack through a thin sheet, or along an
    extrusion's long cells, is then measured in the plane in which it runs.
    """

    usual: np.ndarray
    longest: np.ndarray
    longest_direction: np.ndarray


def reach_of_tetrahedra(base: BaseMesh, core_sizes: np.ndarray) -> Reach:
    corners = base.points[base.cells]
    halvings = np.rint(3 * np.log2(geometry.cell_sizes(corners) / core_sizes))
    moments = np.zeros((len(corners), 3, 3))
    for seed in range(_PARTS_TRIED):
        ends = geometry.edges(offspring(corners, halvings, seed))
        edges = (ends[:, :, 1] - ends[:, :, 0]) / core_sizes[:, None, None]
        moments += edges.transpose(0, 2, 1) @ edges / (6 * _PARTS_TRIED)
    moments = _smoothed(base, moments.reshape(-1, 9)).reshape(-1, 3, 3)
    squares, directions = np.linalg.eigh(moments)
    return Reach(squares[:, 1], squares[:, 2], directions[:, :, 2])


def _smoothed(base: BaseMesh, by_cell: np.ndarray) -> np.ndarray:
    """The mean over two rings of neighbours, as a crack feels no single cell."""
    vertices, corners = base.cells.ravel(), base.cells.shape[1]
    counts = np.maximum(np.bincount(vertices), 1)
    for _ in range(2):
        sums = [np.bincount(vertices, np.repeat(column, corners)) for column in by_cell.T]
        by_cell = (np.array(sums) / counts).T[base.cells].mean(axis=1)
    return by_cell
