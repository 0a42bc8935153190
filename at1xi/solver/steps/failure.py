"""Recognising that the specimen has broken, or that a piece has come off it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...setup.loads import Load
from ...support.parallel import anywhere, least_of, total
from ..progress import Progress
from ..state.state import State
from ..sweeps.subproblems import Subproblems
from .control.base import Control, overload
from .parts import Parts, Piece, all_but_cut

# Until v is below this somewhere, there is no crack that could have cut anything.
CRACKED = 0.1
# A body that is cut in two is broken once its strain energy is below this part of its peak, and of
# the uncracked body's at this load. A crack's core can stay stiff enough to hold this much.
_SEVERED_FRACTION = 0.2
# A body is broken if more than this part of it has come loose.
_MOST_LOOSE = 0.5


class Verdict(NamedTuple):
    """`breakage` is empty unless the body is broken. `loose` are the pieces that nothing holds."""

    breakage: str = ""
    bears_load: bool = False
    loose: Sequence[Piece] = ()


class Inspection:
    """Judges the present fields, which hold the strain energy `energy` under `load`."""

    def __init__(
        self, solvers: Subproblems, control: Control, done: Progress, load: Load, energy: float
    ) -> None:
        self._solvers, self._state, self._control = solvers, solvers.state, control
        self._done, self._load, self._energy = done, load, energy
        self._peak = done.peak_strain_energy or np.inf
        self._on_tools: list[np.ndarray] = []
        if self._state.physics.flowing:  # A broken body keeps its residual stress.
            self._energy = min(energy, self._work_of_the_stress())

    def _work_of_the_stress(self) -> float:
        """Half of that which it would do on u. It is 0 in a body that bears no load."""
        u, forces = self._state.u.dat.data_ro, self._solvers.internal_forces()
        return abs(total(self._state.comm, float(np.vdot(forces, u)))) / 2

    def verdict(self) -> Verdict:
        """A loose piece with a force on it is an overload."""
        state, done = self._state, self._done
        if least_of(state.comm, state.v.dat.data_ro) >= CRACKED:
            return Verdict()
        parts, boundary = Parts.of(state.mesh, state.layout.as_given(state.v)), state.loads.boundary
        self._on_tools = _on_each_tool(state)
        held = np.concatenate([boundary.vertices[boundary.held.any(axis=1)], *self._on_tools])
        loose, loose_share = parts.loose(held, self._loaded_vertices)
        for piece in loose:
            if piece.loaded and not self._control.lets_forces_fall:
                sign = f"{piece} has broken off with a force on it"
                raise overload(state.problem, self._load.t, sign)
        if done.broken and not done.bears_load:
            return Verdict(
                done.breakage or "it had broken before the run was resumed", False, loose
            )

        can_fail = self._has_a_load_to_fail_under()
        if can_fail and self._energy < _SEVERED_FRACTION * self._peak:
            if parts.is_severed(self._supports()):
                if self._has_given_way(_SEVERED_FRACTION):
                    return Verdict("cracks have cut it in two, or off a support", False, loose)
            elif self._is_all_but_severed():
                sign = "cracks have all but cut it through, and it bears no load"
                return Verdict(sign, False, loose)
        if can_fail and loose_share > _MOST_LOOSE and not state.problem.is_self_balanced:
            return Verdict("cracks have cut most of it off its supports", False, loose)
        if done.broken or parts.is_split():
            sign = done.breakage or f"cracks had split it by t = {self._load.t:g}"
            return Verdict(sign, True, loose)
        return Verdict(loose=loose)

    def _loaded_vertices(self) -> np.ndarray:
        forces = self._state.u.copy(deepcopy=True)
        forces.dat.data_wo[:] = self._load.forces
        at_vertices = self._state.layout.as_given(forces) != 0
        return np.asarray(at_vertices.any(axis=tuple(range(1, at_vertices.ndim))))

    def _has_a_load_to_fail_under(self) -> bool:
        """Cracks relieve a strain from within, so under that alone the energy falls anyway."""
        problem = self._state.problem
        if problem.has_forces or not problem.is_strained_within:
            return True
        tools_move = self._load.tool_displacements.any()
        return bool(tools_move or anywhere(self._state.comm, self._load.displacements))

    def _supports(self) -> list[np.ndarray]:
        return self._state.loads.boundary.supports() + self._on_tools

    def _is_all_but_severed(self) -> bool:
        """Softness alone is no sign: a crack makes a slender specimen soft long before it fails."""
        state, fraction = self._state, self._control.broken_fraction
        if self._energy >= fraction * self._peak:
            return False
        mesh, properties, v = state.mesh, state.domain.properties, state.layout.as_given(state.v)
        weakest = properties.intactness(state.law)(v[mesh.cells.T]).min(axis=0)
        if state.physics.flowing:  # A ligament that yields may bear no load only for the moment.
            is_cut = Parts.of(mesh, v, among=weakest > fraction).is_severed(self._supports())
            return is_cut and self._has_given_way(fraction)
        if not all_but_cut(mesh, weakest, properties.xi_finest).is_severed(self._supports()):
            return False
        if self._peak == np.inf:  # With no peak to go by, this step's cracking must have done it.
            return self._energy < fraction * self._energy_with(state.fields.v_prev.dat.data_ro)
        return self._has_given_way(fraction)

    def _has_given_way(self, fraction: float) -> bool:
        """Whether the energy is low because of the cracks, and not merely as the load is low."""
        if self._state.physics.flowing:  # No uncracked body could have come the same way.
            with self._state.restored_afterwards():
                self._state.v.dat.data_wo[:] = 1
                return self._energy < fraction * self._work_of_the_stress()
        intact = self._energy_with(1.0)
        if self._energy < fraction * intact:
            return True
        # Under forces a weaker body holds more energy, not less.
        have_fallen = self._control.lets_forces_fall and self._peak < np.inf
        return have_fallen and intact < fraction * self._energy

    def _energy_with(self, other_v: np.ndarray | float) -> float:
        """The strain energy that the body would hold under this load, with another phase field."""
        state = self._state
        with state.restored_afterwards():
            state.u.dat.data_wo[:], state.v.dat.data_wo[:] = self._load.displacements, other_v
            self._solvers.balance(self._load.forces, exact=True)
            return state.meter.measure().energies.strain


def _on_each_tool(state: State) -> list[np.ndarray]:
    """The vertices that it touches; or if there are none, those that it could."""
    if not state.contact:
        return []
    ties, bearing, found = state.contact.ties, state.contact.bearing(), []
    for own in (ties.tool == number for number in range(len(state.loads.tools.all))):
        found.append(ties.vertex[own & bearing if bearing[own].any() else own])
    return found
