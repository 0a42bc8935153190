"""The values for which a case's curve is the measured one."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import ConvergenceError, InputError
from ...problem import Problem
from ...problem.family import Family, Source
from ...problem.schema import between, count
from ...results import measured
from ...results.reader import Run
from ...results.report import fit as fit_page
from ...support.files import write_whole, writing
from ...support.parallel import Comm, from_root, noting_warnings, on_root, warn, world
from ...support.printing import show
from ..batch.job import clear
from ..batch.pool import Pool
from ..destination import claim
from . import findings
from .search import Search
from .target import Target
from .trials import OutOfRuns, Trials
from .unknowns import Unknowns

_RESULT = "fit.json"
_GAUGES = re.compile(r"(?<![a-z])(c[mt]?od|clip|extenso)", re.IGNORECASE)


def fit(
    case: Source,
    vary: Sequence[str] | Mapping[str, float],
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    compliance: float | None = None,
    max_runs: int | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
    comm: "Comm | None" = None,
) -> dict[str, Any]:
    """Find the keys in `vary` from the curve of `output.measured`, and return fit.json.

    `case` is as for `sweep`. The search starts from the case's values, unless `vary` maps each key
    to a first guess. `compliance` is the machine's displacement for a unit of force, if that is
    known. Runs that are in `folder` already are used again, unless `overwrite`. Look at "converged"
    and "warnings" before using a value.
    """
    comm, path = comm or world(), Path(folder)
    vary = [vary] if isinstance(vary, str) else vary
    pool, unknowns = Pool(jobs, comm), Unknowns(Family(case, list(vary), overrides), vary)
    most = _checked("max_runs", count, 5 + 5 * len(vary) if max_runs is None else max_runs)

    def say(words: str) -> None:
        if progress and comm.rank == 0:
            show(words)

    notes: list[str] = []
    with noting_warnings(notes):
        target = from_root(comm, lambda: _target(unknowns.first))
        known = _known_compliance(unknowns.first, target, compliance)
        on_root(comm, lambda: _prepare(path, overwrite))
        say(measured.describe(target.curve))
        trials = Trials(unknowns, target, path, most, pool, comm, say)
        try:
            search = Search(unknowns, target, trials, known)
        except OutOfRuns:
            raise ConvergenceError(f"none of the first {most} runs has a peak") from None
        result = _settled(search, most) | findings.values(search)
        for words in findings.cautions(search):
            on_root(comm, partial(warn, words))
    result |= {"warnings": comm.bcast(notes), "runs": trials.rows}
    on_root(comm, lambda: _write(path, result, search))
    return result


def _checked(name: str, check: Any, given: Any) -> Any:
    try:
        return check(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _probe(problem: Problem, curve: measured.Curve) -> str | None:
    return measured.probe_named(curve["heading"], [probe.name for probe in problem.probes])


def _target(problem: Problem) -> Target:
    if problem.inertia:
        raise InputError(
            "fit does not work with [dynamics], as it takes the force for a function of the "
            "displacement, with one peak; compare the runs of a sweep with the measured curve"
        )
    if problem.life:
        raise InputError(
            f"fit does not work with [{problem.life.section}], as it fits the curve of one "
            "loading; compare the lives of a sweep with the measured ones"
        )
    if problem.output.measurement is None:
        raise InputError("output.measured is missing; it names the file of the curve to fit")
    curve = measured.read(problem.output.measurement)
    if _GAUGES.search(curve["heading"]) and not _probe(problem, curve):
        warn(
            f"{curve['heading']!r} sounds like a gauge on the specimen, but it is fitted as the "
            "displacement of the load; for a gauge, add a [[probe]] named by a word of that heading"
        )
    return Target(curve)


def _known_compliance(problem: Problem, target: Target, given: float | None) -> float | None:
    """As a part of the measured one. A gauge on the specimen does not see the machine."""
    if given is None:
        return 0.0 if _probe(problem, target.curve) else None
    check = between(0, float(f"{target.compliance:.4g}"), closed=True)
    return float(_checked("compliance", check, given) / target.compliance)


def _prepare(path: Path, overwrite: bool) -> None:
    claim(path, _RESULT)
    for own in sorted(path.glob("run-*")) if overwrite else ():
        if re.fullmatch(r"run-\d+", own.name):
            clear(own)
    if overwrite and (path / _RESULT).exists():
        with writing(path):
            for name in ("report.html", "fit.png", "fit.pdf", _RESULT):
                (path / name).unlink(missing_ok=True)


def _settled(search: Search, most: int) -> dict[str, Any]:
    try:
        search.settle()
    except OutOfRuns:
        message = f"the values were still changing after {most} runs; raise max_runs to carry on"
    except ConvergenceError as error:
        message = f"the fit has not settled: {error}"
    else:
        return {"converged": True}
    return {"converged": False, "message": message}


def _write(path: Path, result: Mapping[str, Any], search: Search) -> None:
    write_whole(path / _RESULT, json.dumps(result, indent=2) + "\n")
    surrogate, estimate = search.surrogate, search.found.estimate
    curves = fit_page.Curves(
        surrogate.target.curve,
        surrogate.points,
        search.first.response.curve,
        surrogate.curve(estimate),
    )
    guesses = dict(zip(surrogate.unknowns.keys, surrogate.unknowns.guesses.tolist(), strict=True))
    fit_page.write(path, result, guesses, curves, Run(surrogate.anchor.folder))
