"""How far each tip in a plane body has gone between two phase fields, and where it heads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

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
) -> Iterator[Advance]:
    """Of the tips that have added a thin, nearly straight piece to a crack. `xi` is by cell."""
    old = np.flatnonzero(v_before < _CORE)
    is_new = (v < _CORE) & (v_before >= _CORE)
    if not (len(old) and is_new.any()):
        return
    near = mesh.part(v[mesh.cells.T].min(axis=0) < _BAND)
    area = np.bincount(near.cells.ravel(), np.repeat(near.sizes**2, 3), len(v))
    band = np.flatnonzero(v < _BAND)
    points, weights = mesh.points[band], area[band] * (_BAND - v[band]) ** 2
    to_old = geometry.tree(mesh.points[old])
    has_new = is_new[mesh.cells.T].any(axis=0)
    lengths = geometry.least_at_vertices(mesh.cells[has_new], xi[has_new], len(v))

    for piece in _pieces(mesh.cells[has_new], is_new):
        core = mesh.points[piece]
        from_old = to_old.query(core)[0]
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
            yield Advance(tip, heading, float(from_old.max()), length)


def _pieces(cells: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen vertices, in groups that those cells join."""
    ends = geometry.edges(cells).reshape(-1, 2).T
    graph = sparse.coo_matrix((np.ones(ends.shape[1]), tuple(ends)), (len(chosen),) * 2)
    vertices = np.flatnonzero(chosen)
    labels = csgraph.connected_components(graph, directed=False)[1][vertices]
    return [vertices[labels == label] for label in np.unique(labels)]
