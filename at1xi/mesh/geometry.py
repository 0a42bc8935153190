"""Vectorised geometry of triangles held as arrays."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

# The edge opposite each corner, anticlockwise.
EDGE_CORNERS = np.array([[1, 2], [2, 0], [0, 1]])


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """`corners` is points[cells], here and below."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cell_sizes(corners: np.ndarray) -> np.ndarray:
    """h: the leg of the right isosceles triangle of the same area."""
    return np.asarray(np.sqrt(2 * np.abs(signed_areas(corners))))


def centroids(corners: np.ndarray) -> np.ndarray:
    return np.asarray((corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3)


def basis_gradients(corners: np.ndarray) -> np.ndarray:
    """The gradient of each corner's hat function, as (cell, corner, axis)."""
    edges = corners[:, EDGE_CORNERS[:, 1]] - corners[:, EDGE_CORNERS[:, 0]]
    return np.asarray(edges[..., ::-1] * [-1, 1] / (2 * signed_areas(corners))[:, None, None])


def gradients(corners: np.ndarray, corner_values: np.ndarray) -> np.ndarray:
    """A linear field's gradient in each cell, as (cell, [component,] axis)."""
    return np.asarray(np.einsum("ck...,cka->c...a", corner_values, basis_gradients(corners)))


def barycentric(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The coordinates of each point in the triangle of the same index."""
    a, b, c = (corners[..., k, :] - points for k in range(3))
    areas = np.stack([cross(b, c), cross(c, a), cross(a, b)], axis=-1)
    return np.asarray(areas / areas.sum(axis=-1, keepdims=True))


def edge_keys(edges: np.ndarray) -> np.ndarray:
    """One integer for each pair of vertices, whichever way round it is."""
    first, second = edges[..., 0].astype(np.int64), edges[..., 1].astype(np.int64)
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


def keys(simplices: np.ndarray) -> np.ndarray:
    """`edge_keys` for any number of vertices. Past two they are hashes, of 64 bits."""
    if simplices.shape[-1] == 2:
        return edge_keys(simplices)
    mixed = (simplices.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(factor)
    return np.asarray((mixed ^ mixed >> np.uint64(31)).sum(axis=-1).view(np.int64))


def among(keys: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`np.isin` for edge keys, on which NumPy's own takes tens of times as long."""
    known = np.append(np.sort(known, axis=None), np.iinfo(np.int64).max)
    return np.asarray(known[np.searchsorted(known, keys)] == keys)


def outline(cells: np.ndarray) -> np.ndarray:
    """The edges that have one cell."""
    edges = cells[:, EDGE_CORNERS].reshape(-1, 2)
    _, first, counts = np.unique(edge_keys(edges), return_index=True, return_counts=True)
    return np.asarray(edges[first[counts == 1]])


def neighbours(cells: np.ndarray) -> np.ndarray:
    """The cell across the side opposite each corner, or −1 on the outline."""
    sides = edge_keys(cells[:, EDGE_CORNERS]).ravel()
    order = np.argsort(sides)
    shared = np.flatnonzero(np.diff(sides[order]) == 0)
    across = np.full(cells.size, -1)
    across[order[shared]], across[order[shared + 1]] = order[shared + 1], order[shared]
    return np.asarray(across // cells.shape[1]).reshape(cells.shape)


def edge_lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1))


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Each side's normal times its size. For those of `outline` it points outwards."""
    return np.asarray((corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1])


def corner_angles(corners: np.ndarray) -> np.ndarray:
    a, b = (corners[:, EDGE_CORNERS[:, side]] - corners for side in (0, 1))
    return np.asarray(np.arctan2(np.abs(cross(a, b)), np.sum(a * b, axis=-1)))


def to_segment(
    points: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance from a segment, and how far along it (0 to 1) the nearest point is."""
    axis = end - start
    along = np.clip((points - start) @ axis / (axis @ axis or 1.0), 0, 1)
    return np.linalg.norm(points - start - along[:, None] * axis, axis=1), along


def cut_by_segment(corners: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Which cells a segment passes through. Along a line of edges it takes one side's cells."""
    length = np.linalg.norm(end - start)
    axis = (end - start) / length
    height = cross(axis, corners - start) - 1e-7 * cell_sizes(corners).min()
    along = (corners - start) @ axis
    h0, h1, s0, s1 = (a[:, EDGE_CORNERS[:, side]] for a in (height, along) for side in (0, 1))
    crossed = (h0 > 0) != (h1 > 0)
    at = s0 + (s1 - s0) * h0 / np.where(crossed, h0 - h1, 1)
    first, last = np.where(crossed, at, np.inf).min(1), np.where(crossed, at, -np.inf).max(1)
    return np.asarray((first < length * (1 - 1e-5)) & (last > length * 1e-5))


def pieces(cells: np.ndarray) -> np.ndarray:
    """A label for each cell, the same for cells that are joined through edges."""
    _, edge = np.unique(edge_keys(cells[:, EDGE_CORNERS]).ravel(), return_inverse=True)
    size = len(cells) + edge.max(initial=0) + 1
    links = (np.repeat(np.arange(len(cells)), 3), len(cells) + edge)
    graph = sparse.coo_matrix((np.ones(len(edge), np.int8), links), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][: len(cells)])


def locate(corners: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell that holds each point, and whether one does; if none does, the closest miss."""
    centres = centroids(corners)
    tree = cKDTree(centres, balanced_tree=False, compact_nodes=False)
    reach = np.sqrt(((corners - centres[:, None]) ** 2).sum(axis=2).max())
    found, inside = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
    pending, neighbours = np.arange(len(points)), 1
    while len(pending):
        neighbours = min(neighbours, len(corners))
        unsettled = []
        for batch in np.array_split(pending, 1 + len(pending) * neighbours // 200_000):
            distance, near = tree.query(points[batch], k=np.arange(1, neighbours + 1))
            depth = barycentric(corners[near], points[batch, None]).min(axis=2)
            found[batch] = near[np.arange(len(batch)), depth.argmax(axis=1)]
            inside[batch] = depth.max(axis=1) >= -1e-9
            unsettled.append(batch[~inside[batch] & (distance[:, -1] <= reach)])
        pending = np.concatenate(unsettled) if neighbours < len(corners) else pending[:0]
        neighbours *= 4
    return found, inside


def show(point: np.ndarray) -> str:
    return f"({', '.join(f'{x:g}' for x in point)})"
