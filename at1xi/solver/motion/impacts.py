"""Contact in a time step. The ties' springs are far too stiff for an explicit step to follow.

So they act at the step's end: the vertices go to the places that are nearest, by mass, to where
they would have gone, and which the springs allow. That loses the kinetic energy which the outline's
own vertices have towards a tool as they strike it, and so less as the cells shrink.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...errors import ConvergenceError
from ..state.contact import SLACK, Contact

_STEPS = 200


class Impacts:
    """Every rank does the same work, on the `Contact`'s flat positions."""

    def __init__(self, contact: Contact, masses: np.ndarray, held: np.ndarray) -> None:
        self.contact = contact
        self.of_tools = slice(contact.first_of_tools, None)
        self._masses = np.append(contact.gathered(masses), np.zeros(contact.tools.is_free.size))
        is_free = np.append(contact.gathered(held) == 0, contact.tools.is_free.ravel())
        self._free = np.flatnonzero(is_free)
        self._by_free = contact.ties.matrix[:, self._free].tocsr()
        self._factors: dict[tuple[bytes, float], SuperLU] = {}

    def _solve(self, closed: np.ndarray, inertia: float, residual: np.ndarray) -> np.ndarray:
        """`inertia` times a vertex's mass is its stiffness against a change of place."""
        key = closed.tobytes(), inertia
        if key not in self._factors:
            contact, masses = self.contact, self._masses[self._free]
            matrix = self._by_free.T @ sparse.diags(contact.stiffnesses(closed)) @ self._by_free
            own = np.where(masses > 0, inertia * masses, SLACK**2 * contact.springs.max())
            self._factors = dict([*self._factors.items()][-3:])
            self._factors[key] = splu((matrix + sparse.diags(own)).tocsc())
        step = np.zeros_like(residual)
        step[self._free] = self._factors[key].solve(residual[self._free])
        return step

    def allowed(self, unhindered: np.ndarray, inertia: float) -> np.ndarray | None:
        """The positions that the ties make of those, or None if they leave them alone."""
        contact, positions = self.contact, unhindered.copy()
        if not (contact.closed(positions).any() or contact.free_forces.any()):
            return None
        for _ in range(_STEPS):
            closed, pull = (
                contact.closed(positions),
                inertia * self._masses * (positions - unhindered),
            )
            residual = pull + contact.gradient(positions)
            residual[contact.free_motions] -= contact.free_forces
            step = self._solve(closed, inertia, -residual)
            if closed.any() and np.array_equal(closed, contact.closed(positions + step)):
                return np.asarray(positions + step)
            curvature = inertia * (self._masses * step) @ step
            length = contact.best_length(positions, step, pull @ step, curvature)
            positions += length * step
            if np.abs(length * step).max() <= 1e-13 * np.abs(positions).max():
                return positions
        raise ConvergenceError(f"the contacts were still changing after {_STEPS} solves")

    def sticking(self, rates: np.ndarray, of_tools: np.ndarray, inertia: float) -> np.ndarray:
        """Velocities or accelerations like u's data, changed so that no tie which bears moves."""
        contact = self.contact
        if not (bearing := contact.bearing()).any():
            return rates
        flat, matrix = np.append(contact.gathered(rates), of_tools), contact.ties.matrix
        residual = matrix.T @ (contact.springs * bearing * (matrix @ flat))
        return np.asarray(rates - contact.spread(self._solve(bearing, inertia, residual)))
