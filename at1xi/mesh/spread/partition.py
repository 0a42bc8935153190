"""Sharing cells out among the ranks, by recursive coordinate bisection.

The parts depend on the cells' places alone, so a resumed run has those of an unbroken one.
"""

from typing import NamedTuple

import numpy as np

from ...support.forests import Delivery
from ...support.parallel import Comm, bounds_of
from .. import geometry
from .blocks import Arrays, Blocks

# A cut is found to within the body's size over the first to the power of the second.
_BINS, _PASSES = 256, 5
# It leans a little, so that a grid's plane of cells does not have to go to one side.
_LEAN = np.array([np.pi, np.e, np.sqrt(2)]) * 1e-4


class Part(NamedTuple):
    """A rank's cells. They index its vertices, which have `numbers` in the whole mesh."""

    cells: np.ndarray
    numbers: np.ndarray
    at_vertices: Arrays
    in_cells: Arrays


def shared_out(vertices: Blocks, cells: np.ndarray, in_cells: Arrays, place: str) -> Part:
    """From any share of the cells, by their vertices' numbers. The array `place` locates those."""
    comm = vertices.comm
    ranks = np.zeros(len(cells), np.intp)
    if comm.size > 1:
        numbers, own = compact(cells)
        ranks = ranks_of(comm, geometry.centroids(vertices.rows(numbers, place)[place][own]))
    with Delivery(comm, ranks) as delivery:
        numbers, own = compact(delivery.send(cells))
        in_cells = {name: delivery.send(values) for name, values in in_cells.items()}
    return Part(own, numbers, vertices.rows(numbers), in_cells)


def compact(simplices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices that they have, in order, and the simplices by their places in that order."""
    end = int(simplices.max(initial=-1)) + 1
    if end > 4 * simplices.size:
        used, places = np.unique(simplices, return_inverse=True)
        return used.astype(np.int64), places.reshape(simplices.shape).astype(np.int32)
    is_used = np.zeros(end, bool)
    is_used[simplices] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[simplices]


def ranks_of(comm: Comm, points: np.ndarray) -> np.ndarray:
    """A rank for each point, such that all get as many."""
    low, high = bounds_of(comm, points)
    points = (points - low) / ((high - low).max() or 1)
    # Groups of ranks go by the first of each. Every pass halves them.
    group, sizes = np.zeros(len(points), np.intp), np.zeros(comm.size, np.intp)
    sizes[0] = comm.size
    while sizes.max() > 1:
        lower = (sizes + 1) // 2
        along = _along_widest_axes(comm, points, group)
        is_above = _above_quantiles(comm, along, group, lower / np.maximum(sizes, 1))
        group += (is_above & (sizes > 1)[group]) * lower[group]
        halved = np.flatnonzero(sizes > 1)
        sizes[halved + lower[halved]] = sizes[halved] - lower[halved]
        sizes[halved] = lower[halved]
    return group


def _summed(comm: Comm, values: np.ndarray) -> np.ndarray:
    result = np.empty_like(values)
    comm.Allreduce(values, result)
    return result


def _along_widest_axes(comm: Comm, points: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each point's place, from 0 to below 1, along the axis of its group's widest spread."""

    def means(values: np.ndarray) -> np.ndarray:
        sums = np.array([np.bincount(group, column, comm.size) for column in values.T], float)
        return np.asarray((_summed(comm, sums) / counts).T)

    counts = np.maximum(_summed(comm, np.bincount(group, minlength=comm.size)), 1)
    lean = _LEAN[: points.shape[1]]
    # The lean also chooses between equal spreads, which rounding would do otherwise.
    axis = (means((points - means(points)[group]) ** 2) * (1 + lean)).argmax(axis=1)
    along = points[np.arange(len(points)), axis[group]] + np.sum(points * lean, axis=1)
    return np.asarray(along / 1.01)


def _above_quantiles(
    comm: Comm, values: np.ndarray, group: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Leaves that share of each group's values below. The cut is found digit by digit."""
    digits = (values * float(_BINS) ** _PASSES).astype(np.int64)
    missing = np.rint(shares * _summed(comm, np.bincount(group, minlength=comm.size)))
    cut, undecided = np.zeros(comm.size, np.int64), np.arange(len(values))
    for unit in _BINS ** np.arange(_PASSES)[::-1]:
        own, digit = group[undecided], digits[undecided] // unit % _BINS
        counts = _summed(comm, np.bincount(own * _BINS + digit, minlength=comm.size * _BINS))
        counts = counts.reshape(comm.size, _BINS)
        fits = np.cumsum(counts, axis=1) <= missing[:, None]
        missing -= np.sum(counts * fits, axis=1)
        chosen = fits.sum(axis=1)
        cut += chosen * unit
        undecided = undecided[digit == chosen[own]]
    return np.asarray(digits >= cut[group])
