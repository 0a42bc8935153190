"""Rivara's longest-edge bisection on arrays.

Firedrake's own refinement takes minutes for tens of thousands of tetrahedra, and cannot just halve
a triangle.
"""

import numpy as np

from ...support.forests import Meeting
from ...support.parallel import anywhere
from .. import geometry
from ..adapted import AdaptedMesh
from .midpoints import new_numbers, with_cells, with_midpoints


def bisect(mesh: AdaptedMesh, marked: np.ndarray) -> AdaptedMesh:
    """Halve the marked cells, and then those with a halved edge, until there are none.

    The whole mesh comes out the same on any number of ranks.
    """
    cells, source = mesh.cells.copy(), np.arange(len(mesh.cells))
    halved, pairs = _HalvedEdges(mesh), geometry.edge_corners(cells.shape[1])
    pending = np.flatnonzero(marked)
    while anywhere(mesh.comm, len(pending) > 0):
        edges, count = geometry.edges(cells[pending]), len(halved.mesh.flat)
        longest = _longest(halved.mesh, edges)
        middle = halved.halve(edges[np.arange(len(pending)), longest])
        second = cells[pending]
        cells[pending, pairs[longest, 0]] = middle
        second[np.arange(len(pending)), pairs[longest, 1]] = middle
        cells, source = np.concatenate([cells, second]), np.concatenate([source, source[pending]])
        halved.follow_other_ranks(cells)

        # Only the cells just made, and those at the newly halved edges, can have a halved edge.
        suspect = _corners_marked(cells, halved.ends_since(count)) != 0
        suspect[pending] = suspect[len(cells) - len(pending) :] = True
        near = np.flatnonzero(suspect)
        pending = near[halved.has(geometry.edges(cells[near])).any(axis=1)]
    return with_cells(halved.mesh, cells, source)


def _longest(mesh: AdaptedMesh, edges: np.ndarray) -> np.ndarray:
    """Ties go by the vertices' numbers, so that neighbours split a face alike."""
    lengths = np.sum((mesh.flat[edges[..., 0]] - mesh.flat[edges[..., 1]]) ** 2, axis=2)
    is_longest = lengths == lengths.max(axis=1, keepdims=True)
    return np.asarray(np.where(is_longest, geometry.edge_keys(mesh.numbers[edges]), -1).argmax(1))


def _corners_marked(cells: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """A bit for each marked corner. Reading four bytes as one number is the fastest way."""
    if cells.shape[1] == 3:
        return np.asarray(np.packbits(marks[cells], axis=1)[:, 0])
    return np.asarray(marks[cells].view(np.uint32)[:, 0])


class _HalvedEdges:
    """Those of this rank's part. `mesh` has their middles, after its own vertices."""

    def __init__(self, mesh: AdaptedMesh) -> None:
        self.mesh, self._count, self._own = mesh, mesh.vertex_count, len(mesh.flat)
        self._may_be_shared = mesh.shared.marks
        self._edges = np.zeros((0, 2), np.int32)
        self._keys, self._order = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def has(self, edges: np.ndarray) -> np.ndarray:
        return geometry.among(geometry.edge_keys(edges), self._keys)

    def ends_since(self, vertex: int) -> np.ndarray:
        """Marks the ends of the edges whose middles are the vertices from that one on."""
        is_end = np.zeros(len(self.mesh.flat), bool)
        is_end[self._edges[vertex - self._own :]] = True
        return is_end

    def halve(self, edges: np.ndarray) -> np.ndarray:
        """Returns their middles."""
        keys = geometry.edge_keys(edges)
        new = geometry.edges_of_keys(np.unique(keys[~geometry.among(keys, self._keys)]))
        numbers, self._count = new_numbers(self.mesh, new, self._count)
        self._add(new, numbers)
        return np.asarray(self._own + self._order[np.searchsorted(self._keys, keys)])

    def follow_other_ranks(self, cells: np.ndarray) -> None:
        """Halve the edges of these cells that another rank has halved."""
        mesh, is_shared = self.mesh, self._may_be_shared
        if mesh.comm.size == 1:
            return
        edges = geometry.edges(cells[np.bitwise_count(_corners_marked(cells, is_shared)) > 1])
        edges = edges[is_shared[edges].all(axis=2)]
        asked = geometry.edges_of_keys(np.unique(geometry.edge_keys(edges[~self.has(edges)])))
        told = np.flatnonzero(is_shared[self._own :])
        keys = geometry.edge_keys(mesh.numbers[np.concatenate([asked, self._edges[told]])])
        middles = np.concatenate([np.full(len(asked), -1), mesh.numbers[self._own + told]])
        with Meeting(mesh.comm, keys) as meeting:
            middles = meeting.combined(np.maximum, middles)[: len(asked)]
        self._add(asked[middles >= 0], middles[middles >= 0])

    def _add(self, edges: np.ndarray, numbers: np.ndarray) -> None:
        self.mesh = with_midpoints(self.mesh, edges, numbers)
        self._may_be_shared = np.append(self._may_be_shared, self._may_be_shared[edges].all(axis=1))
        self._edges = np.concatenate([self._edges, edges])
        keys = geometry.edge_keys(self._edges)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]


def offspring(corners: np.ndarray, halvings: np.ndarray, seed: int) -> np.ndarray:
    """The corners of one of the parts, drawn at random, that bisection makes of each cell."""
    corners, chance = corners.copy(), np.random.default_rng(seed)
    pairs = geometry.edge_corners(corners.shape[1])
    for done in range(int(halvings.max())):
        cells = np.flatnonzero(halvings > done)
        ends = corners[cells][:, pairs]
        longest = np.sum((ends[:, :, 1] - ends[:, :, 0]) ** 2, axis=2).argmax(axis=1)
        moved = pairs[longest, chance.integers(2, size=len(cells))]
        corners[cells, moved] = ends[np.arange(len(cells)), longest].mean(axis=1)
    return corners
