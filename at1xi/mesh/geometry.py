"""Vectorised geometry of triangles and tetrahedra held as arrays."""

import functools
import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

# The edge opposite each corner, anticlockwise.
EDGE_CORNERS = np.array([[1, 2], [2, 0], [0, 1]])
# The side opposite each corner, facing outwards, by the number of a cell's corners.
_SIDES = {3: EDGE_CORNERS, 4: np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])}


def sides(cells: np.ndarray) -> np.ndarray:
    """As (cell, side, corner)."""
    return np.asarray(cells[:, _SIDES[cells.shape[1]]])


def sides_at(cells: np.ndarray, cell: np.ndarray, side: np.ndarray) -> np.ndarray:
    """`sides(cells)[cell, side]`, without making the others."""
    return np.asarray(cells[cell[:, None], _SIDES[cells.shape[1]][side]])


def edge_corners(count: int) -> np.ndarray:
    """The ends of each edge of a simplex with that many corners."""
    return EDGE_CORNERS if count == 3 else np.array(list(itertools.combinations(range(count), 2)))


def edges(cells: np.ndarray) -> np.ndarray:
    """As (cell, edge, end)."""
    return np.asarray(cells[:, edge_corners(cells.shape[1])])


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def signed_volumes(corners: np.ndarray) -> np.ndarray:
    """`corners` is points[cells], here and below. A triangle's volume is its area."""
    if corners.shape[1] == 4:
        a, b, c = (corners[:, k] - corners[:, 0] for k in (1, 2, 3))
        return np.asarray(np.einsum("ca,ca->c", np.cross(a, b), c) / 6)
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def cell_sizes(corners: np.ndarray) -> np.ndarray:
    """h: the side of the square, or cube, that splits into cells of the same volume."""
    dimension = corners.shape[2]
    whole = math.factorial(dimension) * np.abs(signed_volumes(corners))
    return np.asarray(np.sqrt(whole) if dimension == 2 else np.cbrt(whole))


def quality(corners: np.ndarray) -> np.ndarray:
    """0 for a flat cell: a triangle's least angle, or a tetrahedron's volume for its edges."""
    if corners.shape[1] == 3:
        return np.asarray(corner_angles(corners).min(axis=1))
    squares = np.sum(np.diff(edges(corners), axis=2) ** 2, axis=(1, 2, 3))
    return np.asarray(125 * np.abs(signed_volumes(corners)) / np.maximum(squares, 1e-200) ** 1.5)


def centroids(corners: np.ndarray) -> np.ndarray:
    return np.asarray(sum(corners[:, k] for k in range(corners.shape[1])) / corners.shape[1])


def basis_gradients(corners: np.ndarray) -> np.ndarray:
    """The gradient of each corner's hat function, as (cell, corner, axis)."""
    outward = np.stack(
        [area_vectors(corners[:, side]) for side in _SIDES[corners.shape[1]]], axis=1
    )
    return np.asarray(-outward / (corners.shape[2] * signed_volumes(corners))[:, None, None])


def gradients(corners: np.ndarray, corner_values: np.ndarray) -> np.ndarray:
    """A linear field's gradient in each cell, as (cell, [component,] axis)."""
    return np.asarray(np.einsum("ck...,cka->c...a", corner_values, basis_gradients(corners)))


def barycentric(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The coordinates of each point in the cell of the same index."""
    if corners.shape[-2] == 4:
        at = [corners[..., k, :] - points for k in range(4)]
        parts = [np.sum(np.cross(at[a], at[b]) * at[c], axis=-1) for a, b, c in _SIDES[4]]
        return np.asarray(np.stack(parts, axis=-1) / np.sum(parts, axis=0)[..., None])
    a, b, c = (corners[..., k, :] - points for k in range(3))
    areas = np.stack([cross(b, c), cross(c, a), cross(a, b)], axis=-1)
    return np.asarray(areas / areas.sum(axis=-1, keepdims=True))


def edge_keys(edges: np.ndarray) -> np.ndarray:
    """One integer for each pair of vertices, whichever way round it is."""
    first, second = edges[..., 0].astype(np.int64), edges[..., 1].astype(np.int64)
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


def edges_of_keys(keys: np.ndarray) -> np.ndarray:
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)


def keys(simplices: np.ndarray) -> np.ndarray:
    """`edge_keys` for any number of vertices. Past two they are hashes, of 64 bits."""
    if simplices.shape[-1] == 2:
        return edge_keys(simplices)
    if simplices.min(initial=0) >= 0 and (end := simplices.max(initial=0) + 1) < simplices.size:
        mixed = _mixed(np.arange(end))[simplices]
    else:
        mixed = _mixed(simplices)
    return np.asarray(functools.reduce(np.add, np.moveaxis(mixed, -1, 0))).view(np.int64)


def _mixed(numbers: np.ndarray) -> np.ndarray:
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(factor)
    return np.asarray(mixed ^ mixed >> np.uint64(31))


def among(keys: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`np.isin` for edge keys, on which NumPy's own takes tens of times as long."""
    known = np.append(np.sort(known, axis=None), np.iinfo(np.int64).max)
    return np.asarray(known[np.searchsorted(known, keys)] == keys)


def outline(cells: np.ndarray) -> np.ndarray:
    """The sides that have one cell."""
    own = _keys_of_sides(cells)
    order = np.argsort(own)
    differs = np.ones(len(own) + 1, bool)
    differs[1:-1] = np.diff(own[order]) != 0
    return sides_at(cells, *np.divmod(order[differs[:-1] & differs[1:]], cells.shape[1]))


def _keys_of_sides(cells: np.ndarray) -> np.ndarray:
    return np.column_stack([keys(cells[:, side]) for side in _SIDES[cells.shape[1]]]).ravel()


def ridges(outer: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where two of an outline's sides meet: a vertex, or in 3D an edge; and those two sides."""
    count = outer.shape[1]
    every = outer[:, list(itertools.combinations(range(count), count - 1))].reshape(-1, count - 1)
    own = keys(every)
    order = np.argsort(own)
    shared = np.flatnonzero(np.diff(own[order]) == 0)
    return every[order[shared]], order[shared] // count, order[shared + 1] // count


def neighbours(cells: np.ndarray) -> np.ndarray:
    """The cell across the side opposite each corner, or −1 on the outline."""
    own = _keys_of_sides(cells)
    order = np.argsort(own)
    shared = np.flatnonzero(np.diff(own[order]) == 0)
    across = np.full(cells.size, -1)
    across[order[shared]], across[order[shared + 1]] = order[shared + 1], order[shared]
    return np.asarray(across // cells.shape[1]).reshape(cells.shape)


def edge_lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1))


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Each side's normal times its size. For those of `outline` it points outwards."""
    along = corners[:, 1] - corners[:, 0]
    if corners.shape[2] == 3:
        return np.asarray(np.cross(along, corners[:, 2] - corners[:, 0]) / 2)
    return np.asarray(along[:, ::-1] * [1, -1])


def onto_sides(
    corners: np.ndarray, normals: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's foot on the side of the same index, as the corners' weights; and its height."""
    offsets, spans = points - corners[:, 0], corners[:, 1:] - corners[:, :1]
    along = np.linalg.solve(spans @ spans.transpose(0, 2, 1), spans @ offsets[..., None])[..., 0]
    return np.column_stack([1 - along.sum(axis=1), along]), np.sum(offsets * normals, axis=1)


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
    height = cross(axis, corners - start) - 1e-7 * cell_sizes(corners).min(initial=np.inf)
    along = (corners - start) @ axis
    h0, h1, s0, s1 = (a[:, EDGE_CORNERS[:, side]] for a in (height, along) for side in (0, 1))
    crossed = (h0 > 0) != (h1 > 0)
    at = s0 + (s1 - s0) * h0 / np.where(crossed, h0 - h1, 1)
    first, last = np.where(crossed, at, np.inf).min(1), np.where(crossed, at, -np.inf).max(1)
    return np.asarray((first < length * (1 - 1e-5)) & (last > length * 1e-5))


def pieces(across: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
    """A label for each `kept` cell, the same for those joined through sides. See `neighbours`."""
    kept = np.ones(len(across), bool) if kept is None else kept
    own = np.arange(len(across), dtype=across.dtype)[:, None]
    links = np.where(np.append(kept, False)[across] & kept[:, None], across, own)
    starts = np.arange(0, links.size + 1, links.shape[1])
    graph = sparse.csr_matrix((np.ones(links.size), links.ravel(), starts), (len(links),) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1][kept]
    return np.asarray(np.cumsum(np.bincount(labels) > 0)[labels] - 1)


def tree(points: np.ndarray) -> cKDTree:
    """A search tree that is split at midpoints.

    A median of 0 would be nudged by a subnormal number. A process that has loaded Firedrake's
    kernels flushes that to 0, and SciPy then recurses until it crashes.
    """
    return cKDTree(points, balanced_tree=False)


def locate(corners: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell that holds each point, and whether one does; if none does, the closest miss."""
    centres = centroids(corners)
    nearest = tree(centres)
    reach = np.sqrt(((corners - centres[:, None]) ** 2).sum(axis=2).max())
    found, inside = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
    pending, neighbours = np.arange(len(points)), 1
    while len(pending):
        neighbours = min(neighbours, len(corners))
        unsettled = []
        for batch in np.array_split(pending, 1 + len(pending) * neighbours // 200_000):
            distance, near = nearest.query(points[batch], k=np.arange(1, neighbours + 1))
            depth = barycentric(corners[near], points[batch, None]).min(axis=2)
            found[batch] = near[np.arange(len(batch)), depth.argmax(axis=1)]
            inside[batch] = depth.max(axis=1) >= -1e-9
            unsettled.append(batch[~inside[batch] & (distance[:, -1] <= reach)])
        pending = np.concatenate(unsettled) if neighbours < len(corners) else pending[:0]
        neighbours *= 4
    return found, inside


def show(point: np.ndarray) -> str:
    return f"({', '.join(f'{x:g}' for x in point)})"


def least_at_vertices(cells: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Of values in the cells, or at their corners."""
    least = np.full(count, np.inf)
    spread = np.broadcast_to(values[:, None] if values.ndim == 1 else values, cells.shape)
    np.minimum.at(least, cells.ravel(), spread.ravel())
    return least


def points_along(segments: np.ndarray, spacing: float) -> np.ndarray:
    """Points on (segment, end, axis), no further apart than `spacing`."""
    counts = 2 + np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) // spacing
    return np.concatenate(
        [np.linspace(a, b, int(n)) for (a, b), n in zip(segments, counts, strict=True)]
    )


def are_right_angled(corners: np.ndarray) -> np.ndarray:
    """For each triangle, or all four faces of each tetrahedron, as on a grid."""
    triangles = corners if corners.shape[-1] == 2 else sides(corners)
    legs = np.roll(triangles, 1, axis=-2) - triangles
    legs /= np.linalg.norm(legs, axis=-1, keepdims=True)
    cosines = np.abs(np.sum(legs * np.roll(legs, 1, axis=-2), axis=-1))
    return np.asarray((cosines.min(axis=-1) < 1e-6).reshape(len(corners), -1).all(axis=1))
