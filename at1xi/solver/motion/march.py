"""From one row of the history to the next, in stretches of time.

Each stretch is to the fields what a load step is: it starts from the accepted ones, and is then
accepted, or undone and tried again with shorter steps or on a better mesh.
"""

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...setup import waves
from ...support import limits
from ...support.parallel import anywhere
from ..remeshing.workspace import Workspace
from ..state.fields import copy_into
from .account import Account
from .explicit import STRETCH, Explicit
from .implicit import Implicit
from .lookout import Discs, Lookout
from .moving import Moving
from .pace import Pace, Stretch
from .start import set_start

# It only ends a stretch whose mesh never settles.
_REMESHES = 200
# The stress is judged in one stretch of so many, as that costs several steps.
_STRESS_EVERY = 8
# The body's stiffness matters as at rest while the kinetic energy is below this part of the whole.
_AT_REST = 0.02
# In stretches: how often a long row asks if it may end, and how long it waits for longer steps.
_ASKS_EVERY, _PATIENCE = 100, 3000
# Of a time step: rows so close are one time, but for its rounding.
_NO_TIME = 1e-6
# Of the initial cracks' energy: changes that are lost in the tolerance of their profile.
_NOISE = 1e-4


class _OnMesh(Moving):
    @cached_property
    def explicit(self) -> Explicit:
        return Explicit(self)

    @cached_property
    def implicit(self) -> Implicit:
        return Implicit(self)

    @cached_property
    def lookout(self) -> Lookout:
        return Lookout(self.state)


class _Taken(NamedTuple):
    """The energies at a stretch's end, and what has been put in during it."""

    energy: float
    kinetic: float
    work: float
    from_physics: float


class March:
    """Takes the workspace through time. `on_stretch` gets the time steps of the present row."""

    def __init__(self, work: Workspace, on_stretch: Callable[[int], None]) -> None:
        self._work, self._on_stretch = work, on_stretch
        assert work.problem.inertia is not None
        self._method = work.problem.inertia.method
        self.outlook = waves.outlook(work.problem, work.state.mesh.base, work.comm)
        self._body = _OnMesh(work.solvers)
        self._account, self._tool_forces = Account(), np.zeros(0)

    def to(
        self, start: float, goal: float, account: Account | None, ends_at: Callable[[float], bool]
    ) -> tuple[float, Account]:
        """The t that it has reached. The last stretch is left for the caller to accept.

        Without an account, it starts at t = 0. In a long row it asks if the run `ends_at` some t.
        """
        self._account = account = account or self._start()
        pace = Pace(self._method, self.outlook, account)
        t, steps_before = start, account.time_steps
        self._begin_row(start)
        if goal - start < _NO_TIME * self._body.stable_step:
            return goal, account
        for number in itertools.count():
            stretch = self._stretch(pace, t, goal, judges_stress=number % _STRESS_EVERY == 0)
            self._on_stretch(account.time_steps - steps_before)
            if (t := stretch.end) == goal or (
                number % _ASKS_EVERY == _ASKS_EVERY - 1 and ends_at(t)
            ):
                break
            if (
                number > _PATIENCE
                and not stretch.is_explicit
                and goal - t > limits.STEPS * stretch.duration
            ):
                raise ConvergenceError(
                    f"at t = {t:g} the body rings, and as nothing damps it, the rest would take "
                    f"over {limits.STEPS:,} time steps; lower loading.end, or remove [dynamics]"
                )
            self._work.state.accept(self._work.state.fields.v_prev)
            self._note_looking_back()
            PETSc.garbage_cleanup(self._work.comm)
        return t, account

    def _begin_row(self, t: float) -> None:
        """A row depends on nothing that a checkpoint lacks."""
        work = self._work
        work.solvers.phase_field.forget()
        work.solvers.update_length()
        work.state.apply(work.state.loads.at(t))
        self._tool_forces = work.state.of_tools()[1]
        self._note_looking_back()

    def _energy(self) -> float:
        return self._body.stored_energy() + self._body.kinetic_energy()

    def _note_looking_back(self) -> None:
        """A physics' terms may change as a stretch is accepted."""
        if self._work.state.physics.look_back:
            account, energy = self._account, self._energy()
            account.from_physics += energy - account.energy
            account.energy = energy

    def _start(self) -> Account:
        work = self._work
        for _ in range(_REMESHES):
            set_start(self._body, work.conditions)
            is_resolved = work.resolves_damage(converged=True)
            if is_resolved and work.resolves_stress(bulk=True):
                break
            self._remesh(settled=True, bulk=True, discs=[])
        else:
            raise ConvergenceError(f"the mesh was still changing after {_REMESHES} remeshes")
        work.state.accept(work.state.v)
        energies, energy = work.state.meter.measure().energies, self._energy()
        cracks = energies.surface + energies.penalty
        account = Account(initial=energy, initial_cracks=cracks, scale=_NOISE * cracks)
        account.note(energy, self._body.kinetic_energy())
        return account

    def _stretch(self, pace: Pace, t: float, goal: float, judges_stress: bool) -> Stretch:
        account, remeshes = self._account, self._work.remeshes
        while self._work.remeshes < remeshes + _REMESHES:
            stretch = pace.next(t, goal, self._body.stable_step)
            if not (taken := self._try(pace, stretch)):
                self._body.go_back()
            elif self._mends_the_mesh(stretch, taken, judges_stress):
                self._body.go_back()
                energy = self._energy()
                account.from_remeshing += energy - account.energy
                account.note(energy, self._body.kinetic_energy())
            else:
                account.work += taken.work
                account.from_physics += taken.from_physics
                account.time_steps += stretch.steps
                account.note(taken.energy, taken.kinetic)
                if self._work.state.loads.tools.all:
                    self._tool_forces = self._work.state.of_tools()[1]
                return stretch
        raise ConvergenceError(f"the mesh was still changing after {_REMESHES} remeshes")

    def _try(self, pace: Pace, stretch: Stretch) -> _Taken | None:
        body, account, state = self._body, self._account, self._work.state
        start, end, strokes, outcome = stretch.start, stretch.end, body.strokes(), None
        try:
            if stretch.is_explicit:
                with np.errstate(over="ignore", invalid="ignore"):  # An unstable one is undone.
                    work = body.explicit.advance(start, end, stretch.steps)
            else:
                outcome = body.implicit.advance(
                    start, end, account.scale, stretch.most_softening, self._tool_forces
                )
                work = outcome.work
        except ConvergenceError as error:
            pace.after_a_failure(stretch, body.stable_step, error)
            return None
        state.physics.end_step()
        drives = (state.loads.drives_at(start) + state.loads.drives_at(end)) / 2
        work += float(drives @ (body.strokes() - strokes))
        stored, kinetic = body.stored_energy(), body.kinetic_energy()
        taken = _Taken(stored + kinetic, kinetic, work, self._from_physics(stored))
        body.count_time_intact(stretch.duration)

        expected = account.energy + work + taken.from_physics
        gain, scale = taken.energy - expected, max(account.scale, expected - account.initial_cracks)
        if outcome:
            is_good = pace.accepts_implicit(stretch, outcome, gain, scale, body.stable_step)
        else:
            is_good = pace.accepts_explicit(stretch, gain, taken.from_physics, scale)
        return taken if is_good else None

    def _from_physics(self, stored: float) -> float:
        """What the change of their fields puts in: the mean of that at the old and new u and v.

        A flow puts in nothing, and its fields go with u.
        """
        state, body, fields = self._work.state, self._body, self._work.state.fields
        problem = state.problem
        if len(problem.all_physics) == 1 + bool(problem.flow):
            return 0.0
        of_flow = {field.name for field in problem.flow.fields(problem)} if problem.flow else set()
        with state.restored_afterwards():
            fields.undo_own(fields.own.keys() - of_flow)
            state.physics.refresh()
            at_the_end = stored - body.stored_energy()
        with state.restored_afterwards():
            copy_into(fields.u, fields.u_prev)
            self._work.solvers.set_phase_field(fields.v_prev.dat.data_ro)
            fields.undo_own(of_flow)
            state.physics.refresh()
            at_the_start = body.stored_energy() - (self._account.energy - self._account.kinetic)
        self._work.solvers.update_length()
        return (at_the_start + at_the_end) / 2

    def _mends_the_mesh(self, stretch: Stretch, taken: _Taken, judges_stress: bool) -> bool:
        """Remesh, if the mesh is too coarse for the fields at the stretch's end."""
        work = self._work
        if work.resolution is None:
            return False
        lookout, is_at_rest = self._body.lookout, taken.kinetic < _AT_REST * self._account.scale
        tips = lookout.running_tips(stretch.duration / (STRETCH * self._body.stable_step))
        cells = work.resolution.too_coarse(converged=True)
        if anywhere(work.comm, len(cells) > 0) or not lookout.has_room(tips):
            settled = False
        elif (judges_stress or not stretch.is_explicit) and not work.resolves_stress(is_at_rest):
            settled = True
        else:
            return False
        discs = lookout.discs(tips, cells)
        del lookout
        self._remesh(settled, is_at_rest, discs)
        return True

    def _remesh(self, settled: bool, bulk: bool, discs: list[Discs]) -> None:
        work = self._work
        del self._body
        work.remesh(work.state.v, converged=True, settled=settled, bulk=bulk, expected=discs)
        with work.watch.phase("remeshing"):
            self._body = _OnMesh(work.solvers)
        self._on_stretch(0)
