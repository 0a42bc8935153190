"""The staggered loop of one load step on one mesh (the paper's Algorithm 1)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...setup.loads import Load
from ..state.state import State
from .anderson import Anderson
from .linear_body import approach
from .shield import is_shielded, shielded_nodes
from .subproblems import Subproblems

# u's change is measured against at least this part of the last step's u, or of a tool's travel.
# Without that floor the relative change of a u that tends to zero would never be small.
_LEAST_NORM = 1e-6
# While a sweep's error is this many times the tolerance, v is solved for only roughly.
_FAR_FROM_THE_END = 10
# The part by which rounding alone can raise the energy: in a sum, and in a solve for v.
_ROUNDING, _ROUNDING_OF_A_SOLVE = 1e-13, 1e-12


class Sweep(NamedTuple):
    energy: float
    error: float
    norm_of_u: float


def bounds_of_v(state: State) -> tuple[np.ndarray, np.ndarray]:
    """In the step that starts from the accepted fields."""
    previous, held = state.fields.v_prev.dat.data_ro, state.loads.held_phase_field
    is_broken = (previous < state.problem.solver.crack_threshold) | (held == 0)
    upper = np.where(is_broken, 0, previous)
    return np.where(held == 1, upper, 0), upper


class Staggered:
    """Alternate minimisation over u, v and ξ. If `accelerated`, with every shortcut."""

    def __init__(self, solvers: Subproblems, load: Load, accelerated: bool) -> None:
        self._solvers, self.load = solvers, load
        self._state = state = solvers.state
        settings = state.problem.solver
        self._projects = settings.irreversibility == "projection"
        # Clipping does not minimise the energy, so the energy could not safeguard anything.
        self._accelerated = accelerated and not self._projects
        self._rough = False
        self._anderson = Anderson(state.domain.lumped_mass, state.comm)
        state.apply(load)
        self._lower, self._upper = bounds_of_v(state)
        solvers.set_phase_field(np.clip(state.v.dat.data_ro, self._lower, self._upper))
        self._move_the_supports()

    def _move_the_supports(self) -> None:
        state = self._state
        if state.physics.flowing:
            approach(self._solvers, self.load)
        state.move_to(np.where(state.loads.held, self.load.displacements, state.u.dat.data_ro))

    def settle(self) -> None:
        """Bring u into balance with the present v."""
        self._solvers.balance(self.load.forces, exact=not self._accelerated)

    def sweeps(self, guess: np.ndarray | None = None) -> Iterator[Sweep]:
        """Sweep from the present fields for as long as the caller asks.

        A sweep's error is the largest of the relative L2 changes of u and v, of v's change on the
        scale of a crack, and of the physics' changes. `guess` is a v to start from instead, if it
        has the lower energy.
        """
        state, domain = self._state, self._state.domain
        u, v = state.u.dat, state.v.dat
        if is_shielded(state.problem):
            self.settle()
            self._lower = np.where(shielded_nodes(state), v.data_ro, self._lower)
        of_tools = np.abs(self.load.tool_displacements).max(initial=0) * domain.root_of_volume
        least_norm = _LEAST_NORM * max(domain.norm(state.fields.u_prev.dat.data_ro), of_tools)
        energy, tolerance = self._potential(), state.problem.solver.tolerance

        while True:
            u_before = u.data_ro.copy()
            lowered = None if guess is None else self._try(guess, energy)
            if guess is not None:
                self._note_guess(was_kept=lowered is not None)
            if lowered is None:
                lowered = self._relax_displacement()
            v_before = v.data_ro.copy()
            energy = self._relax_phase_field(lowered)
            change_of_physics = state.physics.after_sweep()
            if change_of_physics is not None:
                energy = self._potential()

            norm_of_u = domain.norm(u.data_ro)
            of_u = _ratio(domain.norm(u.data_ro - u_before), max(norm_of_u, least_norm))
            of_rest = max(
                _ratio(domain.norm(v.data_ro - v_before), domain.norm(v.data_ro)),
                domain.local_norm(v.data_ro - v_before),
                change_of_physics or 0.0,
            )
            error = max(of_u, of_rest)
            if not np.isfinite(energy + norm_of_u):
                raise ConvergenceError("the fields are no longer finite")
            # A rough sweep is never the last.
            yield Sweep(energy, max(error, tolerance) if self._rough else error, norm_of_u)
            self._rough = self._accelerated and error > _FAR_FROM_THE_END * tolerance
            guess = self._guess(v_before, of_rest) if self._accelerated else None

    def _guess(self, v_before: np.ndarray, change: float) -> np.ndarray | None:
        """A v for the next sweep to start from. The last one has changed it by that much."""
        return self._anderson.propose(v_before, self._state.v.dat.data_ro.copy())

    def _note_guess(self, was_kept: bool) -> None:
        if not was_kept:
            self._anderson.reject()

    def _potential(self) -> float:
        return self._solvers.potential(self.load.forces)

    def _relax_displacement(self) -> float:
        self.settle()
        return self._potential()

    def _try(self, guess: np.ndarray, to_beat: float) -> float | None:
        """The energy with v = guess and u relaxed; or None, with both restored, if it is higher."""
        state = self._state
        u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
        self._solvers.set_phase_field(np.clip(guess, self._lower, self._upper))
        try:
            energy = self._relax_displacement()
        except ConvergenceError:
            energy = np.inf
        if energy <= to_beat + _ROUNDING * abs(to_beat):
            return energy
        self._solvers.set_phase_field(v)
        state.move_to(u)
        return None

    def _relax_phase_field(self, to_beat: float) -> float:
        solvers = self._solvers
        if self._projects:
            self._solve_then_clip()
        else:
            solvers.phase_field.solve(self._lower, self._upper, not self._accelerated, self._rough)
        solvers.update_length()
        energy = self._potential()
        if self._accelerated and energy > to_beat + _ROUNDING_OF_A_SOLVE * abs(to_beat):
            solvers.phase_field.solve(self._lower, self._upper, exact=True)
            solvers.update_length()
            energy = self._potential()
        return energy

    def _solve_then_clip(self) -> None:
        """The paper's way: no bounds but where v is held, or has been set to 0 for good."""
        state = self._state
        if state.domain.norm(state.u.dat.data_ro) == 0:
            return  # With no strain and no bounds, AT1 has no minimum.
        has_threshold = state.problem.solver.crack_threshold > 0
        on_boundary = ~np.isnan(state.loads.held_phase_field)
        held = (self._lower == self._upper) & (on_boundary | has_threshold | (self._lower > 0))
        lower = np.where(held, self._lower, PETSc.NINFINITY)
        upper = np.where(held, self._upper, PETSc.INFINITY)
        self._solvers.phase_field.solve(lower, upper, exact=True)
        state.v.dat.data_wo[:] = np.clip(state.v.dat.data_ro, self._lower, self._upper)


def _ratio(change: float, size: float) -> float:
    if size:
        return change / size
    return np.inf if change else 0.0
