"""Accounting for a solved step: its energies, its reactions and the work done."""

from dataclasses import dataclass
from functools import partial

import firedrake as fd
import numpy as np

from ...errors import InputError
from ...mesh.adapted import AdaptedMesh
from ...mesh.layout import Layout
from ...setup.loads import Load
from ...support.parallel import greatest_of, least_of, on_root, warn
from ..progress import Progress
from ..remeshing.workspace import Workspace
from ..state.meter import Measurement
from ..step import Energies, Step
from .attempt import OnSweep, Solved, StepSolver
from .cautions import Cautions
from .control.base import Control, Target
from .failure import Inspection, Verdict
from .work_done import with_test_force, work_in_step

# The part of the energy by which a stored step may differ when it is measured again.
_AS_STORED = 1e-7


@dataclass(frozen=True)
class Accepted:
    """A step and its restart state. It can be stored after the solver has moved on."""

    step: Step
    progress: Progress
    mesh: AdaptedMesh
    layout: Layout
    v_earlier: fd.Function


class Ledger:
    """Keeps `done`, the account of the run so far. A step is drafted, and then maybe committed."""

    def __init__(
        self, work: Workspace, control: Control, done: Progress, on_sweep: OnSweep
    ) -> None:
        self._on_sweep = on_sweep
        self._work, self._control, self._start, self.done = work, control, done, done
        self._cautions = Cautions()
        self._verdict = Verdict()
        if done.number:
            self._check_restored_energies()

    def _check_restored_energies(self) -> None:
        """This notices changes that a case file cannot show, such as in a user's own law."""
        state, stored = self._work.state, self.done.energies
        now, added = state.meter.measure().energies, state.model.added
        if state.volumes and not state.physics.flowing:
            now = self._as_it_was_stored(now)
        of_strain, of_surface = abs(now.strain - stored.strain), abs(now.surface - stored.surface)
        if state.physics.look_back:  # Their terms have moved on since the step was measured.
            if added.free_strains or added.substitutes or added.energies:
                of_strain = 0.0
            if state.physics.toughness_factors is not None:
                of_surface = 0.0
        change = max(of_strain, of_surface) - _AS_STORED * (stored.strain + stored.surface)
        # The stored energies and the present ones each have that error.
        if change > 0 and change > 2 * state.meter.quadrature_error():
            owner = "the material or a physics" if state.problem.physics else "the material"
            raise InputError(
                f"cannot resume: {owner} gives the stored fields other energies than it did; "
                "restore it, or start a new run in another folder"
            )

    def _as_it_was_stored(self, now: Energies) -> Energies:
        """An earlier release had linear cells alone, whatever Poisson's ratio."""
        state, strain = self._work.state, self.done.strain_energy
        linear = state.meter_of_linear_cells().measure().energies
        if abs(linear.strain - strain) + _AS_STORED * strain >= abs(now.strain - strain):
            return now
        words = (
            "the stored steps had linear cells, which lock at this poisson_ratio; the next ones "
            "have the mixed element, so the forces will drop. Start a new run to have one curve"
        )
        on_root(state.comm, partial(warn, words))
        return linear

    def attempt(self, target: Target) -> Accepted:
        """Solve the next step, and draft it."""
        return self.draft(StepSolver(self._work, self.done, target, self._on_sweep).solve())

    def _judge(self, load: Load, strain_energy: float) -> Verdict:
        return Inspection(
            self._work.solvers, self._control, self.done, load, strain_energy
        ).verdict()

    def _external_work(self, load: Load, internal: np.ndarray, strokes: dict[str, float]) -> float:
        done = self.done
        return done.external_work + work_in_step(self._work.solvers, done, load, internal, strokes)

    def draft(self, solved: Solved) -> Accepted:
        """What the step would be, if it were accepted. Changes nothing."""
        state, solvers, load = self._work.state, self._work.solvers, solved.load
        measured = state.meter.measure()
        self._verdict = self._judge(load, measured.energies.strain)
        internal = solvers.internal_forces().copy()
        reactions = state.loads.reactions(load, state.less_contact(internal))
        reactions |= state.loads.tools.by_name(state.of_tools()[1])
        progress = self._progress(load, measured, internal, reactions)
        step = self._step(solved, measured, progress, reactions)
        v_earlier = state.fields.v_prev if self.done.number else state.v
        return Accepted(step, progress, state.mesh, state.layout, v_earlier.copy(deepcopy=True))

    def _progress(
        self,
        load: Load,
        measured: Measurement,
        internal: np.ndarray,
        reactions: dict[str, np.ndarray],
    ) -> Progress:
        state, done, verdict = self._work.state, self.done, self._verdict
        strokes = {
            drive.stroke: state.meter.integral(density)
            for drive, density in zip(state.loads.drives, state.physics.strokes, strict=True)
        }
        work = self._external_work(load, internal, strokes)
        forces = [abs(float(force)) for vector in reactions.values() for force in vector]
        point = [state.meter.dissipated_length(), load.t, *forces]
        trial = Progress(
            number=done.number + 1,
            t=load.t,
            t_earlier=done.t,
            strain_energy=measured.energies.strain,
            surface_energy=measured.energies.surface,
            penalty_energy=measured.energies.penalty,
            peak_strain_energy=max(done.peak_strain_energy, measured.energies.strain),
            external_work=work,
            strokes=strokes,
            seconds=self._start.seconds + state.watch.elapsed(),
            remeshes=self._start.remeshes + self._work.remeshes,
            loose_pieces=len(verdict.loose),
            first_increment=done.first_increment,
            trail=[*done.trail[-2:], point],
            peaks=np.maximum(point, done.peaks or point).tolist(),
            broken=bool(verdict.breakage),
            breakage=verdict.breakage,
            bears_load=verdict.bears_load,
            tally=state.physics.tally(done.tally, load.t),
        )
        return with_test_force(state, done, trial, load, internal)

    def _step(
        self,
        solved: Solved,
        measured: Measurement,
        progress: Progress,
        reactions: dict[str, np.ndarray],
    ) -> Step:
        state, loads = self._work.state, self._work.state.loads
        u, v, xi = (_copy(state.u, "u"), _copy(state.v, "v"), _copy(state.fields.xi, "xi"))
        drives = zip(loads.drives, solved.load.drives.tolist(), strict=True)
        forces = {drive.force: force for drive, force in drives}
        of_tools = loads.tools.by_name(state.of_tools()[0], mean=True)
        return Step(
            number=progress.number,
            t=progress.t,
            u=u,
            v=v,
            xi=xi,
            stress=measured.stress,
            energy_density=measured.energy_density,
            energies=measured.energies,
            reactions=_plain(reactions),
            probes=_plain(loads.read(loads.probes, u.dat.data_ro)),
            displacements=_plain(loads.read(loads.means, u.dat.data_ro) | of_tools),
            external_work=progress.external_work,
            crack_length=measured.crack_length,
            v_min=least_of(state.comm, v.dat.data_ro),
            xi_min=least_of(state.comm, xi.dat.data_ro),
            xi_max=greatest_of(state.comm, xi.dat.data_ro),
            iterations=solved.sweeps,
            vertices=state.mesh.vertex_count,
            seconds=progress.seconds,
            broken=progress.broken,
            sweep_energies=tuple(solved.energies),
            fields={name: _copy(function, name) for name, function in state.fields.own.items()},
            columns={**progress.strokes, **forces, **state.physics.readings(progress.tally)},
        )

    def _complaints(self) -> list[str]:
        """About the step that has been drafted."""
        if len(loose := self._verdict.loose) > self.done.loose_pieces:
            return [f"{' and '.join(map(str, loose))} has broken off"]
        return []

    def commit(self, accepted: Accepted) -> None:
        """Make it the step that the next one starts from."""
        step, work = accepted.step, self._work
        for words in self._cautions.new(work, step) + self._complaints():
            on_root(work.comm, partial(warn, f"at t = {accepted.progress.shown_t:g} {words}"))
        work.state.accept(accepted.v_earlier)
        self.done = accepted.progress


def _copy(function: fd.Function, name: str) -> fd.Function:
    copy = function.copy(deepcopy=True)
    copy.rename(name)
    return copy


def _plain(vectors: dict[str, np.ndarray]) -> dict[str, float | np.ndarray]:
    return {name: v if len(v) > 1 else float(v[0]) for name, v in vectors.items()}
