"""Solving a problem into a run folder."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import At1xiError, InputError, Interrupted, OutputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..problem.physics import own_fields
from ..results import intensity, measured, restart
from ..results.folder import RunFolder
from ..results.progress import ProgressDisplay
from ..results.reader import Run
from ..results.record import machine_record
from ..results.recorder import Recorder
from ..results.summary import Summary
from ..setup import waves
from ..setup.choice.draft import Choice
from ..solver.progress import Progress
from ..solver.steps.ledger import Accepted
from ..solver.steps.lifetime import Lifetime
from ..solver.steps.simulation import Simulation, communicator
from ..support.parallel import Comm, from_root, noting_warnings, on_root, warn
from ..support.printing import show
from ..support.signals import SignalWatch
from ..support.stopwatch import Stopwatch
from .accuracy import Pilots
from .life_accuracy import LifePilots
from .opening import Opening


def run(
    problem: Problem,
    folder: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    comm: "Comm | None" = None,
) -> Run:
    """Solve, storing the steps, figures and report in `folder`, and return it opened.

    A folder that holds a run is refused, unless `resume` carries that run on from its last whole
    checkpoint, or `overwrite` replaces it. If an error ends the run, its steps stay stored.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite exclude each other; choose one")
    comm = comm or communicator(problem)
    return run_timed(problem, Path(folder), comm, Stopwatch(), resume, overwrite, progress)


def run_timed(
    problem: Problem,
    path: Path,
    comm: Comm,
    watch: Stopwatch,
    resume: bool,
    overwrite: bool,
    progress: bool,
) -> Run:
    if problem.aim is None:
        return Runner(problem, path, comm, watch).run(resume, overwrite, progress)

    def solve_pilot(problem: Problem, path: Path) -> Run:
        runner = Runner(problem, path, comm, Stopwatch())
        return runner.run(resume, overwrite, progress, is_pilot=True)

    folder = RunFolder(path)
    try:
        on_root(comm, lambda: folder.claim(resume or overwrite))
        with watch.phase("pilots"):
            pilots = (LifePilots if problem.life else Pilots)(problem, path, comm, progress)
            if overwrite:
                pilots.remove_earlier()
            draft = pilots.fly(solve_pilot)
    finally:
        folder.release()
    runner = Runner(draft.problem, path, comm, watch)
    runner.conclude_by(pilots, draft.choices)
    return runner.run(resume, overwrite, progress)


class Runner:
    """Passes a simulation's steps to the folder, and leaves that whole however the run ends."""

    def __init__(self, problem: Problem, path: Path, comm: Comm, watch: Stopwatch) -> None:
        self._problem, self._comm, self._watch = problem, comm, watch
        self._folder = RunFolder(path, [field.name for field in own_fields(problem)])
        self._recorder = Recorder(problem, self._folder, comm)
        self._summary = Summary(comm, watch)
        self._signals = SignalWatch(comm, self._rescue)
        # Only while the steps are being solved.
        self._display: ProgressDisplay | None = None
        self._pilots: Pilots | None = None
        self._is_pilot = False

    def conclude_by(self, pilots: Pilots, choices: Sequence[Choice]) -> None:
        """Make it the last run of their series."""
        self._pilots, self._summary.choices = pilots, list(map(str, choices))

    def run(self, resume: bool, overwrite: bool, progress: bool, is_pilot: bool = False) -> Run:
        self._is_pilot = is_pilot
        try:
            with noting_warnings(self._summary.warnings):
                opening = Opening(self._problem, self._folder, self._summary, self._comm)
                simulation = opening.open(self._start, resume, overwrite)
                self._recorder.done = simulation.ledger.done
                with self._signals:
                    self._see_through(simulation, shown=progress and self._comm.rank == 0)
            return from_root(self._comm, lambda: Run(self._folder.path))
        finally:
            self._folder.release()

    def _start(self, base: BaseMesh, stored: tuple[AdaptedMesh, Progress] | None) -> Simulation:
        problem, comm = self._problem, self._comm
        simulation = Simulation(problem, base, comm, self._watch, self._on_sweep, stored)
        if problem.inertia:
            self._summary.wave_speeds = waves.outlook(problem, base, comm).speeds
        return simulation

    def _see_through(self, simulation: Simulation, shown: bool) -> None:
        if shown and self._summary.measured:
            show(measured.describe(self._summary.measured))
        try:
            self._summarise("running")
            self._solve(simulation, shown)
        except At1xiError as error:
            self._note(simulation.lifetime)
            self._finish(error.run_status, error)
            raise
        self._summary.ended_by = simulation.ended_by
        self._note(lifetime := simulation.lifetime)
        if lifetime and lifetime.is_at_once:
            on_root(self._comm, lambda: warn(lifetime.words))
        self._finish("broken" if simulation.is_broken else "completed")

    def _note(self, lifetime: Lifetime | None) -> None:
        if lifetime:
            self._summary.findings = lifetime.findings

    def _solve(self, simulation: Simulation, shown: bool) -> None:
        display = ProgressDisplay(self._problem, simulation.ledger.done, shown, self._is_pilot)
        self._display = display
        try:
            for accepted in simulation.steps():
                with self._watch.phase("output"):
                    self._keep(simulation, accepted)
                display.step(accepted.step, accepted.progress)
            display.finish()
        except OutputError:
            self._recorder.give_up()
            raise
        except At1xiError:
            raise
        except BaseException:
            self._recorder.rescue()
            raise
        finally:
            self._display = None
            display.close()

    def _on_sweep(self, sweeps: int) -> None:
        self._signals.poll()
        if self._display:
            self._display.sweep(sweeps)

    def _keep(self, simulation: Simulation, accepted: Accepted) -> None:
        step, fields = accepted.step, restart.snapshot(accepted)
        self._summary.cells_by_rank = self._comm.allgather(len(accepted.layout.cell_nodes))
        with self._signals.deferred():
            self._recorder.add(step, accepted.progress, fields)
            # The integral that gives K holds only in equilibrium.
            if (
                self._summary.tips is None
                and step.energies.strain > 0
                and not self._problem.inertia
            ):
                tips = _tips(simulation, step.t, fields)
                self._summary.tips, self._summary.tips_without_K = tips
                self._summarise("running")

    def _rescue(self, signal: Interrupted) -> None:
        """For when a signal cannot wait until the ranks meet."""
        if self._display:
            with suppress(OutputError):
                self._recorder.rescue()
                if self._comm.rank == 0:
                    self._write_summary(signal.run_status, signal)

    def _summarise(self, status: str, error: At1xiError | None = None) -> None:
        self._summary.measure_memory()
        on_root(self._comm, lambda: self._write_summary(status, error))

    def _write_summary(self, status: str, error: At1xiError | None) -> None:
        content = self._summary.content(status, error, self._folder.rows, self._recorder.done)
        self._folder.write_summary(content, must=error is None)

    def _finish(self, status: str, error: At1xiError | None = None) -> None:
        """The summary is rewritten after each part, as the next one reads it and adds to it."""
        comm, path, curve = self._comm, self._folder.path, self._summary.measured
        with self._watch.phase("output"):
            self._recorder.store()
        done = self._recorder.done
        if self._pilots and done.force_peak and status in ("completed", "broken", "overloaded"):
            found = self._summary.findings
            own, has_ended = done.force_peak, done.force_now < done.force_peak
            if self._problem.life:
                own, has_ended = found["cycles"], False
            has_ended |= status != "completed"
            self._summary.findings = {**found, **self._pilots.findings(own, has_ended)}
        self._summarise(status, error)
        if not done.number or status == "write_failed":
            return
        if curve:
            on_root(comm, lambda: _compare(self._problem, Run(path), curve))
            self._summarise(status, error)
        if self._problem.output.figures and status != "interrupted":  # Stopping must be prompt.
            with self._watch.phase("figures"):
                from ..results.report import page, pictures

                drawn = pictures.draw(from_root(comm, lambda: Run(path)), comm)
            self._summarise(status, error)
            on_root(comm, lambda: page.write_page(Run(path), drawn.value))


def _tips(simulation: Simulation, t: float, step: restart.Snapshot) -> intensity.Tips:
    work, fields = simulation.work, {**step.at_vertices, **step.in_cells}
    tips = intensity.at_tips(work.problem, step.mesh, work.conditions, fields)
    return tips._replace(found=[tip | {"t": t} for tip in tips.found])


def _compare(problem: Problem, finished: Run, curve: measured.Curve) -> None:
    """Warn if the measured curve is so far from the run's that its units must be wrong."""
    record = machine_record(finished)
    probe = measured.probe_named(curve["heading"], [probe.name for probe in problem.probes])
    moved = record.displacement if record.label == "displacement" and not probe else None
    if words := measured.mismatch(curve, moved, record.force):
        warn(words)
