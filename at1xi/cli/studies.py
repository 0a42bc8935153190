"""The commands that make many runs."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import ConvergenceError, InputError, Interrupted
from .start import lasting, overrides, read_problem
from .terminal import say


def _folder(options: argparse.Namespace, kind: str) -> Path:
    return Path(options.output or f"runs/{Path(options.case).stem}-{kind}")


@contextmanager
def _resumable() -> Iterator[None]:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except Interrupted as error:
        error.args = (f"{error}. The same command, without --overwrite, carries on",)
        raise


def _say_values(result: dict[str, Any]) -> None:
    found = {name: own for name, own in result.items() if isinstance(own, dict) and "value" in own}
    width = max([14, *map(len, found)])
    for name, own in found.items():
        value, error = own["value"], own["error"]
        part = f"  ({error / abs(value):.2%})" if name not in ("slack", "compliance") else ""
        say(f"{name:<{width}} {value:.5g} ± {error:.2g}{part}")


def converge(options: argparse.Namespace) -> None:
    problem, folder = read_problem(options), _folder(options, "converge" + "-sharp" * options.sharp)

    with lasting():
        from ..studies.converge import converge

    try:
        with _resumable():
            result = converge(
                problem,
                folder,
                accuracy=options.accuracy,
                sharp=options.sharp,
                overwrite=options.overwrite,
            )
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None
    _say_values(result)
    say(f"Open {folder / 'report.html'} in a browser.")
    if not result["converged"]:
        raise ConvergenceError(result["message"])


def sweep(options: argparse.Namespace) -> None:
    from ..problem.read import parse_list

    vary: dict[str, list[Any]] = {}
    for key, values in map(parse_list, options.vary):
        if key in vary:
            raise InputError(f"--vary {key} is given twice; put all of its values in one list")
        vary[key] = values

    from ..studies.batch.job import Outcome
    from ..studies.grid import label
    from ..studies.sweep import Runs, sweep

    folder = _folder(options, "sweep")
    if options.list:
        runs = Runs(options.case, vary, overrides(options), folder)
        for number, (point, job) in enumerate(zip(runs.points, runs.jobs, strict=True), 1):
            say(f"{number:<4} {job.outcome.status:<14} {label(point)}")
        return
    with _resumable():
        rows = sweep(
            options.case,
            vary,
            folder,
            overrides=overrides(options),
            jobs=options.jobs,
            task=options.task,
            overwrite=options.overwrite,
        )
    say(f"The results are in {folder / 'sweep.csv'}. Open {folder / 'report.html'} in a browser.")
    own = rows if options.task is None else [rows[options.task - 1]]
    if failed := [row for row in own if Outcome(row["status"]).has_failed]:
        kind = InputError if all(row["status"] == "refused" for row in failed) else ConvergenceError
        raise kind(f"the run {failed[0]['folder']} failed: {failed[0]['ended_by']}")


def fit(options: argparse.Namespace) -> None:
    for key in options.vary:
        if "=" in key:
            raise InputError(f"--vary {key}: give the key alone; --set {key} sets its first guess")

    from ..studies.fitting.fit import fit

    folder = _folder(options, "fit")
    with _resumable():
        result = fit(
            options.case,
            options.vary,
            folder,
            overrides=overrides(options),
            compliance=options.compliance,
            max_runs=options.max_runs,
            jobs=options.jobs,
            overwrite=options.overwrite,
        )
    _say_values(result)
    say(f"Open {folder / 'report.html'} in a browser, and look at the plot.")
    if not result["converged"]:
        raise ConvergenceError(result["message"])
