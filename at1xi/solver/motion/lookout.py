"""Keeping fine cells ahead of running tips, whichever way they turn or branch.

A remesh costs hundreds of explicit steps, and refining under a tip's own stress would set off
waves. So each tip gets a wide disc of the finest cells, and a new one before it nears the rim.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...mesh import geometry
from ...mesh.adapt.sizing import SLACK
from ...mesh.spread.boxes import means_by_box
from ...support.parallel import anywhere, least_of
from ..state.state import State

# A tip is running where v is below the first, and falls by the second in a stretch of steps.
_CRACKING, _RUNNING = 0.5, 0.1
# In ξ, for 2D and 3D: the room that a running tip needs, and the least and the most that it gets.
_ROOM, _LEAST_RADIUS, _MOST_RADIUS = {2: 3, 3: 1}, {2: 6, 3: 3}, {2: 16, 3: 5}
_RADIUS_IN_CELLS = {2: 56, 3: 10}


class Discs(NamedTuple):
    """A `Zone` of the finest cells."""

    centres: np.ndarray
    xi: float
    radius: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(geometry.tree(self.centres).query(points, eps=0.05)[0] - self.radius)


class Lookout:
    """For one mesh. All ranks make each call, and get the same answer."""

    def __init__(self, state: State) -> None:
        assert state.problem.adapt.h_min is not None
        self._state, self._h_min, self._dimension = (
            state,
            state.problem.adapt.h_min,
            state.problem.dimension,
        )
        self._xi = least_of(state.comm, state.domain.properties.xi_finest)

    @cached_property
    def _coarse(self) -> Any:
        """A search tree of the cells that are not the finest."""
        is_coarse = self._state.domain.cell_sizes > SLACK * self._h_min * (1 + 1e-6)
        return geometry.tree(geometry.centroids(self._state.layout.corners[is_coarse]))

    def _thinned(self, points: np.ndarray) -> np.ndarray:
        if not anywhere(self._state.comm, len(points) > 0):
            return points
        return means_by_box(self._state.comm, np.floor(points / self._xi), points)[1]

    def running_tips(self, stretches: float) -> np.ndarray:
        """Points around them, by the change since the accepted fields, which took so long."""
        v, before = self._state.v.dat.data_ro, self._state.fields.v_prev.dat.data_ro
        is_running = (v < _CRACKING) & (before - v > _RUNNING * min(stretches, 1))
        return self._thinned(self._state.layout.points[is_running])

    def has_room(self, tips: np.ndarray) -> bool:
        if not len(tips):
            return True
        distances = self._coarse.query(
            tips, distance_upper_bound=_ROOM[self._dimension] * self._xi
        )[0]
        return not anywhere(self._state.comm, np.isfinite(distances))

    def discs(self, tips: np.ndarray, cells: np.ndarray) -> list[Discs]:
        """Around those, and around this rank's `cells`, which damage has reached."""
        reached = self._thinned(geometry.centroids(self._state.layout.corners[cells]))
        if not len(centres := np.vstack([tips, reached])):
            return []
        least, most = (self._xi * own[self._dimension] for own in (_LEAST_RADIUS, _MOST_RADIUS))
        radius = np.clip(_RADIUS_IN_CELLS[self._dimension] * self._h_min, least, most)
        return [Discs(centres, self._xi, float(radius))]
