"""The `at1xi` command. Firedrake is imported only once the case has been read and accepted."""

import argparse
import gc
import itertools
import os
import shlex
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import __version__
from .errors import At1xiError, At1xiWarning, ConvergenceError, InputError, Interrupted, OutputError

if TYPE_CHECKING:
    from .problem import Problem


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="at1xi",
        description="Phase-field fracture with an optimised regularisation length.",
        epilog="Exit status: 0 done, 1 cannot write, 2 bad input, 3 not converged.",
    )
    parser.add_argument("--version", action="version", version=f"at1xi {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(action: Any, summary: str, takes_case: bool = False) -> argparse.ArgumentParser:
        name = action.__name__.lstrip("_")
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(action=action)
        if takes_case:
            sub.add_argument("case", metavar="CASE", help="a TOML file, or a bundled case's name")
            sub.add_argument(
                "--set",
                action="append",
                default=[],
                metavar="KEY=VALUE",
                help="override a dotted key with a TOML value; no value removes the key",
            )
        return sub

    run = command(_run, "run a case", takes_case=True)
    run.add_argument("-o", "--output", metavar="DIR", help="the run's folder (default: runs/CASE)")
    earlier = run.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="carry on the run in DIR, if any")
    earlier.add_argument("--overwrite", action="store_true", help="replace the run in DIR")
    series = command(
        _converge, "run a series, and give each result with its error", takes_case=True
    )
    series.add_argument("-o", "--output", metavar="DIR", help="default: runs/CASE-converge")
    series.add_argument(
        "--accuracy", type=float, help="relative; default: 0.01, or the best near it"
    )
    series.add_argument(
        "--sharp", action="store_true", help="let xi go to zero too, for Griffith's answer"
    )
    series.add_argument(
        "--overwrite", action="store_true", help="replace the runs in DIR, instead of resuming them"
    )
    check = command(_check, "validate a case, and describe its mesh and strength", takes_case=True)
    check.add_argument("--envelope", metavar="PNG", help="draw the material's strength envelope")
    command(_cases, "list the bundled cases")
    command(_new, "print a bundled case, as a template").add_argument("name", metavar="NAME")
    report = command(_report, "redraw figures and report; several runs are compared")
    report.add_argument("folders", nargs="+", metavar="DIR")
    report.add_argument("-o", "--output", metavar="FILE", help="where to write the page")
    report.add_argument("--measured", metavar="CSV", help="a curve or an envelope to lay over it")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    started = time.perf_counter()
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = _parser().parse_args(words)
    options.started, options.words = started, words
    argv, sys.argv = sys.argv, sys.argv[:1]  # PETSc reads the command line on import.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("always", At1xiWarning)
            options.action(options)
    except At1xiError as error:
        _say(f"at1xi: {error}", sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        _say("at1xi: stopped before the first step", sys.stderr)
        _abort_other_ranks(130)
        return 130
    except Exception:
        traceback.print_exc()
        _abort_other_ranks(1)
        return 1
    finally:
        sys.argv = argv
    return 0


def _abort_other_ranks(status: int) -> None:
    """They may be waiting for this one."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(status)


def _is_first_rank() -> bool:
    """Known from the launcher's variables, as starting MPI would delay a quick refusal."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return bool(mpi.COMM_WORLD.rank == 0)
    return all(os.environ.get(name, "0") == "0" for name in ("PMIX_RANK", "PMI_RANK"))


def _say(text: str, stream: Any = None) -> None:
    stream = stream or sys.stdout
    if _is_first_rank():
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"at1xi: warning: {message}", sys.stderr)


def _problem(options: argparse.Namespace) -> "Problem":
    from .problem.read import load_case, parse_setting

    return load_case(options.case, dict(map(parse_setting, options.set)))


def _default_folder(case: str, reuse: bool) -> Path:
    """runs/NAME, then runs/NAME-2 and so on: the first that is free, or the last that is taken."""
    name, taken = Path(case).stem, None
    for number in itertools.count(1):
        path = Path("runs", name if number == 1 else f"{name}-{number}")
        if not os.path.exists(path):
            break
        taken = path
    return taken if reuse and taken else path


@contextmanager
def _lasting() -> Iterator[None]:
    """Hide what is imported from the garbage collector, which would search it at each remesh."""
    gc.disable()
    try:
        yield
    finally:
        _freeze_once()
        gc.enable()


@cache
def _freeze_once() -> None:
    """A second time, in one process, would keep an earlier run's garbage for ever."""
    gc.freeze()


def _run(options: argparse.Namespace) -> None:
    problem = _problem(options)
    reuse = options.resume or options.overwrite
    folder = Path(options.output or _default_folder(options.case, reuse))

    with _lasting():
        from .studies.run import run_timed
    from .support.parallel import world
    from .support.stopwatch import Stopwatch

    # Until the run watches for it. PETSc's own handler would report a crash.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    place = world().bcast(folder), world(), Stopwatch(options.started)
    try:
        summary = run_timed(problem, *place, options.resume, options.overwrite, True).summary
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None
    except (Interrupted, OutputError) as error:
        words = [word for word in options.words if word not in ("--resume", "--overwrite")]
        words += [] if options.output else ["-o", str(folder)]
        launcher = f"mpiexec -n {world().size} " if world().size > 1 else ""
        command = f"{launcher}at1xi {shlex.join(words)} --resume"
        error.args = (f"{error}. To carry on:\n    {command}",)
        raise
    force = summary.get("peak_load", summary["peak_reaction"])
    peak = f"{summary.get('load', 'reaction')} {force:.5g}"
    if "peak_load_error" in summary:
        peak += f" ± {summary['peak_load_error']:.2g}"
    _say(f"Ended because {summary['ended_by']}.")
    _say(
        f"{summary['status'].capitalize()} at t = {summary['final_t']:g}: peak {peak}, "
        f"surface energy {summary['final_surface_energy']:.5g}, {summary['seconds']:.0f} s."
    )
    page = f"{folder / 'report.html'} in a browser, or " if problem.output.figures else ""
    _say(f"Open {page}{folder / 'fields.xdmf'} in ParaView.")


def _converge(options: argparse.Namespace) -> None:
    problem = _problem(options)
    folder = Path(
        options.output or f"runs/{Path(options.case).stem}-converge{'-sharp' * options.sharp}"
    )

    with _lasting():
        from .studies.converge import converge

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result = converge(
            problem,
            folder,
            accuracy=options.accuracy,
            sharp=options.sharp,
            overwrite=options.overwrite,
        )
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None
    except Interrupted as error:
        error.args = (f"{error}. The same command, without --overwrite, carries on",)
        raise
    for name, found in result.items():
        if isinstance(found, dict) and "value" in found:
            value, error_bar = found["value"], found["error"]
            _say(f"{name:<14} {value:.5g} ± {error_bar:.2g}  ({error_bar / abs(value):.2%})")
    _say(f"Open {folder / 'report.html'} in a browser.")
    if not result["converged"]:
        raise ConvergenceError(result["message"])


def _check(options: argparse.Namespace) -> None:
    problem = _problem(options)

    from .studies.check import check

    try:
        facts = check(problem, envelope=options.envelope)
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None

    def span(name: str) -> str:
        return " to ".join(dict.fromkeys(f"{value:.4g}" for value in facts[name]))

    def names(kind: str) -> str:
        numbered = (
            f"{name!r} ({', '.join(map(str, numbers))})" if numbers else repr(name)
            for name, numbers in facts[kind].items()
        )
        return ", ".join(numbered) or "none"

    measure = "length" if problem.dimension == 2 else "area"
    first = facts["first_damage_t"]
    least = "at least " if problem.aim or problem.loading.stepping.chooses_steps else ""
    lines = {
        "mesh": f"{facts['vertices']} vertices, {facts['cells']} cells, "
        + " by ".join(f"{length:g}" for length in facts["extent"]),
        f"boundary {measure}": f"{facts['boundary_length']:.7g}",
        "boundaries": names("boundaries"),
        "regions": names("regions"),
        "cell size h": span("cell_size"),
        "first mesh": f"{facts['first_mesh_vertices']} vertices",
        "with a crack": f"about {facts['estimated_cells']:.2g} cells and "
        f"{facts['estimated_gigabytes']:.1f} GB",
        "xi": span("xi"),
        "xi/h": f"{span('xi_over_h')} in the finest cells",
        "strength": f"{span('strength')}; the Irwin length is {span('irwin_length')}",
        "elastic limit": f"a stress of {span('elastic_limit')}"
        + ("" if first is None else f"; damage starts by t = {first:g}"),
        "load steps": f"{least}{facts['steps']}" if facts["steps"] else "as the crack needs",
    }
    if facts["bare_tips"] and problem.minds_bare_tips:
        lines["bare tips"] = (
            "in mode I a slit, or a notch narrower than xi, takes about 22% more load than "
            "Griffith's crack; mesh.precracked = true makes it a real crack"
        )
    _say(f"{options.case} is valid.")
    _say("\n".join(f"  {label:<16} {text}" for label, text in lines.items()))
    if facts["choices"]:
        _say(
            "\n  ".join(
                ["Unless its pilot runs call for a finer one, a run chooses:", *facts["choices"]]
            )
        )


def _cases(_: argparse.Namespace) -> None:
    from .problem.read import bundled_cases

    for name, path in bundled_cases().items():
        _say(f"{name:<20} {path.read_text().splitlines()[0].lstrip('# ')}")


def _new(options: argparse.Namespace) -> None:
    from .problem.read import bundled_case

    _say(bundled_case(options.name).read_text().rstrip())


def _report(options: argparse.Namespace) -> None:
    from .results.report.page import report

    if _is_first_rank():
        _say(f"Wrote {report(*options.folders, output=options.output, measured=options.measured)}")
