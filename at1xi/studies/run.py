"""Solving a problem into a run folder."""

import os
import platform
import resource
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np
from firedrake.petsc import PETSc

from .. import __version__
from ..errors import At1xiError, InputError, Interrupted, OutputError
from ..mesh.base import BaseMesh
from ..mesh.stored import base_bytes, read_base
from ..problem import Problem
from ..problem.compare import refuse_changes
from ..problem.read import read_table
from ..problem.specimen import SHAPES
from ..problem.write import case_table, case_text, lasting_keys
from ..results import history, intensity, measured, restart
from ..results.checkpoint import Checkpoint
from ..results.folder import RunFolder
from ..results.progress import ProgressDisplay
from ..results.reader import Run
from ..results.record import machine_record
from ..setup.conditions import base_mesh
from ..solver.ledger import Accepted
from ..solver.progress import Progress
from ..solver.simulation import Simulation, communicator
from ..solver.step import FIELDS, Step, history_row
from ..support.hdf5 import FORMAT_VERSION
from ..support.parallel import Comm, OnRoot, from_root, noting_warnings, on_root, warn
from ..support.signals import SignalWatch
from ..support.stopwatch import Stopwatch

_ERRORS = {
    "failed": "an error stopped the run",
    "not_converged": "a step did not converge",
    "overloaded": "the specimen was overloaded",
    "write_failed": "a result could not be written",
    "interrupted": "a signal stopped the run",
}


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
    runner = Runner(problem, Path(folder), comm or communicator(problem), Stopwatch())
    return runner.run(resume, overwrite, progress)


class Runner:
    def __init__(self, problem: Problem, path: Path, comm: Comm, watch: Stopwatch) -> None:
        self._problem, self._comm, self._watch = problem, comm, watch
        self._folder = RunFolder(path)
        self._signals = SignalWatch(comm, self._rescue)
        self._display: ProgressDisplay | None = None
        self._earlier_phases: dict[str, float] = {}
        self._cells_by_rank: list[int] = []
        self._memory: list[float] = []
        self._progress = Progress()
        self._solving = False
        self._ended_by = ""
        # What the summary keeps for the report, also from earlier parts of the run.
        self._notes: dict[str, Any] = {"warnings": []}
        # On rank 0, the last accepted step's arrays, if they are not in the folder yet.
        self._unstored: Mapping[str, np.ndarray] | None = None

    def run(self, resume: bool, overwrite: bool, progress: bool) -> Run:
        with noting_warnings(self._notes["warnings"]):
            return self._run(resume, overwrite, progress)

    def _run(self, resume: bool, overwrite: bool, progress: bool) -> Run:
        try:
            simulation = self._prepare(resume, overwrite)
            self._progress = simulation.ledger.done
            if progress and self._comm.rank == 0 and "measured" in self._notes:
                print(measured.describe(self._notes["measured"]), flush=True)
            with self._signals:
                shown = progress and self._comm.rank == 0
                times = [] if self._problem.loading.crack_step else self._problem.schedule()
                self._display = ProgressDisplay(times, simulation.ledger.done.t, shown)
                try:
                    self._summarise("running")
                    self._solve(simulation)
                except At1xiError as error:
                    self._finish(error)
                    raise
                self._ended_by = simulation.ended_by
                self._finish(None)
            return from_root(self._comm, lambda: Run(self._folder.path))
        finally:
            self._folder.release()

    def _prepare(self, resume: bool, overwrite: bool) -> Simulation:
        """Everything that can be refused is refused before the folder is changed."""
        problem, comm, folder = self._problem, self._comm, self._folder
        on_root(comm, lambda: folder.claim(may_reuse=resume or overwrite))
        last = on_root(comm, lambda: folder.last_whole() if resume else None)
        done = from_root(comm, lambda: Progress(**last.value.progress) if last.value else None)
        table = case_table(problem)
        if source := problem.output.measurement:
            del table["output"]["measured"]
            curve = from_root(comm, lambda: measured.read(source))
            self._notes |= {"measured": curve, "measured_peak": measured.peak(curve)}
        # The folder keeps its own copy of a mesh from outside, so that case.toml runs anywhere.
        is_shape = isinstance(problem.mesh, tuple(SHAPES.values()))
        origin = "" if is_shape else f"# mesh.h5 was made from {table['mesh']!r}\n"
        table["mesh"] = (
            table["mesh"] if is_shape else {"file": "mesh.h5"} | lasting_keys(problem.mesh)
        )

        if not done:
            base = base_mesh(problem, comm)
            simulation = Simulation(problem, base, comm, self._watch, self._on_sweep)
            case, may_reuse = origin + case_text(table), resume or overwrite
            on_root(comm, lambda: folder.start(case, base_bytes(base.value), resume, may_reuse))
            return simulation

        before, given = done, None if is_shape else base_mesh(problem, comm)
        stored = on_root(comm, lambda: self._compatible_base(given, table, before))
        checkpoint = cast(OnRoot[Checkpoint], last)
        mesh = on_root(comm, lambda: restart.restored_mesh(checkpoint.value, stored.value))
        done = from_root(comm, lambda: restart.with_peaks(before, folder.path))
        simulation = Simulation(problem, stored, comm, self._watch, self._on_sweep, (mesh, done))
        on_root(comm, lambda: self._carry_on(origin, table, checkpoint.value))
        self._notes["tips"] = from_root(comm, lambda: self._notes.get("tips", []))
        return simulation

    def _compatible_base(
        self, given: OnRoot[BaseMesh] | None, table: dict[str, Any], done: Progress
    ) -> BaseMesh:
        path = self._folder.path
        stored = read_base(path / "mesh.h5")
        if given is not None and not given.value.same_as(stored):
            raise InputError(
                f"cannot resume: the mesh is not the one that {path} was run on; restore it, "
                "or start a new run in another folder"
            )
        rows = history.read_rows(path / "history.csv")
        past = [row["t"] for row in rows if row["step"] < done.number]
        probes = stored.points[:: 1 + len(stored.points) // 1000]
        refuse_changes(read_table(path / "case.toml"), table, [*past, done.t], probes)
        return stored

    def _carry_on(self, origin: str, table: dict[str, Any], last: Checkpoint) -> None:
        path, t = self._folder.path, last.rows[-1]["t"]
        with suppress(InputError):
            earlier = Run(path).summary
            self._earlier_phases = earlier.get("time_by_phase", {})
            self._notes["tips"] = earlier.get("tips", [])
            self._notes["warnings"][:] = dict.fromkeys(
                earlier.get("warnings", []) + self._notes["warnings"]
            )
        self._folder.carry_on(origin + case_text(table), last)
        if self._problem.loading.crack_step or self._problem.loading.min_step:
            return
        times = self._problem.schedule()
        past = [row["t"] for row in self._folder.rows]
        if not set(past) >= {s for s in times if s <= t} or t not in times:
            # The new steps would not have led here, so case.toml lists those really taken.
            loading = {k: v for k, v in table["loading"].items() if k not in ("step", "end")}
            table = table | {"loading": loading | {"times": past + [s for s in times if s > t]}}
            self._folder.carry_on(origin + case_text(table), last)

    def _on_sweep(self, t: float, sweeps: int, vertices: int) -> None:
        self._signals.poll()
        if self._display:
            self._display.sweep(t, sweeps, vertices)

    def _solve(self, simulation: Simulation) -> None:
        self._solving = True
        try:
            for accepted in simulation.steps():
                with self._watch.phase("output"):
                    self._keep(simulation, accepted)
        except OutputError:
            self._unstored = None
            raise
        except At1xiError:
            raise
        except BaseException:
            self._store()  # The other ranks may be anywhere, so they are not waited for.
            raise
        finally:
            self._solving = False
            if self._display:
                self._display.close()

    def _keep(self, simulation: Simulation, accepted: Accepted) -> None:
        step, arrays = accepted.step, restart.gather_arrays(accepted)
        self._cells_by_rank = self._comm.allgather(len(accepted.layout.cell_nodes))
        with self._signals.deferred():
            on_root(self._comm, lambda: self._record(step, accepted.progress, arrays.value))
            self._progress = accepted.progress
            if "tips" not in self._notes and step.energies.strain > 0:
                self._note_tips(simulation, accepted, arrays)

    def _record(self, step: Step, progress: Progress, arrays: Mapping[str, np.ndarray]) -> None:
        row, before = history_row(step), self._progress
        # The report shows the fields at the peak, which is known for one only a step later.
        was_peak = before.force_now == before.force_peak > progress.force_now
        if self._problem.output.figures and was_peak:
            self._store()
        self._progress = progress
        self._folder.add_row(row)
        self._unstored = arrays
        if self._display:
            self._display.step(step)
        if step.number % self._problem.output.fields_every == 0:
            self._store()

    def _note_tips(
        self, simulation: Simulation, accepted: Accepted, arrays: OnRoot[Mapping[str, np.ndarray]]
    ) -> None:
        def measure() -> list[dict[str, float]]:
            stored = Checkpoint(arrays.value, {}, [])
            fields = {name: stored.field(name) for name in FIELDS}
            conditions = simulation.work.conditions.value
            tips = intensity.at_tips(self._problem, accepted.mesh.value, conditions, fields)
            return [tip | {"t": accepted.step.t} for tip in tips]

        self._notes["tips"] = from_root(self._comm, measure)
        self._summarise("running")

    def _store(self) -> None:
        arrays, self._unstored = self._unstored, None
        if arrays:
            self._folder.add_checkpoint(arrays, asdict(self._progress))

    def _rescue(self, signal: Interrupted) -> None:
        if self._solving and self._comm.rank == 0:
            with suppress(OutputError):
                self._store()
                self._folder.write_summary(self._summary(signal.run_status, signal))

    def _finish(self, error: At1xiError | None) -> None:
        with self._watch.phase("output"):
            on_root(self._comm, self._store)
        status = "broken" if self._progress.broken else "completed"
        status = error.run_status if error else status
        self._summarise(status, error)
        if "measured" in self._notes and self._progress.number and status != "write_failed":
            on_root(self._comm, self._compare_with_measured)
            self._summarise(status, error)
        # Stopping must be prompt, and a full disk has no room for pictures.
        if status in ("interrupted", "write_failed") or not self._progress.number:
            return
        if self._problem.output.figures:
            with self._watch.phase("figures"):
                from ..results.report import page

                path = self._folder.path
                pictures = on_root(self._comm, lambda: page.draw(Run(path)))
            self._summarise(status, error)
            on_root(self._comm, lambda: page.write_page(Run(path), pictures.value))

    def _compare_with_measured(self) -> None:
        record, curve = machine_record(Run(self._folder.path)), self._notes["measured"]
        probe = measured.probe_named(curve["heading"], [p.name for p in self._problem.probes])
        moved = record.displacement if record.label == "displacement" and not probe else None
        if words := measured.mismatch(curve, moved, record.force):
            warn(words)

    def _summarise(self, status: str, error: At1xiError | None = None) -> None:
        own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        self._memory = self._comm.allgather(own)
        summary = self._summary(status, error)
        on_root(self._comm, lambda: self._folder.write_summary(summary, must=error is None))

    def _summary(self, status: str, error: At1xiError | None) -> dict[str, Any]:
        phases = self._watch.by_phase()
        for name, seconds in self._earlier_phases.items():
            phases[name] = phases.get(name, 0) + seconds
        ended_by = f"{_ERRORS[status]}: {error}" if error else self._ended_by
        return {
            "format_version": FORMAT_VERSION,
            "status": status,
            **({"message": str(error)} if error else {}),
            **({"ended_by": ended_by} if ended_by else {}),
            **history.peaks(self._folder.rows, self._progress.force),
            "remeshes": self._progress.remeshes,
            "loose_pieces": self._progress.loose_pieces,
            **self._notes,
            "ranks": self._comm.size,
            "cells_by_rank": self._cells_by_rank,
            "peak_memory_mb": round(sum(self._memory)),
            "memory_mb_by_rank": list(map(round, self._memory)),
            "seconds": round(sum(phases.values()), 2),
            "time_by_phase": {name: round(seconds, 2) for name, seconds in phases.items()},
            "versions": {
                "at1xi": __version__,
                "firedrake": version("firedrake"),
                "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
                "numpy": np.__version__,
                "python": platform.python_version(),
            },
        }
