"""How far each tip in a plane body has gone between two phase fields, and where it heads."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.parallel import anywhere, bounds_of, joined
from .. import geometry
from ..adapted import AdaptedMesh

# v is below the first in a crack's core, and below the second in the band that gives its heading.
_CORE, _BAND = 0.15, 0.6
# In ξ: the length of crack behind a tip that gives its heading.
_BEHIND = 3.5
# A crack's core is no wider than this, in ξ. A fork's is, or that of a patch of damage.
_WIDEST = 1.2


class Advance(NamedTuple):
    tip: np.ndarray
    heading: np.ndarray
    distance: float
    xi: float


def advances(
    mesh: AdaptedMesh, v: np.ndarray, v_before: np.ndarray, xi: np.ndarray
) -> list[Advance]:
    """Of the tips that have added a thin, nearly straight piece to a crack. `xi` is by cell.

    Every rank gets the new pieces and the band around them, and finds the same.
    """
    comm, is_old = mesh.comm, v_before < _CORE
    is_new = (v < _CORE) & ~is_old
    if not (anywhere(comm, is_old) and anywhere(comm, is_new)):
        return []
    has_new = is_new[mesh.cells.T].any(axis=0)
    lengths = mesh.least_at_vertices(np.where(has_new, xi, np.inf))
    numbers, new, lengths = mesh.collected(np.flatnonzero(is_new), mesh.points, lengths)
    to_old = bounds_of(comm, geometry.tree(mesh.points[is_old]).query(new)[0][None])[0]
    edges = geometry.edges(mesh.cells[has_new]).reshape(-1, 2)
    edges = np.searchsorted(numbers, joined(comm, mesh.numbers[edges[is_new[edges].all(axis=1)]]))

    band = np.flatnonzero(v < _BAND)
    band = band[geometry.tree(new).query(mesh.points[band])[0] <= _BEHIND * lengths.max()]
    weights = mesh.sum_at_vertices(mesh.sizes**2) * (_BAND - v) ** 2
    _, points, weights = mesh.collected(band, mesh.points, weights)

    found = []
    for piece in _pieces(edges, len(new)):
        core, from_old = new[piece], to_old[piece]
        end, length = core[from_old.argmax()], float(lengths[piece[from_old.argmax()]])
        if from_old.min() > length / 2 or from_old.max() < length / 2:
            continue
        behind = np.linalg.norm(points - end, axis=1) < _BEHIND * length
        centre = np.average(points[behind], axis=0, weights=weights[behind])
        offsets = points[behind] - centre
        heading = np.linalg.eigh((offsets.T * weights[behind]) @ offsets)[1][:, 1]
        heading *= np.sign(heading @ (end - centre))
        last = core[np.linalg.norm(core - end, axis=1) < _BEHIND * length]
        if np.ptp(geometry.cross(heading, last)) <= _WIDEST * length:
            tip = centre + heading * (heading @ (end - centre))
            found.append(Advance(tip, heading, float(from_old.max()), length))
    return found


def _pieces(edges: np.ndarray, count: int) -> list[np.ndarray]:
    """So many vertices, in groups that the edges join."""
    graph = sparse.coo_matrix((np.ones(len(edges)), tuple(edges.T)), (count, count))
    labels = csgraph.connected_components(graph, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
