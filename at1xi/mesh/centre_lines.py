"""The lines along the middle of a plane body's cracks."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ..support.parallel import from_root, joined
from . import geometry
from .adapted import AdaptedMesh

# A crack's band is where v is below this: about a ξ wide.
_BAND = 0.5
# In slices of the band. A shorter branch is a corner of the band's end.
_SHORTEST_BRANCH = 4


def centre_lines(
    points: np.ndarray, cells: np.ndarray, v: np.ndarray, xi: np.ndarray
) -> list[np.ndarray]:
    """The coordinates along each crack or branch, about a ξ apart. The longest comes first.

    Each band is cut into slices by the distance from one of its ends, and their centres are joined.
    """
    is_damaged = v < _BAND
    touched = is_damaged[cells].any(axis=1)
    edges = geometry.edges(cells[touched]).reshape(-1, 2)
    edges = edges[np.unique(geometry.edge_keys(edges), return_index=True)[1]]
    edges = edges[is_damaged[edges].all(axis=1)]
    if not len(edges):
        return []
    lengths = geometry.edge_lengths(points, edges)
    spacing = max(float(np.median(xi[touched])), 2 * float(np.percentile(lengths, 95)))

    # Damage on the two faces of a slit is one band.
    outer = np.unique(geometry.outline(cells))
    outer = outer[is_damaged[outer]]
    across = outer[geometry.tree(points[outer]).query_pairs(spacing / 3, output_type="ndarray")]
    edges = np.unique(np.sort(np.vstack([edges, across]), axis=1), axis=0)
    graph = _graph(edges, geometry.edge_lengths(points, edges) + 1e-9 * spacing, len(points))

    areas = np.abs(geometry.signed_volumes(points[cells[touched]]))
    weights = np.bincount(cells[touched].ravel(), np.repeat(areas, 3), len(points))
    weights *= (_BAND - v) ** 2
    band = connected_components(graph, directed=False)[1]
    lines = []
    for own in np.unique(band[edges[:, 0]]):
        inside = np.flatnonzero(band == own)
        lines += _of_one_band(points[inside], graph[inside][:, inside], weights[inside], spacing)
    return sorted(lines, key=len, reverse=True)


def shared_centre_lines(mesh: AdaptedMesh, v: np.ndarray, xi: np.ndarray) -> list[np.ndarray]:
    """The same from each rank's part, and of the cores alone, as their bands may be wide."""
    narrowed = 2 * v
    touched = (narrowed < _BAND)[mesh.cells.T].any(axis=0)
    cells, _, points = mesh.whole(mesh.cells[touched])
    _, values = mesh.collected(np.unique(mesh.cells[touched]), narrowed)
    lengths = joined(mesh.comm, xi[touched])
    if not len(cells):
        return []

    def lines() -> list[np.ndarray]:
        rim = _rim(points, cells, values)
        found = centre_lines(points, cells, values, lengths)
        return [_to_the_tip(_to_the_tip(line[::-1], rim)[::-1], rim) for line in found]

    return from_root(mesh.comm, lines)


def _rim(points: np.ndarray, cells: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Where the band's edge crosses those of the cells."""
    edges = geometry.edges(cells).reshape(-1, 2)
    first, second = edges[(v[edges] < _BAND).sum(axis=1) == 1].T
    part = (_BAND - v[first]) / (v[second] - v[first])
    return np.asarray(points[first] + part[:, None] * (points[second] - points[first]))


def _to_the_tip(line: np.ndarray, rim: np.ndarray) -> np.ndarray:
    """With its last point moved to the band's end, which it misses by up to a slice."""
    start = line[max(len(line) - 5, 0)]
    heading = (line[-1] - start) / np.linalg.norm(line[-1] - start)
    reach = 1.5 * np.linalg.norm(np.diff(line, axis=0), axis=1).max()
    near = rim[np.linalg.norm(rim - line[-1], axis=1) < reach]
    ahead = ((near - line[-1]) @ heading).max(initial=0)
    return np.vstack([line[:-1], line[-1] + ahead * heading])


def _graph(edges: np.ndarray, lengths: np.ndarray, count: int) -> coo_array:
    return coo_array((lengths, edges.T.astype(np.int32)), shape=(count, count)).tocsr()


def _of_one_band(
    points: np.ndarray, graph: coo_array, weights: np.ndarray, spacing: float
) -> list[np.ndarray]:
    one_end = int(dijkstra(graph, directed=False, indices=0).argmax())
    other_end = int(dijkstra(graph, directed=False, indices=one_end).argmax())
    along = np.abs(points[other_end] - points[one_end]).argmax()
    start = min(one_end, other_end, key=lambda end: points[end, along])
    distance, before = dijkstra(graph, directed=False, indices=start, return_predecessors=True)

    level, edges = np.floor(distance / spacing), np.transpose(graph.nonzero())
    within = edges[level[edges[:, 0]] == level[edges[:, 1]]]
    count, piece = connected_components(
        _graph(within, np.ones(len(within)), len(points)), directed=False
    )
    totals = np.bincount(piece, weights)
    centres = np.transpose([np.bincount(piece, weights * x) / totals for x in points.T])
    by_distance = np.argsort(distance)
    entries = by_distance[np.unique(piece[by_distance], return_index=True)[1]]
    parents = np.where(entries == start, -1, piece[before[entries].clip(0)])

    lines: list[np.ndarray] = []
    is_drawn = np.zeros(count, bool)
    for last in np.lexsort([-totals, -level[entries]]):
        chain = [last]
        while not is_drawn[chain[-1]] and parents[chain[-1]] >= 0:
            chain.append(parents[chain[-1]])
        is_drawn[chain] = True
        if len(chain) > (_SHORTEST_BRANCH if lines else 1):
            lines.append(centres[chain[::-1]])
    return lines
