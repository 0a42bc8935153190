"""What a local ξ buys against a fixed one, as ζ falls: error against vertices and time."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import at1xi

from .harness import CURVES_ONLY, Case, in_parallel, run_all
from .scoring import Findings
from .verification import surfing

# None is a fixed ξ, which gets a finer mesh too, so that it spans the others' errors.
_ZETAS = (None, 10, 1, 0.1, 0.01)
_TRIALS = [(zeta, n) for zeta in _ZETAS for n in ((2, 4) if zeta else (2, 4, 8))]


class Outcome(NamedTuple):
    error: float
    vertices: int
    others: tuple[Any, ...]


def _length(zeta: float | None) -> dict[str, Any]:
    return {"length.zeta": zeta} if zeta else {"length.mode": "fixed"}


def _show(findings: Findings, title: str, header: list[str], outcomes: list[Outcome]) -> None:
    """With the vertices that a fixed ξ needs for the same error, on the line through its own."""
    fixed = [own for (zeta, _), own in zip(_TRIALS, outcomes, strict=True) if not zeta]
    errors, counts = (np.log(np.abs([own[k] for own in fixed])) for k in (0, 1))
    line = np.polyfit(errors, counts, 1)
    rows = [
        (zeta or "fixed", f"ξ/{n}", f"{own.error:+.1%}", own.vertices,
         round(own.vertices / np.exp(np.polyval(line, np.log(abs(own.error)))), 2), *own.others)
        for (zeta, n), own in zip(_TRIALS, outcomes, strict=True)
    ]  # fmt: skip
    findings.show(title, ["ζ", "h", "Error", "Vertices", "Over fixed ξ's", *header], rows)


def _surfing(findings: Findings) -> None:
    surfs = [surfing.Surf("I", n, zeta=zeta, travel=0.25) for zeta, n in _TRIALS]
    outcomes = [
        Outcome(surfing.steady(rates) - 1, int(rates[-1, 3]), ())
        for rates in in_parallel(surfing.release_rates, surfs)
    ]
    _show(findings, "Surfing in mode I: G against Gc", [], outcomes)


def _specimen(findings: Findings, case: Case, xi: float, across: int) -> None:
    """The crack should run at 0.5 on the axis `across`. Errors are from fixed ξ's limit."""
    cases = {
        f"{case.name}-{zeta}-{n}": case.changed(
            CURVES_ONLY | _length(zeta) | {"adapt.h_min": xi / n}
        )
        for zeta, n in _TRIALS
    }
    runs, outcomes = list(run_all(cases, findings.folder).values()), []
    peak = 2 * runs[2].summary["peak_reaction"] - runs[1].summary["peak_reaction"]
    for run in runs:
        arrays, history, summary = run.arrays(), run.history, run.summary
        off_line = np.abs(arrays["points"][arrays["v"] < 0.02, across] - 0.5).max(initial=0) / xi
        dissipated = history["surface_energy"][-1] + history["penalty_energy"][-1]
        others = (dissipated, round(off_line, 1), summary["sweeps"], round(summary["seconds"]))
        outcomes.append(
            Outcome(summary["peak_reaction"] / peak - 1, summary["max_vertices"], others)
        )
    header = ["Dissipated", "Off the line / ξ", "Sweeps", "Seconds"]
    _show(findings, f"{case.name}: the peak force", header, outcomes)


def _strengths(findings: Findings) -> None:
    rows = []
    for zeta in _ZETAS:
        settings = _length(zeta) | {"loading.crack_step": 0.002, "loading.stop_below": 0.95}
        steps = at1xi.solve(at1xi.load_case("bar", settings))
        rows.append((zeta or "fixed", max(step.reactions["right"][0] / 0.1 for step in steps)))
    findings.show("The bar's strength", ["ζ", "Stress"], rows)


def main() -> int:
    findings = Findings(Path("runs/zeta"))
    _surfing(findings)
    xi = 0.034636
    tearing = Case("tearing", {"mesh.size": 1 / 32, "length.xi": xi})
    _specimen(findings, tearing, xi, 0)
    followed = {"boundary.1.displacement_y": "t", "loading": {"crack_step": 0.05, "end": 0.01}}
    _specimen(findings, Case("notched-tension", followed), 0.015, 1)
    _strengths(findings)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
