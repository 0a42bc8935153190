"""The commands for one case or one run."""

import argparse
import itertools
import os
import shlex
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, Interrupted, OutputError
from .start import lasting, read_problem
from .terminal import is_first_rank, say


def _default_folder(case: str, reuse: bool) -> Path:
    """runs/NAME, then runs/NAME-2 and so on: the first that is free, or the last that is taken."""
    name, taken = Path(case).stem, None
    for number in itertools.count(1):
        path = Path("runs", name if number == 1 else f"{name}-{number}")
        if not os.path.exists(path):
            break
        taken = path
    return taken if reuse and taken else path


def run(options: argparse.Namespace) -> None:
    problem = read_problem(options)
    reuse = options.resume or options.overwrite
    folder = Path(options.output or _default_folder(options.case, reuse))

    with lasting():
        from ..studies.run import run_timed
    from ..results.record import without_K
    from ..support.parallel import world
    from ..support.stopwatch import Stopwatch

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
    peak = f"peak {summary.get('load', 'reaction')} {force:.5g}"
    if "peak_load_error" in summary:
        peak += f" ± {summary['peak_load_error']:.2g}"
    if problem.inertia and summary.get("load") == "t":  # No force acts, and t is only the time.
        peak = f"peak strain energy {summary['peak_strain_energy']:.5g}"
    for tip in summary.get("tips_without_K", ()):
        say(without_K(tip))
    say(f"Ended because {summary['ended_by']}.")
    found = (
        f"{summary['status'].capitalize()} at t = {summary['final_t']:g}: {peak}, "
        f"surface energy {summary['final_surface_energy']:.5g}"
    )
    say(f"{_life(summary) if problem.life else found}, {summary['seconds']:.0f} s.")
    page = f"{folder / 'report.html'} in a browser, or " if problem.output.figures else ""
    say(f"Open {page}{folder / 'fields.xdmf'} in ParaView.")


def _life(summary: Mapping[str, Any]) -> str:
    if (life := summary["cycles_to_failure"]) is None:
        return f"No failure in {summary['cycles']:,.0f} cycles"
    error = summary.get("cycles_to_failure_error")
    return f"Cycles to failure: {life:,.0f}" + (f" ± {error:,.0f}" if error else "")


def check(options: argparse.Namespace) -> None:
    problem = read_problem(options)

    from ..studies.check import check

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
    least = "at least " if problem.aim or problem.stepping.chooses_steps else ""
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
    if problem.flow:
        del lines["elastic limit"]
        lines["strength"] = (
            f"{span('strength')}, at a plastic strain of {span('plastic_strain_at_strength')}"
        )
    if "wave_speeds" in facts:
        if problem.adapt.h_min:
            lines["if it shatters"] = (
                f"up to {facts['most_cells']:.2g} cells and {facts['most_gigabytes']:.1f} GB"
            )
        lines["wave speeds"] = ", ".join(f"{k} {c:.4g}" for k, c in facts["wave_speeds"].items())
        lines["time steps"] = (
            f"about {facts['time_steps']:,} of {facts['time_step']:.2g}, if explicit"
        )
    if facts["bare_tips"] and problem.minds_bare_tips:
        lines["bare tips"] = (
            "in mode I a slit, or a notch narrower than xi, takes about 22% more load than "
            "Griffith's crack; mesh.precracked = true makes it a real crack"
        )
    say(f"{options.case} is valid.")
    say("\n".join(f"  {label:<16} {text}" for label, text in lines.items()))
    if facts["choices"]:
        say(
            "\n  ".join(
                ["Unless its pilot runs call for a finer one, a run chooses:", *facts["choices"]]
            )
        )


def cases(_: argparse.Namespace) -> None:
    from ..problem.read import bundled_cases

    for name, path in bundled_cases().items():
        say(f"{name:<24} {path.read_text().splitlines()[0].lstrip('# ')}")


def new(options: argparse.Namespace) -> None:
    from ..problem.read import bundled_case

    say(bundled_case(options.name).read_text().rstrip())


def report(options: argparse.Namespace) -> None:
    from ..results.report.page import report

    if is_first_rank():
        chosen = {name: getattr(options, name) for name in ("output", "measured", "animation")}
        say(f"Wrote {report(*options.folders, **chosen)}")
