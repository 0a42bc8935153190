"""An answer with its error bar, from a series of ever finer runs."""

import json
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import ConvergenceError, InputError, OverloadError
from ..problem import Problem
from ..problem.schema import between
from ..results.folder import RunFolder, is_run
from ..results.reader import Run
from ..results.report import convergence
from ..setup.conditions import base_mesh
from ..solver.simulation import communicator
from ..support.files import write_whole, writing
from ..support.parallel import Comm, from_root, on_root
from .limit import (
    PAST_THE_PEAK,
    QUANTITIES,
    Estimate,
    Habit,
    after_growth,
    known_at_peak,
    limit,
    reached,
)
from .run import run
from .series import Series, for_sharp_limit

_MOST_VERTICES = 150_000
_USUAL_ACCURACY = 0.01
# More runs are in vain once the error that they could still remove is below this part of the
# offset that all runs share. Beside a large offset it must be as small as beside the usual one.
_PART_OF_THE_OFFSET, _MOST_LEFT = 2 / 3, 0.006


def converge(
    problem: Problem,
    folder: str | os.PathLike[str],
    *,
    accuracy: float | None = None,
    sharp: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    comm: "Comm | None" = None,
) -> dict[str, Any]:
    """Refine until each result is within the relative `accuracy`, and return convergence.json.

    Without one it is 1%, or as near to that as the series can come.
    The cells and the load steps go to zero; if `sharp`, so does ξ. Runs that are in `folder`
    already are carried on, unless `overwrite`. Look at "converged" before using a value.
    """
    try:
        between(0, 1)(_USUAL_ACCURACY if accuracy is None else accuracy)
    except InputError as error:
        raise InputError(f"accuracy: {error}") from None
    comm, path = comm or communicator(problem), Path(folder)
    on_root(comm, lambda: _refuse_foreign(path))
    problem = for_sharp_limit(problem) if sharp else problem
    base = base_mesh(problem, comm)
    series = on_root(comm, lambda: Series(problem, base.value, sharp))
    habit, most_runs = from_root(comm, lambda: (series.value.habit, series.value.most_runs))
    study = _Study(path, accuracy, sharp, habit, most_runs)
    if not from_root(comm, lambda: series.value.has_limit):
        study.failure = (
            "a body with no crack has no sharp limit: its strength grows without bound as xi "
            "shrinks; give it a slit or a [[crack]], or leave sharp out"
        )
    if overwrite:
        on_root(comm, lambda: _remove_series(path))
    while study.goes_on:
        number = len(study.runs) + 1
        settings = from_root(comm, lambda: series.value.settings(len(study.runs)))
        if progress and comm.rank == 0:
            print(f"Run {number}: xi = {settings.xi:.4g}, h_min = {settings.h_min:.4g}", flush=True)
        own, variant = path / f"run-{number}", settings.apply(problem)
        if study.needs_only_the_peak:
            stop = max(variant.loading.stop_below or 0, PAST_THE_PEAK)
            variant = replace(variant, loading=replace(variant.loading, stop_below=stop))
        try:
            run(
                variant,
                own,
                resume=not overwrite,
                overwrite=overwrite,
                progress=progress,
                comm=comm,
            )
        except OverloadError:
            pass  # Under forces, that is how a run that cannot follow the path ends.
        except ConvergenceError as error:
            study.failure = f"run {number} failed: {error}"
            break
        study.add(from_root(comm, lambda: Run(own)), settings.xi, settings.h_min)  # noqa: B023
        on_root(comm, study.write)
    on_root(comm, study.write)
    return study.result()


def _refuse_foreign(path: Path) -> None:
    if (path / "report.html").exists() and not (path / "convergence.json").exists():
        raise InputError(f"{path} has a report.html that is not a study's; choose another folder")


def _remove_series(path: Path) -> None:
    """All of it, as the new one may be shorter. Files that are the user's own stay."""
    for own in sorted(path.glob("run-*")):
        if re.fullmatch(r"run-\d+", own.name) and is_run(own):
            RunFolder(own).remove()
    with writing(path):
        for name in ("report.html", "convergence.json"):
            (path / name).unlink(missing_ok=True)


class _Study:
    def __init__(
        self, path: Path, accuracy: float | None, sharp: bool, habit: Habit, most_runs: int
    ) -> None:
        self._most_runs = most_runs
        self._path, self._accuracy, self._sharp, self._habit = path, accuracy, sharp, habit
        self._settled: dict[str, Estimate | None] = {}
        """The limits that later runs are too short to add to."""
        self._known_at_peak: set[str] = set()
        self._grown: set[str] = set()
        self.runs: list[Run] = []
        self.failure = ""
        self._rows: list[dict[str, Any]] = []
        self._values: list[dict[str, Estimate]] = []

    def add(self, finished: Run, xi: float, h_min: float) -> None:
        if self.needs_only_the_peak:
            limits = self._limits().items()
            self._settled = {n: e for n, e in limits if n not in self._known_at_peak}
        elif finished.history:
            self._known_at_peak = known_at_peak(finished)
            self._grown = after_growth(finished, xi)
        self.runs.append(finished)
        found = {n: e for n, e in reached(finished).items() if n not in self._settled}
        self._values.append(found)
        costs = {name: finished.summary.get(name, 0) for name in ("max_vertices", "seconds")}
        values = {name: estimate.value for name, estimate in found.items()}
        self._rows.append(
            {"folder": finished.folder.name, "xi": xi, "h_min": h_min, **costs, **values}
        )
        if self._settled and "peak_load" not in found:
            self.failure = f"run {len(self.runs)} did not pass its peak; raise loading.end"
        if len(self.runs) > 1 and not any(self._values[-2:]):
            self.failure = "the runs reach neither a peak nor failure; raise loading.end"

    def _habit_of(self, name: str) -> Habit:
        habit = self._habit
        return habit._replace(offset=habit.offset_once_grown) if name in self._grown else habit

    def _limits(self) -> dict[str, Estimate | None]:
        """Of the quantities that the last run has reached."""
        return {
            name: limit(
                [own[name] for own in self._values[-3:] if name in own], self._habit_of(name)
            )
            for name in (self._values[-1] if self._values else ())
        } | self._settled

    def _goal(self, name: str) -> float:
        """The accuracy, unless that is out of reach."""
        offset = self._habit_of(name).offset
        left = min(_PART_OF_THE_OFFSET * offset, _MOST_LEFT)
        return max(self._accuracy or _USUAL_ACCURACY, math.hypot(offset, left))

    def _short(self, accuracy: float | None = None) -> dict[str, str]:
        """The quantities that miss the accuracy given, or else their own goal."""
        limits = self._limits()
        if "peak_load" in limits:  # The largest reaction may be a guide's, and is only passed on.
            limits.pop("peak_reaction", None)
        return {
            name: f"{name} does not settle"
            if found is None
            else f"{name} is known to {found.error / abs(found.value):.2%} only"
            for name, found in limits.items()
            if found is None or found.error > (accuracy or self._goal(name)) * abs(found.value)
        }

    @property
    def needs_only_the_peak(self) -> bool:
        """A result that misses the accuracy, though it calls for no run, takes from each one."""
        open_ones = self._short(self._accuracy or _USUAL_ACCURACY).keys()
        return len(self.runs) > 2 and bool(self._short()) and open_ones <= self._known_at_peak

    @property
    def _is_done(self) -> bool:
        return bool(self._limits()) and not (self._short() or self.failure)

    @property
    def goes_on(self) -> bool:
        too_large = len(self._rows) > 2 and self._rows[-1]["max_vertices"] > _MOST_VERTICES
        return not (self.failure or self._is_done or too_large or len(self.runs) == self._most_runs)

    def result(self) -> dict[str, Any]:
        short = self._short(self._accuracy)
        result: dict[str, Any] = {"converged": self._is_done and not short}
        if not result["converged"]:
            words = ", ".join(short.values()) or "nothing is reached"
            words += ", and finer runs would not better that" * self._is_done
            missed = f"the accuracy was not reached: after {len(self.runs)} runs {words}"
            result["message"] = self.failure or missed
        limits = self._limits()
        result |= {name: found._asdict() for name, found in limits.items() if found}
        accuracy = self._accuracy or max(map(self._goal, limits), default=_USUAL_ACCURACY)
        return result | {"accuracy": accuracy, "sharp": self._sharp, "runs": self._rows}

    def write(self) -> None:
        with writing(self._path):
            self._path.mkdir(parents=True, exist_ok=True)
        result = self.result()
        write_whole(self._path / "convergence.json", json.dumps(result, indent=2) + "\n")
        if not self.goes_on:
            write_whole(
                self._path / "report.html",
                convergence.page(self._path.resolve().name, result, self.runs, QUANTITIES),
            )
