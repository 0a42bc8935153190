"""A plane body's J, far from its first tip, and how far that tip has gone."""

from typing import TYPE_CHECKING

import numpy as np

from ...mesh.eshelby import force_on_tip
from ...setup.contour import contour
from ...support.parallel import at_least_of, greatest_of, least_of

if TYPE_CHECKING:
    from .state import State

# A cell with less than this part of its stiffness belongs to a crack.
_BROKEN = 0.02
# The ring takes up this part of the room that is left around the tip.
_RING = 0.5
# The crack's cells lie within this slope of the way that the tip points.
_AHEAD = 3.0


class Resistance:
    """The ring hugs the outline, so this is the J that a test finds from its force's work."""

    def __init__(self, state: "State") -> None:
        self._state, boundary = state, state.loads.boundary
        loaded = (boundary.acted_on & ~boundary.held).any(axis=1)
        self._contour = contour(state.problem, state.mesh, boundary.vertices[loaded])

    def measure(self, work: np.ndarray, degradation: np.ndarray) -> tuple[float, float]:
        """From the cells' plastic work and g. Both are 0 in a body that starts with no tip."""
        if self._contour is None:
            return 0.0, 0.0
        state, (tip, ahead, halves, room) = self._state, self._contour
        mesh, layout, measured = state.mesh, state.layout, state.meter.measure()
        offsets = mesh.centroids - tip
        along, room_of_cells = offsets @ ahead, room[mesh.cells].max(axis=1)
        is_crack = (layout.cells_as_given(degradation) < _BROKEN) & (room_of_cells > 0)
        is_crack &= np.linalg.norm(offsets, axis=1) < _AHEAD * along
        growth = max(greatest_of(state.comm, along[is_crack]), 0.0)

        distance = np.linalg.norm(mesh.points - tip, axis=1)
        at_first = float(at_least_of(state.comm, distance, room))
        left = min(at_first, least_of(state.comm, room_of_cells[is_crack]))
        density = measured.energy_density.dat.data_ro + work
        fields = {
            "u": layout.as_given(state.u),
            "stress": layout.as_given(measured.stress),
            "energy_density": layout.cells_as_given(density),
        }
        weight = np.clip(room / (_RING * left), 0, 1) if left else 0 * room
        return halves * float(force_on_tip(mesh, fields, weight) @ ahead), growth
