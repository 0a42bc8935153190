"""Whether the bar of `converge --sharp` holds on specimens that its rules were not chosen on."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import at1xi

from ..harness import in_parallel
from ..scoring import Findings, at_least, at_most, panels
from .specimens import Specimen, specimens

# The rules were chosen on other seeds. Whoever changes them to suit this one must draw a new one.
SEED, COUNT = 2029, 20


class Outcome(NamedTuple):
    """Of the peak load. The `error` and the `bar` are relative; infinite if it gave no number."""

    runs: int
    error: float
    bar: float


def outcome(job: tuple[Specimen, Path]) -> Outcome:
    specimen, folder = job
    result = at1xi.converge(specimen.problem(), folder, sharp=True, overwrite=True, progress=False)
    if "peak_load" not in result:
        return Outcome(len(result["runs"]), math.inf, math.inf)
    found, truth = result["peak_load"], specimen.truth()["peak_load"]
    return Outcome(len(result["runs"]), found["value"] / truth - 1, found["error"] / truth)


def verify(findings: Findings) -> None:
    drawn = specimens(SEED, COUNT)
    jobs = [(own, findings.folder / f"unseen-{n}") for n, own in enumerate(drawn)]
    outcomes = in_parallel(outcome, jobs)
    findings.show(
        "The peak load of specimens drawn at random",
        ["Specimen", "Runs", "Error", "Bar"],
        [
            (str(specimen), own.runs, f"{own.error:+.2%}", f"±{own.bar:.2%}")
            for specimen, own in zip(drawn, outcomes, strict=True)
        ],
    )
    _, errors, bars = np.transpose(outcomes)
    in_bars = np.array([abs(o.error) / o.bar if o.bar < math.inf else math.inf for o in outcomes])
    checks = [
        at_least("specimens with the truth inside the bar", int(np.sum(in_bars <= 1)), COUNT - 1),
        at_most("the largest error / its bar", in_bars.max(), 2),
        at_most("the median bar", float(np.median(bars)), 0.015),
    ]
    findings.judge("Error bars on unseen specimens", checks)
    figure, (axes,) = panels(1, 1)
    axes.errorbar(range(1, COUNT + 1), 100 * errors, 100 * bars, fmt="o", capsize=3)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="specimen", ylabel="peak load against Griffith's, %", xticks=range(0, 21, 5))
    findings.save("unseen", figure)
