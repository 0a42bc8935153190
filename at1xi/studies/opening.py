"""Opening a run: a simulation and its folder, both new or both carried on."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..mesh.stored import base_bytes, read_base
from ..problem import Problem
from ..problem.compare import refuse_changes
from ..problem.read import read_table
from ..problem.specimen import SHAPES
from ..problem.write import case_table, case_text, lasting_keys
from ..results import checkpoint, history, measured, pieces, restart
from ..results.checkpoint import Checkpoint
from ..results.folder import RunFolder
from ..results.reader import Run
from ..results.summary import Summary
from ..setup.conditions import base_mesh, on_every_rank
from ..solver.progress import Progress
from ..solver.steps.simulation import Simulation
from ..support.parallel import Comm, OnRoot, from_root, on_root

# Old and new loads are compared at about this many vertices.
_SAMPLES = 1000
# Makes the simulation from the base mesh and, if it is resumed, the stored state.
Start = Callable[[BaseMesh, tuple[AdaptedMesh, Progress] | None], Simulation]


class Opening:
    """Everything that can be refused is refused before the folder is changed."""

    def __init__(self, problem: Problem, folder: RunFolder, summary: Summary, comm: Comm) -> None:
        self._problem, self._folder, self._summary, self._comm = problem, folder, summary, comm
        self._table = case_table(problem)
        self._heading = "".join(f"# Chosen: {choice}\n" for choice in summary.choices)
        self._table["output"].pop("measured", None)  # The summary keeps the curve itself.
        # The folder keeps its own copy of a mesh from outside, so that case.toml runs anywhere.
        self._is_shape = isinstance(problem.mesh, tuple(SHAPES.values()))
        if not self._is_shape:
            self._heading += f"# mesh.h5 was made from {self._table['mesh']!r}\n"
            self._table["mesh"] = {"file": "mesh.h5"} | lasting_keys(problem.mesh)

    def open(self, start: Start, resume: bool, overwrite: bool) -> Simulation:
        comm, folder, may_reuse = self._comm, self._folder, resume or overwrite
        on_root(comm, lambda: folder.claim(may_reuse))
        last = None
        if resume:
            pieces.join(folder.path, comm)
            last = checkpoint.last_whole(folder.path, comm)
        if source := self._problem.output.measurement:
            self._summary.measured = from_root(comm, lambda: measured.read(source))
        if last:
            return self._resume(start, last)

        base = on_every_rank(base_mesh(self._problem, comm), comm)
        simulation, case = start(base, None), self._case(self._table)
        on_root(comm, lambda: folder.start(case, base_bytes(base), resume, may_reuse))
        return simulation

    def _case(self, table: dict[str, Any]) -> str:
        return self._heading + case_text(table)

    def _resume(self, start: Start, last: Checkpoint) -> Simulation:
        problem, comm = self._problem, self._comm
        stored = Progress.from_stored(last.progress)
        given = None if self._is_shape else base_mesh(problem, comm)
        base = on_every_rank(on_root(comm, lambda: self._stored_base(given, stored)), comm)
        mesh = restart.restored_mesh(last, base, problem, comm)
        done = from_root(comm, lambda: restart.with_peaks(stored, self._folder.path))
        simulation = start(base, (mesh, done))
        on_root(comm, lambda: self._carry_on(last))
        self._summary.tips = from_root(comm, lambda: self._summary.tips or [])
        return simulation

    def _stored_base(self, given: OnRoot[BaseMesh] | None, done: Progress) -> BaseMesh:
        """The folder's base mesh, if the problem is still the one that was run on it."""
        path = self._folder.path
        stored = read_base(path / "mesh.h5")
        if given is not None and not given.value.same_as(stored):
            raise InputError(
                f"cannot resume: the mesh is not the one that {path} was run on; restore it, "
                "or start a new run in another folder"
            )
        rows = history.read_rows(path / "history.csv")
        past = [*(row["t"] for row in rows if row["step"] < done.number), done.t]
        points = stored.points[:: 1 + len(stored.points) // _SAMPLES]
        refuse_changes(read_table(path / "case.toml"), self._table, self._problem, past, points)
        return stored

    def _carry_on(self, last: Checkpoint) -> None:
        with suppress(InputError):
            self._summary.carry_on(Run(self._folder.path).summary)
        self._folder.carry_on(self._case(self._table), last)
        if self._problem.stepping.chooses_steps:
            return
        times, now = self._problem.schedule(), last.rows[-1]["t"]
        past = [row["t"] for row in self._folder.rows]
        if now not in times or not {t for t in times if t <= now} <= set(past):
            # The new steps would not have led here, so case.toml lists those really taken.
            loading = {k: v for k, v in self._table["loading"].items() if k not in ("step", "end")}
            loading["times"] = past + [t for t in times if t > now]
            self._folder.carry_on(self._case(self._table | {"loading": loading}), last)
