"""Measured values against their targets, as tables and as an exit status."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

import at1xi
from at1xi.mesh.stored import read_base
from at1xi.results.report import reduced, solid
from at1xi.support.parallel import alone


class Check(NamedTuple):
    what: str
    measured: Any
    target: str
    passed: bool
    error: str = ""
    rate: float | None = None


def near(
    what: str, measured: float, exact: float, within: float, rate: float | None = None
) -> Check:
    error = measured / exact - 1
    target = f"{exact:.6g} ± {100 * within:.3g}%"
    return Check(what, measured, target, bool(abs(error) <= within), f"{error:+.2%}", rate)


def at_most(what: str, measured: float, limit: float) -> Check:
    return Check(what, measured, f"≤ {limit:g}", bool(measured <= limit))


def at_least(what: str, measured: float, limit: float) -> Check:
    return Check(what, measured, f"≥ {limit:g}", bool(measured >= limit))


def equal(what: str, found: object, expected: object) -> Check:
    return Check(what, found, f"= {expected}", found == expected)


def closer(what: str, measured: float, before: float, exact: float) -> Check:
    """After a halving, the error must be less than it was `before`."""
    rate = math.log2(abs(before - exact) / abs(measured - exact))
    error = f"{measured / exact - 1:+.2%}"
    return Check(what, measured, f"{exact:.6g}, closer", rate > 0, error, rate)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Markdown that also reads well in a terminal."""

    def text(cell: Any) -> str:
        return f"{cell:.5g}" if isinstance(cell, float) else "" if cell is None else str(cell)

    lines = [list(header), *([text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


class Findings:
    """Tables, checks and plots, shown as they come and kept in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._passed = folder, True
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "results.md").write_text("")

    def show(self, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        text = f"\n## {title}\n\n{table(header, rows)}"
        print(text, flush=True)
        with (self.folder / "results.md").open("a", encoding="utf-8") as file:
            file.write(text)

    def judge(self, title: str, checks: Sequence[Check]) -> None:
        self._passed &= all(check.passed for check in checks)
        rows = [
            (c.what, c.measured, c.target, c.error, c.rate and round(c.rate, 2),
             "ok" if c.passed else "FAILED")
            for c in checks
        ]  # fmt: skip
        self.show(title, ["Check", "Measured", "Exact or target", "Error", "Rate", "Result"], rows)

    def save(self, name: str, figure: Figure) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=110, bbox_inches="tight")

    def close(self) -> int:
        verdict = "All checks passed" if self._passed else "Some checks FAILED"
        print(f"{verdict}. The tables and plots are in {self.folder}.")
        return int(not self._passed)


def draw_solid_crack(axes: Any, run: at1xi.Run) -> None:
    broken = reduced.broken_skin(reduced.share_of(run, run.steps[-1], alone(), "v"))
    solid.draw_crack(axes, broken, read_base(run.folder / "mesh.h5"))


def panels(rows: int, columns: int, height: float = 4.0) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(4.8 * columns, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def chosen_parts(
    parser: argparse.ArgumentParser,
    usual: Mapping[str, Callable[..., None]],
    optional: Mapping[str, Callable[..., None]] | None = None,
) -> tuple[argparse.Namespace, list[Callable[..., None]]]:
    """Parse a command line that may name some of the parts; without any, the usual are run."""
    parts = {**usual, **(optional or {})}
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}; there are {', '.join(parts)}")
    return options, [parts[name] for name in options.parts or usual]
