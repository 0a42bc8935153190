"""One run for each combination of some keys' values, and a table of their peaks."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..problem import Problem
from ..problem.family import Family, Source, description
from ..problem.write import PYTHON_MARK, case_text
from ..results.reader import Run
from ..results.report import sweep as sweep_page
from ..support.files import write_whole
from ..support.parallel import Comm, from_root, on_root, warn, world
from ..support.printing import show
from . import grid
from .batch.job import Job, clear, in_turn
from .batch.pool import Pool
from .destination import claim
from .limit import reached

_TABLE = "sweep.csv"
_OF_THE_SUMMARY = (
    "peak_load", "peak_load_error", "load", "peak_t", "final_surface_energy", "final_crack_length",
    "seconds",
)  # fmt: skip
_OF_A_LIFE = ("cycles_to_failure", "cycles_to_failure_error", "cycles")
Row = dict[str, Any]


def sweep(
    case: Source,
    vary: Mapping[str, Iterable[Any]],
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    task: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
    comm: "Comm | None" = None,
) -> list[Row]:
    """Run `case` for every combination of the values in `vary`, and return sweep.csv's rows.

    `case` is a case file, a bundled name or a Problem, and then the keys are dotted ones; or it is
    a function that takes them as keywords and returns a Problem. `jobs` runs go side by side, by
    default one for each core. `task` makes only the run of that number, from 1. Runs that are in
    `folder` already are kept or carried on, unless `overwrite`. A run that fails has its `status`,
    and None for its results.
    """
    comm, path = comm or world(), Path(folder)
    pool, runs = Pool(jobs, comm), Runs(case, vary, overrides, path)
    in_order = [runs.jobs[number] for number in grid.outermost_first(runs.points)]
    chosen = in_order if task is None else [runs.job(task)]
    on_root(comm, lambda: _prepare(path, chosen, overwrite))
    is_finished = from_root(comm, lambda: [job.outcome.is_finished for job in chosen])
    left = [job for job, finished in zip(chosen, is_finished, strict=True) if not finished]

    def say(words: str) -> None:
        if progress:
            show(words)

    def on_end(job: Job) -> None:
        on_root(comm, lambda: say(runs.line(job)))
        on_root(comm, runs.write_table)

    on_root(comm, runs.write_table)
    on_root(comm, lambda: say(f"{len(left)} of the {len(runs.jobs)} runs are to be made."))
    try:
        pool.run(left, on_end)
    finally:
        if comm.rank == 0:
            runs.write_table()
    on_root(comm, runs.write_page)
    on_root(comm, runs.warn)
    return from_root(comm, runs.rows)


def _prepare(path: Path, jobs: Sequence[Job], overwrite: bool) -> None:
    claim(path, _TABLE)
    for job in jobs:
        if overwrite:
            clear(job.folder)
        job.refuse_another_case()
    if any(job.outcome.status != "waiting" and _has_python_objects(job) for job in jobs):
        warn(
            f"the runs in {path} are kept, though at1xi cannot tell whether the problem's Python "
            "objects have changed since; if they have, use overwrite"
        )


def _has_python_objects(job: Job) -> bool:
    return PYTHON_MARK in case_text(description(job.problem))


class Runs:
    """Those of a sweep, as they stand in its folder. Making it refuses a bad key or value."""

    def __init__(
        self,
        case: Source,
        vary: Mapping[str, Iterable[Any]],
        overrides: Mapping[str, Any] | None,
        path: Path,
    ) -> None:
        if not isinstance(vary, Mapping):
            raise InputError("vary must map each key to a list of its values")
        family = Family(case, list(vary), overrides)
        self._path, self.points = path, grid.points(vary)
        self.jobs = [Job(_member(family, p), path / grid.folder_name(p)) for p in self.points]
        self._finished: dict[Job, Row] = {}
        self._counts_cycles = any(job.problem.life for job in self.jobs)
        self._refuse_twins()

    def _refuse_twins(self) -> None:
        seen: dict[str, str] = {}
        for point, job in zip(self.points, self.jobs, strict=True):
            twin = seen.setdefault(job.fingerprint, grid.label(point))
            if twin != grid.label(point) and not _has_python_objects(job):
                raise InputError(
                    f"{twin} and {grid.label(point)} give the same results; vary keys that the "
                    "solution depends on, each of them once"
                )

    def job(self, number: int) -> Job:
        if number not in range(1, len(self.jobs) + 1):
            raise InputError(f"task: must be from 1 to {len(self.jobs)}, not {number!r}")
        return self.jobs[number - 1]

    def rows(self) -> list[Row]:
        return [
            point | self._results(job) for point, job in zip(self.points, self.jobs, strict=True)
        ]

    def _results(self, job: Job) -> Row:
        if job in self._finished:
            return self._finished[job]
        outcome = job.outcome
        run = Run(job.folder) if outcome.is_finished else None
        summary = run.summary if run else {}
        names = (*_OF_A_LIFE * self._counts_cycles, *_OF_THE_SUMMARY)
        row = {"status": outcome.status} | {name: summary.get(name) for name in names}
        row["has_peaked"] = None if job.problem.life else run and _has_peaked(run)
        row |= {"folder": job.folder.name, "ended_by": outcome.message}
        row["warnings"] = " | ".join(summary.get("warnings", ()))
        if run:
            self._finished[job] = row
        return row

    def line(self, job: Job) -> str:
        number, row = self.jobs.index(job), self._results(job)
        start = f"Run {number + 1}, {grid.label(self.points[number])}: {row['status']}"
        if row["peak_load"] is None or job.problem.life:
            return f"{start}: {row['ended_by']}"
        error = "" if row["peak_load_error"] is None else f" ± {row['peak_load_error']:.2g}"
        return f"{start}, peak {row['load']} {row['peak_load']:.5g}{error}, {row['seconds']:.0f} s"

    def write_table(self) -> None:
        """The tasks of a job array each write it, in turn, from all that has been stored."""
        with in_turn(self._path / ".turn"):
            rows, text = self.rows(), io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(rows[0])
            for row in rows:
                writer.writerow("" if cell is None else grid.shown(cell) for cell in row.values())
            write_whole(self._path / _TABLE, text.getvalue())

    def write_page(self) -> None:
        with in_turn(self._path / ".turn"):
            members = [
                sweep_page.Member(grid.label(point), point, row, job.folder)
                for point, row, job in zip(self.points, self.rows(), self.jobs, strict=True)
            ]
            sweep_page.write(self._path, members, self.jobs[0].problem.output.measurement)

    def warn(self) -> None:
        rows = self.rows()
        troubles = {
            "failed, and so have no results": [job.outcome.has_failed for job in self.jobs],
            "ended before their force fell, so their peak_load is not the specimen's peak": [
                row["has_peaked"] is False for row in rows
            ],
            "gave warnings": [bool(row["warnings"]) for row in rows],
        }
        for words, marks in troubles.items():
            if any(marks):
                warn(f"{sum(marks)} of the {len(rows)} runs {words}; see {self._path / _TABLE}")


def _member(family: Family, point: Mapping[str, Any]) -> Problem:
    try:
        return family.member(point)
    except InputError as error:
        raise InputError(f"with {grid.label(point)}, {error}") from None


def _has_peaked(run: Run) -> bool:
    if run.summary["status"] != "completed":
        return True
    return bool(run.history) and "peak_load" in reached(run)
