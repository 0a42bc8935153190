"""Newton's step in u, v and t together, as a proposal for the next sweep on a path."""

from typing import NamedTuple

import numpy as np

from ...support.parallel import anywhere, largest_magnitude, total
from ..linear.trust import Descent, descend
from .coupled import Blocks
from .phase_field import free_nodes
from .subproblems import Subproblems

# The most by which a step changes v: at first, and after steps that were kept.
_FIRST_RADIUS, _LARGEST_RADIUS = 0.1, 0.3
# A step takes this part of a node's v at most, unless v is below the second. A node thrown to 0
# takes up the strain and stays broken.
_MOST_TAKEN, _BROKEN = 0.7, 0.1
# The most sweeps that pass without a step, after steps that were not kept.
_LONGEST_PAUSE = 15


class Proposal(NamedTuple):
    """`cost` is the energy that it should take to give the crack its length, if any."""

    v: np.ndarray
    change_of_t: float
    cost: float


class Newton:
    """For one staggered loop. The caller keeps a proposal if it lowers the energy, and says so."""

    def __init__(self, solvers: Subproblems) -> None:
        self._solvers, self._state = solvers, solvers.state
        self._radius, self._largest, self._was_inside = _FIRST_RADIUS, 0.0, True
        self._pause = self._waiting = 0

    def kept(self) -> None:
        self._pause = 0
        if not self._was_inside:
            self._radius = min(2 * self._radius, _LARGEST_RADIUS)

    def rejected(self) -> None:
        self._radius, self._waiting = self._largest / 3, self._pause
        self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE)

    def propose(
        self,
        forces: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
        miss: float,
        rate: np.ndarray,
    ) -> Proposal | None:
        """A v whose crack is shorter by `miss`. `rate` is du/dt."""
        if self._waiting:
            self._waiting -= 1
            return None
        solvers, state = self._solvers, self._state
        v = state.v.dat.data_ro.copy()
        with state.watch.phase("assembly"):
            gradient = solvers.coupled.gradient()
            free = free_nodes(v, gradient, *bounds)
            lengthening = state.meter.length_gradient()[free]
        if not anywhere(state.comm, lengthening != 0):
            return None
        with solvers.coupled.at(free) as blocks, state.watch.phase("solves"):
            system = _System(solvers, blocks, forces, lengthening)
            fall = np.minimum(self._radius, _MOST_TAKEN * np.maximum(v[free], _BROKEN))
            start = system.start(gradient[free], miss)
            room = -fall, np.full_like(fall, self._radius)
            descent = descend(system.times, system.roughly_solved, start, room, state.comm)
            cost = system.energy(gradient[free], descent)
            change_of_t = system.change_of_t(descent.residual, rate)
        of_u, of_v = system.parts(descent.step)
        self._largest, self._was_inside = largest_magnitude(state.comm, of_v), descent.is_inside
        if not np.isfinite(self._largest + change_of_t):
            return None
        system.stiffness.suggest(of_u)
        v[free] += of_v
        return Proposal(v, change_of_t, max(cost, 0))


class _System:
    """Its unknowns are those of u, the tools' free motions, and v's free nodes, in that order.

    The crack's length is held by the preconditioner, which leaves out any change of it.
    """

    def __init__(
        self, solvers: Subproblems, blocks: Blocks, forces: np.ndarray, lengthening: np.ndarray
    ) -> None:
        self._blocks, self._lengthening, self._comm = blocks, lengthening, solvers.state.comm
        self.stiffness, self._residual = solvers.linearised(forces)
        self._is_loose = ~solvers.state.loads.held.ravel()
        cheapest = blocks.roughly_solved(lengthening)
        self._unit_growth = cheapest / self._dot(lengthening, cheapest)

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return total(self._comm, float(a @ b))

    def parts(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, [len(self._residual)])

    def _u_by_v(self, of_v: np.ndarray) -> np.ndarray:
        on_body = self._blocks.u_by_v(of_v) * self._is_loose
        return np.append(on_body, np.zeros(len(self._residual) - len(on_body)))

    def _v_by_u(self, of_u: np.ndarray) -> np.ndarray:
        return self._blocks.v_by_u(of_u[: len(self._is_loose)] * self._is_loose)

    def times(self, values: np.ndarray) -> np.ndarray:
        of_u, of_v = self.parts(values)
        on_u = self.stiffness.times(of_u) + self._u_by_v(of_v)
        return np.append(on_u, self._v_by_u(of_u) + self._blocks.v_by_v(of_v))

    def _solved_for_v(self, residual: np.ndarray) -> np.ndarray:
        change = self._blocks.roughly_solved(residual)
        return np.asarray(change - self._unit_growth * self._dot(self._lengthening, change))

    def roughly_solved(self, residual: np.ndarray) -> np.ndarray:
        """By a symmetric sweep: over v, u and v again."""
        on_u, on_v = self.parts(residual)
        of_u = self.stiffness.roughly_solved(on_u - self._u_by_v(self._solved_for_v(on_v)))
        of_u[: len(self._is_loose)] *= self._is_loose
        return np.append(of_u, self._solved_for_v(on_v - self._v_by_u(of_u)))

    def start(self, gradient: np.ndarray, miss: float) -> Descent:
        """The cheapest change of v that gives the crack its length."""
        step = np.append(np.zeros_like(self._residual), -miss * self._unit_growth)
        return Descent(step, -np.append(self._residual, gradient) - self.times(step), True)

    def energy(self, gradient: np.ndarray, descent: Descent) -> float:
        """The quadratic model's change over the step."""
        return self._dot(descent.step, np.append(self._residual, gradient) - descent.residual) / 2

    def change_of_t(self, residual: np.ndarray, rate: np.ndarray) -> float:
        """What is left of the residual holds the length. A change of t takes its place."""
        by_t = self._dot(self._unit_growth, self._blocks.v_by_u(rate.ravel()))
        return self._dot(self._unit_growth, self.parts(residual)[1]) / (by_t or np.inf)
