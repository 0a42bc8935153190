"""Opening slits: those that were meshed as lines, and those that a mesher has left stitched.

Gmsh subdivides quadrilaterals after it has meshed a curve that lies within a surface. The curve's
line elements then skip the new nodes, and its Crack plugin leaves those joining the two faces.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .. import geometry
from ..geometry import EDGE_CORNERS


def unpinched(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a vertex a copy for each fan of cells that meets the others only there.

    Such a joint carries a load that vanishes under refinement. `cells` are anticlockwise. Returns
    the new cells, and the original of every vertex; the copies come last.
    """
    if np.bincount(geometry.outline(cells).ravel()).max(initial=0) <= 2:
        return cells, np.arange(cells.max() + 1)
    return cut_along(cells, np.zeros((0, 2), int))


def cut_along(cells: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same, with the cells on the two sides of each of the `lines` taken apart too."""
    count = cells.max() + 1
    keys = geometry.edge_keys(cells[:, EDGE_CORNERS]).ravel()
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    shared = shared[~geometry.among(keys[order[shared]], geometry.edge_keys(lines))]
    ends = np.arange(cells.size).reshape(-1, 3)[:, EDGE_CORNERS].reshape(-1, 2)
    links = ends[order[shared]].ravel(), ends[order[shared + 1], ::-1].ravel()
    graph = sparse.coo_matrix((np.ones(len(links[0])), links), shape=(cells.size,) * 2)
    fan = csgraph.connected_components(graph, directed=False)[1]

    vertex = cells.ravel()[np.unique(fan, return_index=True)[1]]
    is_copy = np.ones(len(vertex), bool)
    is_copy[np.unique(vertex, return_index=True)[1]] = False
    originals = np.concatenate([np.arange(count), vertex[is_copy]])
    vertex[is_copy] = np.arange(count, len(originals))
    return vertex[fan].reshape(-1, 3), originals


def halves(points: np.ndarray, cells: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """For lines that are not edges, the two edges that join their ends by way of their middle."""
    found: list[tuple[int, int]] = []
    edges = cells[np.isin(cells, lines).any(axis=1)][:, EDGE_CORNERS].reshape(-1, 2)
    graph = sparse.csr_matrix((np.ones(len(edges)), edges.T), shape=(len(points),) * 2)
    graph += graph.T
    for a, b in lines:
        between = np.intersect1d(graph[a].indices, graph[b].indices)
        off_middle = np.linalg.norm(points[between] - (points[a] + points[b]) / 2, axis=1)
        for middle in between[off_middle < 0.2 * np.linalg.norm(points[b] - points[a])]:
            found += [(a, middle), (middle, b)]
    return np.array(found, np.int64).reshape(-1, 2)
