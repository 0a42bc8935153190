"""An answer with its error bar, from a series of ever finer runs."""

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
from ..setup.choice.plan import chosen
from ..setup.conditions import base_mesh
from ..solver.steps.simulation import communicator
from ..support.files import writing
from ..support.parallel import Comm, from_root, on_root
from ..support.printing import show
from .limit import PAST_THE_PEAK
from .run import run
from .series import Series, Settings, for_sharp_limit
from .study import USUAL_ACCURACY, Study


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
    The cells and the load steps go to zero; so does ξ, if `sharp` or if the case leaves it out.
    Runs that are in `folder` already are carried on, unless `overwrite`. Look at "converged"
    before using a value.
    """
    try:
        between(0, 1)(USUAL_ACCURACY if accuracy is None else accuracy)
    except InputError as error:
        raise InputError(f"accuracy: {error}") from None
    if problem.inertia:
        raise InputError(
            "converge does not work with [dynamics], as a crack that branches has no smooth limit "
            "to extrapolate to; compare the runs of a sweep over adapt.h_min instead"
        )
    if problem.life:
        raise InputError(
            f"converge does not work with [{problem.life.section}], as it extrapolates a peak and "
            "not a life; set accuracy for Paris' law, or sweep over adapt.h_min"
        )
    comm, path = comm or communicator(problem), Path(folder)
    on_root(comm, lambda: _refuse_foreign(path))
    draft = chosen(problem, comm)
    # A ξ that at1xi chose is no property of the material, so the answer must not depend on it.
    sharp = sharp or any(choice.key == "length.xi" for choice in draft.choices)
    problem = replace(draft.problem, accuracy=None)
    problem = for_sharp_limit(problem) if sharp else problem
    base = base_mesh(problem, comm)
    series = on_root(comm, lambda: Series(problem, base.value, sharp))
    rules = from_root(
        comm, lambda: (series.value.habit, series.value.most_runs, series.value.checks_rows)
    )
    study = Study(path, accuracy, sharp, *rules)
    if not from_root(comm, lambda: series.value.has_limit):
        study.failure = (
            "a body with no crack has no sharp limit: its strength grows without bound as xi "
            "shrinks; give it a slit or a [[crack]], or leave sharp out"
        )
    if overwrite:
        on_root(comm, lambda: _remove_series(path))

    def finished_run(label: str, settings: Settings, only_to_the_peak: bool) -> Run:
        if progress and comm.rank == 0:
            show(f"Run {label}: xi = {settings.xi:.4g}, h_min = {settings.h_min:.4g}")
        own, variant = path / f"run-{label}", settings.apply(problem)
        if only_to_the_peak:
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
            raise ConvergenceError(f"run {label} failed: {error}") from None
        return from_root(comm, lambda: Run(own))

    try:
        while study.goes_on:
            settings = from_root(comm, lambda: series.value.settings(len(study.runs)))
            label = str(len(study.runs) + 1)
            study.add(finished_run(label, settings, study.needs_only_the_peak), settings)
            on_root(comm, study.write)
            if progress and comm.rank == 0:
                show("\n".join(study.interim()))
            if study.needs_a_coarse_run:
                coarse = settings._replace(h_min=2 * settings.h_min)
                study.add_coarse(finished_run(f"{label}-coarse", coarse, True), coarse)
    except ConvergenceError as error:
        study.failure = str(error)
    on_root(comm, study.write)
    return study.result()


def _refuse_foreign(path: Path) -> None:
    if (path / "report.html").exists() and not (path / "convergence.json").exists():
        raise InputError(f"{path} has a report.html that is not a study's; choose another folder")


def _remove_series(path: Path) -> None:
    """All of it, as the new one may be shorter. Files that are the user's own stay."""
    for own in sorted(path.glob("run-*")):
        if re.fullmatch(r"run-\d+(-coarse)?", own.name) and is_run(own):
            RunFolder(own).remove()
    with writing(path):
        for name in ("report.html", "convergence.json"):
            (path / name).unlink(missing_ok=True)
