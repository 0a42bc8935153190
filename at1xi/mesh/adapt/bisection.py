"""Refinement of tetrahedra, by Rivara's longest-edge bisection on arrays.

Firedrake's own refinement takes minutes for tens of thousands of them.
"""

import numpy as np

from .. import geometry
from ..adapted import AdaptedMesh


def bisect(mesh: AdaptedMesh, marked: np.ndarray) -> AdaptedMesh:
    """Halve the marked cells, and then those with a halved edge, until there are none."""
    points, cells, parents = mesh.flat, mesh.cells.copy(), mesh.parents
    data, source = dict(mesh.vertex_data), np.arange(len(cells))
    halved, middles = np.zeros(0, np.int64), np.zeros(0, np.int32)
    pending, pairs = np.flatnonzero(marked), geometry.edge_corners(cells.shape[1])
    while len(pending):
        edges = geometry.edges(cells[pending])
        keys = geometry.edge_keys(edges)
        lengths = np.sum((points[edges[..., 0]] - points[edges[..., 1]]) ** 2, axis=2)
        # Ties go by the vertices' numbers, so that neighbours split a face alike.
        longest = np.where(lengths == lengths.max(axis=1, keepdims=True), keys, -1).argmax(axis=1)
        chosen = keys[np.arange(len(pending)), longest]

        new = np.unique(chosen[~geometry.among(chosen, halved)])
        ends = np.column_stack([new >> 32, new & 0xFFFFFFFF]).astype(np.int32)
        order = np.argsort(halved := np.concatenate([halved, new]))
        middles = np.concatenate([middles, len(points) + np.arange(len(new), dtype=np.int32)])[
            order
        ]
        halved, parents = halved[order], np.concatenate([parents, ends])
        points = _extended(points, ends)
        data = {name: _extended(values, ends) for name, values in data.items()}

        middle, second = middles[np.searchsorted(halved, chosen)], cells[pending]
        cells[pending, pairs[longest, 0]] = middle
        second[np.arange(len(pending)), pairs[longest, 1]] = middle
        cells, source = np.concatenate([cells, second]), np.concatenate([source, source[pending]])

        # Only the cells just made, and those at the newly halved edges, can have a halved edge.
        is_end = np.zeros(len(points), np.int8)
        is_end[ends] = 1
        suspect = is_end[cells].view(np.int32)[:, 0] != 0
        suspect[pending] = suspect[len(cells) - len(pending) :] = True
        near = np.flatnonzero(suspect)
        pending = near[
            geometry.among(geometry.edge_keys(geometry.edges(cells[near])), halved).any(axis=1)
        ]
    carried = {name: values[source] for name, values in mesh.cell_data.items()}
    return AdaptedMesh(mesh.base, points, cells, parents, mesh.base_cell[source], data, carried)


def _extended(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.concatenate([values, (values[ends[:, 0]] + values[ends[:, 1]]) / 2])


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
