"""The runs of a fit, and the curve that each gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import At1xiError, ConvergenceError, InputError
from ...problem import Output, Problem
from ...results.measured import mismatch
from ...results.reader import Run
from ...support.parallel import Comm, from_root, on_root
from ..batch.job import Job
from ..batch.pool import Pool
from ..grid import label
from .response import Response, response
from .target import Target
from .unknowns import Unknowns

# Of a case that leaves its numerics to `accuracy`: the level at which the search is made, and the
# limits of the part of the peak down to which the force is followed.
_ROUGH_LEVEL, _LEAST_STOP, _GREATEST_STOP = 1, 0.15, 0.9
# A run that ends before its peak is repeated with steps that are this many times as long.
_LONGER = (3, 10)


class OutOfRuns(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Trial:
    place: np.ndarray
    response: Response
    folder: Path


class Trials:
    """`rows` lists the runs so far, as fit.json does."""

    def __init__(
        self,
        unknowns: Unknowns,
        target: Target,
        path: Path,
        most: int,
        pool: Pool,
        comm: Comm,
        say: Callable[[str], None],
    ) -> None:
        self._unknowns, self._target, self._path, self._most = unknowns, target, path, most
        self._pool, self._comm, self._say = pool, comm, say
        self.rows: list[dict[str, Any]] = []
        self.are_rough = unknowns.first.aim is not None

    def has_room_for(self, count: int) -> bool:
        return len(self.rows) + count <= self._most

    def first(self) -> Trial:
        """At the first guesses. If that fails, there is nothing to go on."""
        (found,) = self._attempts([np.zeros(len(self._unknowns.keys))])
        if isinstance(found, At1xiError):
            raise type(found)(f"with the first guesses, {found}")
        if words := mismatch(self._target.curve, *found.response.curve.T):
            raise InputError(words)
        return found

    def at(self, places: Sequence[np.ndarray]) -> list[Trial | None]:
        """None where the case refuses the values, or the run fails."""
        return [found if isinstance(found, Trial) else None for found in self._attempts(places)]

    def _attempts(self, places: Sequence[np.ndarray]) -> list[Trial | At1xiError]:
        found = self._run(places, 1)
        for number, place in enumerate(places):
            for factor in _LONGER:
                if isinstance(found[number], _NoPeak):
                    (found[number],) = self._run([place], factor)
        return found

    def _run(self, places: Sequence[np.ndarray], longer: float) -> list[Trial | At1xiError]:
        if not self.has_room_for(len(places)):
            raise OutOfRuns
        found: dict[int, Trial | At1xiError] = {}
        jobs: dict[Job, int] = {}
        for number, place in enumerate(places):
            try:
                problem = self._as_trial(self._unknowns.problem(place), longer)
                jobs[Job(problem, self._path / f"run-{len(self.rows) + len(jobs) + 1}")] = number
            except InputError as error:
                found[number] = error
        for job in jobs:
            on_root(self._comm, job.refuse_another_case)
        is_stored = from_root(self._comm, lambda: [job.outcome.is_finished for job in jobs])
        self._pool.run([j for j, s in zip(jobs, is_stored, strict=True) if not s], lambda _: None)
        for job, number in jobs.items():
            found[number] = self._read(job, places[number])
        return [found[number] for number in range(len(places))]

    def _as_trial(self, problem: Problem, longer: float) -> Problem:
        loading = problem.loading
        steps: dict[str, Any] = {
            name: longer * getattr(loading, name)
            for name in loading.given("step", "end", "min_step", "gauge_step")
        }
        if loading.times:
            steps["times"] = [longer * t for t in loading.times]
        if problem.aim and loading.stop_below is None:
            last = 0.8 * self._target.last_force / self._target.peak
            steps["stop_below"] = round(float(np.clip(last, _LEAST_STOP, _GREATEST_STOP)), 3)
        output = Output(fields_every=10, figures=False, load=problem.output.load)
        problem = replace(problem, loading=replace(loading, **steps), output=output)
        if not self.are_rough:
            return problem

        from ...setup.choice.plan import Plan

        return replace(Plan(problem, self._comm).main(_ROUGH_LEVEL).problem, accuracy=None)

    def _read(self, job: Job, place: np.ndarray) -> Trial | At1xiError:
        found = from_root(self._comm, lambda: self._outcome(job, place))
        values = self._unknowns.values(place)
        row: dict[str, Any] = {"folder": job.folder.name, "values": values}
        if isinstance(found, Trial):
            row["peak_load"] = float(found.response.curve[:, 1].max())
            words = f"peak {row['peak_load']:.5g}"
        else:
            words = row["message"] = str(found)
        self.rows.append(row)
        self._say(f"Run {len(self.rows)}, {label(values)}: {words}")
        return found

    def _outcome(self, job: Job, place: np.ndarray) -> Trial | At1xiError:
        status, message = outcome = job.outcome
        if status == "refused":
            return InputError(message)
        if status == "overloaded":
            return InputError(
                "the forces became more than the specimen can carry, so its curve has no fall; "
                "give loading.crack_step or loading.gauge"
            )
        if not outcome.is_finished:
            return ConvergenceError(f"the run {job.folder} failed: {message}")
        found = response(Run(job.folder), self._target.curve["heading"])
        if not found.has_peaked:
            return _NoPeak(
                f"the run ends before its force falls, as {message}; take guesses nearer to the "
                "curve, or a larger loading.end"
            )
        return Trial(place, found, job.folder)


class _NoPeak(InputError):
    pass
