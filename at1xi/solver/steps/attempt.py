"""Solving one step from the last accepted one, on as many meshes as it takes."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError, OverloadError
from ...setup.loads import Load
from ..progress import Progress
from ..remeshing.workspace import Workspace
from ..sweeps.displacement import Collapse
from .control.base import Target, TooLong

# Far more than a crack's jump needs. It only ends a step whose mesh never settles.
_REMESHES = 2000
# If u grows by this factor within one step, nothing holds it back any more.
_RUNAWAY_GROWTH = 100.0
# Called on every rank after each sweep or remesh, with the step's sweeps so far.
OnSweep = Callable[[int], None]


class Solved(NamedTuple):
    """The workspace holds the fields. `energies` are those of the sweeps on its mesh."""

    load: Load
    sweeps: int
    energies: list[float]


class _Unresolved(NamedTuple):
    """The mesh is too coarse for an iterate that has `converged`, or whose stress has `settled`."""

    converged: bool
    settled: bool


class StepSolver:
    """Takes the workspace from the last accepted step, `done`, to a target."""

    def __init__(self, work: Workspace, done: Progress, target: Target, on_sweep: OnSweep) -> None:
        self._work, self._done, self._target, self._on_sweep = work, done, target, on_sweep
        self._sweeps = self._sweeps_before = 0
        self._first_norm = 0.0

    def solve(self) -> Solved:
        """By a leap, or else with every other shortcut, and failing that, with none."""
        accelerated = self._work.problem.solver.acceleration != "none"
        with suppress(ConvergenceError):
            if accelerated and (solved := self._by_a_leap()):
                return solved
        try:
            return self._attempt(accelerated)
        except ConvergenceError as error:
            if isinstance(error, OverloadError | TooLong) or not accelerated:
                raise
        return self._attempt(accelerated=False)

    @property
    def _minds_bulk(self) -> bool:
        """Before the sweeps. What little stress a broken body has left is not worth resolving."""
        return not (self._sweeps or self._done.broken)

    def _begin(self, accelerated: bool) -> np.ndarray | None:
        # A jump amplifies any difference, so a step depends on nothing that a checkpoint lacks.
        self._work.solvers.displacement.forget()
        self._work.solvers.phase_field.forget()
        return self._target.begin(self._work.solvers, self._done, accelerated)

    def _attempt(self, accelerated: bool) -> Solved:
        try:
            return self._converge(accelerated, self._begin(accelerated))
        except Collapse:
            self._target.on_collapse(self._work.state)
            raise

    def _by_a_leap(self) -> Solved | None:
        work, target = self._work, self._target
        if not (first := target.leap(work.solvers, self._done)):
            return None
        self._begin(accelerated=True)
        work.make_room(first.cuts)
        target.start_from(work.solvers, first.phase_field(work.state))
        target.staggered(work.solvers, accelerated=True).settle()
        if not (leap := first.corrected(work.state)):
            return None
        if leap is not first:
            target.start_from(work.solvers, leap.phase_field(work.state))
        solved = self._converge(accelerated=True, guess=None)
        return solved if leap.has_landed(work.state) else None

    def _converge(self, accelerated: bool, guess: np.ndarray | None) -> Solved:
        self._sweeps_before, self._first_norm = self._sweeps, 0.0
        v_before = self._work.state.fields.v_prev.copy(deepcopy=True)
        for _ in range(_REMESHES):
            outcome = self._on_this_mesh(accelerated, guess)
            if isinstance(outcome, Solved):
                self._work.state.physics.end_step()
                return outcome
            self._work.remesh(v_before, outcome.converged, outcome.settled, self._minds_bulk)
            self._on_sweep(self._sweeps)
            guess, v_before = None, self._work.state.v.copy(deepcopy=True)
        raise ConvergenceError(f"the mesh was still changing after {_REMESHES} remeshes")

    def _on_this_mesh(self, accelerated: bool, guess: np.ndarray | None) -> Solved | _Unresolved:
        work, state, settings = self._work, self._work.state, self._work.problem.solver
        staggered = self._target.staggered(work.solvers, accelerated)
        if work.resolution and not self._sweeps:
            # Damage must not start from a stress that the mesh gets wrong.
            staggered.settle()
            if not work.resolves_stress(self._minds_bulk):
                return _Unresolved(converged=False, settled=True)
        sweeps, energies = staggered.sweeps(guess), []
        while self._sweeps - self._sweeps_before < settings.max_sweeps:
            sweep = next(sweeps)
            self._sweeps, self._target.t = self._sweeps + 1, staggered.load.t
            energies.append(sweep.energy)
            self._on_sweep(self._sweeps)
            self._first_norm = self._first_norm or sweep.norm_of_u
            if sweep.norm_of_u > _RUNAWAY_GROWTH * self._first_norm:
                self._target.on_runaway(state)
            self._target.watch(state)
            converged = sweep.error < settings.tolerance
            if not work.resolves_damage(converged):
                return _Unresolved(converged, settled=converged)
            if converged:
                if state.contact and state.contact.bearing().any():
                    # The springs are so stiff that t's last small change shows in their forces.
                    staggered.settle()
                moved = self._sweeps > self._sweeps_before + 1
                if moved and not work.resolves_stress(bulk=False):
                    return _Unresolved(converged=True, settled=True)
                return Solved(staggered.load, self._sweeps, energies)
        raise ConvergenceError(
            f"after {settings.max_sweeps} sweeps the fields still change; raise "
            "solver.max_sweeps or solver.tolerance"
        )
