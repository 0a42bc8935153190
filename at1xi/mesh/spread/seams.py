"""Where the ranks' parts meet: the vertices and the sides that they share."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.forests import Meeting
from ...support.parallel import Comm, first_number, joined, total
from .. import geometry


def _met_elsewhere(comm: Comm, keys: np.ndarray) -> np.ndarray:
    """Which of this rank's keys, all different, another rank has too."""
    if comm.size == 1:
        return np.zeros(len(keys), bool)
    with Meeting(comm, keys) as meeting:
        return meeting.attendance() > 1


class SharedVertices:
    """Of a rank's vertices, which have these `numbers` in the whole mesh."""

    def __init__(self, comm: Comm, numbers: np.ndarray) -> None:
        self.marks = _met_elsewhere(comm, numbers)
        self._shared = np.flatnonzero(self.marks)
        self._meeting = Meeting(comm, numbers[self._shared])
        self.counted = self.agreed(np.minimum, np.full(len(numbers), comm.rank)) == comm.rank
        """Marks each vertex on just one of the ranks that have it."""

    def agreed(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Completes, in place, what each rank has reduced over its own cells at each vertex."""
        values[self._shared] = self._meeting.combined(how, values[self._shared])
        return values


class Adjacency:
    """The cell `across` the side opposite each corner of a rank's cells, or −1 on the outline.

    Another rank's cell has an index past this rank's own, into the arrays of `with_ghosts`.
    """

    def __init__(self, comm: Comm, cells: np.ndarray, numbers: np.ndarray) -> None:
        self._comm, self.across = comm, geometry.neighbours(cells).astype(np.int32)
        cell, side = np.nonzero(self.across < 0)
        keys = geometry.keys(numbers[geometry.sides_at(cells, cell, side)])
        seam = _met_elsewhere(comm, keys)
        self._cells, self._meeting = cell[seam], Meeting(comm, keys[seam])
        self.across[cell[seam], side[seam]] = len(cells) + np.arange(seam.sum())

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """The cells' values, and then those of the other ranks' cells that they touch."""
        beyond = self._meeting.swapped(values[self._cells])
        return np.concatenate([values, beyond]) if len(beyond) else values

    def pieces(self, kept: np.ndarray) -> tuple[np.ndarray, int]:
        """A label for each `kept` cell, alike for those joined through sides; and their count."""
        comm, within = self._comm, self.across
        if len(self._cells):
            within = np.where(within < len(kept), within, -1)
        own = geometry.pieces(within, kept)
        found = int(own.max(initial=-1)) + 1
        label = np.full(len(kept), -1)
        label[kept] = first_number(comm, found) + own
        links = np.column_stack([label[self._cells], self._meeting.swapped(label[self._cells])])
        links = joined(comm, np.unique(links[links.min(axis=1) >= 0], axis=0))
        graph = sparse.coo_matrix((np.ones(len(links)), tuple(links.T)), (total(comm, found),) * 2)
        count, merged = csgraph.connected_components(graph, directed=False)
        return merged[label[kept]], int(count)
