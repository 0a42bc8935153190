"""The commands and their options."""

import argparse
from typing import Any

from .. import __version__
from . import one_case, studies


def parser() -> argparse.ArgumentParser:
    whole = argparse.ArgumentParser(
        prog="at1xi",
        description="Phase-field fracture with an optimised regularisation length.",
        epilog="Exit status: 0 done, 1 cannot write, 2 bad input, 3 not converged.",
    )
    whole.add_argument("--version", action="version", version=f"at1xi {__version__}")
    commands = whole.add_subparsers(required=True, metavar="COMMAND")

    def command(action: Any, summary: str, takes_case: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            action.__name__, help=summary, description=summary, allow_abbrev=False
        )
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

    run = command(one_case.run, "run a case", takes_case=True)
    run.add_argument("-o", "--output", metavar="DIR", help="the run's folder (default: runs/CASE)")
    earlier = run.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="carry on the run in DIR, if any")
    earlier.add_argument("--overwrite", action="store_true", help="replace the run in DIR")
    series = command(
        studies.converge, "run a series, and give each result with its error", takes_case=True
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
    _for_a_sweep(command(studies.sweep, "run a case for a grid of values", takes_case=True))
    _for_a_fit(command(studies.fit, "find a case's values from a measured curve", takes_case=True))
    check = command(
        one_case.check, "validate a case, and describe its mesh and strength", takes_case=True
    )
    check.add_argument("--envelope", metavar="PNG", help="draw the material's strength envelope")
    command(one_case.cases, "list the bundled cases")
    command(one_case.new, "print a bundled case, as a template").add_argument(
        "name", metavar="NAME"
    )
    report = command(one_case.report, "redraw figures and report; several runs are compared")
    report.add_argument("folders", nargs="+", metavar="DIR")
    report.add_argument("-o", "--output", metavar="FILE", help="where to write the page")
    report.add_argument("--measured", metavar="CSV", help="a curve or an envelope to lay over it")
    report.add_argument("--animation", action="store_true", help="also write figures/animation.gif")
    return whole


def _for_many_runs(sub: argparse.ArgumentParser, kind: str) -> None:
    sub.add_argument("-o", "--output", metavar="DIR", help=f"default: runs/CASE-{kind}")
    sub.add_argument("--jobs", type=int, metavar="N", help="runs at once; default: one a core")
    sub.add_argument(
        "--overwrite", action="store_true", help="replace the runs in DIR, instead of keeping them"
    )


def _for_a_sweep(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=V1,V2,...",
        help="a dotted key and its values; several keys make a grid",
    )
    _for_many_runs(sub, "sweep")
    sub.add_argument("--list", action="store_true", help="number the runs, and make none")
    sub.add_argument("--task", type=int, metavar="N", help="make run N alone, as in a job array")


def _for_a_fit(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY",
        help="a dotted key to find; the case's value is the first guess",
    )
    _for_many_runs(sub, "fit")
    sub.add_argument(
        "--compliance",
        type=float,
        metavar="C",
        help="the machine's displacement for a unit of force, if it is known; 0 if it is rigid",
    )
    sub.add_argument("--max-runs", type=int, metavar="N", help="default: 5, and 5 for each key")
