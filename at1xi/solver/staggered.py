"""The staggered loop of one load step on one mesh (the paper's Algorithm 1)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ..errors import ConvergenceError
from ..setup.loads import Load
from .anderson import Anderson
from .discretisation import Discretisation


class Sweep(NamedTuple):
    energy: float
    error: float
    norm_of_u: float


class Staggered:
    """Alternate minimisation over u, v and ξ. If `accelerated`, with every shortcut."""

    def __init__(self, state: Discretisation, load: Load, accelerated: bool) -> None:
        self._state, self.load = state, load
        settings = state.problem.solver
        self._projects = settings.irreversibility == "projection"
        # Clipping does not minimise the energy, so the energy could not safeguard anything.
        self._accelerated = accelerated and not self._projects
        self._rough = False
        state.press(load)
        previous, held = state.fields["v_prev"].dat.data_ro, state.loads.held_phase_field
        self._upper = np.where((previous < settings.crack_threshold) | (held == 0), 0, previous)
        self._lower = np.where(held == 1, self._upper, 0)
        u, v = state.u.dat, state.v.dat
        u.data_wo[:] = np.where(state.loads.held, load.displacements, u.data_ro)
        state.set_phase_field(np.clip(v.data_ro, self._lower, self._upper))

    def settle(self) -> None:
        """Bring u into balance with the present v."""
        self._state.balance(self.load.forces, exact=not self._accelerated)

    def sweeps(self, guess: np.ndarray | None = None) -> Iterator[Sweep]:
        """Sweep from the present fields for as long as the caller asks.

        A sweep's error is the largest of the relative L2 changes of u and v, and of v's change
        on the scale of a crack. `guess` is a v to start from instead, if it has the lower energy.
        """
        state = self._state
        u, v = state.u.dat, state.v.dat
        anderson = Anderson(state.lumped_mass, state.comm)
        # Without this floor the relative change of a u that tends to zero would never be small.
        least_norm = 1e-6 * state.norm(state.fields["u_prev"].dat.data_ro)
        energy, tolerance = self._potential(), state.problem.solver.tolerance

        while True:
            u_before = u.data_ro.copy()
            lowered = None if guess is None else self._try(guess, energy)
            if lowered is None:
                if guess is not None:
                    anderson.reject()
                lowered = self._relax_displacement()
            v_before = v.data_ro.copy()
            energy = self._relax_phase_field(lowered)

            norm_of_u = state.norm(u.data_ro)
            error = max(
                _ratio(state.norm(u.data_ro - u_before), max(norm_of_u, least_norm)),
                _ratio(state.norm(v.data_ro - v_before), state.norm(v.data_ro)),
                state.local_norm(v.data_ro - v_before),
            )
            if not np.isfinite(energy + norm_of_u):
                raise ConvergenceError("the fields are no longer finite")
            # Far from the end v is solved for roughly, and such a sweep is never the last.
            yield Sweep(energy, max(error, tolerance) if self._rough else error, norm_of_u)
            self._rough = self._accelerated and error > 10 * tolerance
            guess = anderson.propose(v_before, v.data_ro.copy()) if self._accelerated else None

    def _potential(self) -> float:
        return self._state.potential(self.load.forces)

    def _relax_displacement(self) -> float:
        self.settle()
        return self._potential()

    def _try(self, guess: np.ndarray, to_beat: float) -> float | None:
        """The energy with v = guess and u relaxed; or None, with both restored, if it is higher."""
        state = self._state
        u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
        state.set_phase_field(np.clip(guess, self._lower, self._upper))
        try:
            energy = self._relax_displacement()
        except ConvergenceError:
            energy = np.inf
        if energy <= to_beat + 1e-13 * abs(to_beat):
            return energy
        state.u.dat.data_wo[:] = u
        state.set_phase_field(v)
        return None

    def _relax_phase_field(self, to_beat: float) -> float:
        state = self._state
        if self._projects:
            self._solve_then_clip()
        else:
            state.phase_field.solve(self._lower, self._upper, not self._accelerated, self._rough)
        state.update_length()
        energy = self._potential()
        if self._accelerated and energy > to_beat + 1e-12 * abs(to_beat):
            state.phase_field.solve(self._lower, self._upper, exact=True)
            state.update_length()
            energy = self._potential()
        return energy

    def _solve_then_clip(self) -> None:
        state = self._state
        if state.norm(state.u.dat.data_ro) == 0:
            return  # With no strain and no bounds, AT1 has no minimum.
        held = (self._lower == self._upper) & (
            ~np.isnan(state.loads.held_phase_field) | (state.problem.solver.crack_threshold > 0)
        )
        lower = np.where(held, self._lower, PETSc.NINFINITY)
        state.phase_field.solve(lower, np.where(held, self._upper, PETSc.INFINITY), exact=True)
        state.v.dat.data_wo[:] = np.clip(state.v.dat.data_ro, self._lower, self._upper)


def _ratio(change: float, size: float) -> float:
    return change / size if size else (np.inf if change else 0.0)
