"""Specimens with nothing but their geometry, fixtures and material, against elastic answers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import at1xi

from ..harness import CURVES_ONLY, in_parallel
from ..scoring import Findings, at_least, at_most, panels
from .specimens import Specimen, specimens
from .standard_truth import critical_force

# In mm. The first set of each is the bundled one.
DIMENSIONS: dict[str, list[dict[str, float]]] = {
    "compact-tension": [
        {"W": 50, "a": 25, "B": 25},
        {"W": 25.4, "a": 9, "B": 6},
        {"W": 120, "a": 78, "B": 40},
    ],
    "single-edge-bend": [
        {"W": 20, "a": 10, "B": 10, "S": 80},
        {"W": 50, "a": 15, "B": 20, "S": 200},
        {"W": 12, "a": 7.2, "B": 6, "S": 36},
    ],
    "double-cantilever": [
        {"h": 10, "a": 50, "L": 100, "B": 10},
        {"h": 4, "a": 32, "L": 60, "B": 20},
        {"h": 25, "a": 75, "L": 200, "B": 12},
    ],
    "semi-circular-bend": [
        {"R": 38, "a": 19, "B": 30.4, "S": 45.6},
        {"R": 50, "a": 20, "B": 30, "S": 80},
        {"R": 75, "a": 45, "B": 50, "S": 105},
    ],
    "centre-crack": [
        {"b": 50, "a": 20, "H": 150, "B": 3},
        {"b": 80, "a": 12, "H": 160, "B": 2},
        {"b": 20, "a": 13, "H": 50, "B": 5},
    ],
    "ring-cracked-bar": [
        {"R": 10, "c": 5, "H": 30},
        {"R": 6, "c": 4.5, "H": 15},
        {"R": 25, "c": 9, "H": 60},
    ],
}
# A millimetre and a newton, in each system.
UNITS = {"mm, N": (1.0, 1.0), "m, MN": (1e-3, 1e-6)}
FINE = ("compact-tension", "single-edge-bend", "ring-cracked-bar")
# No rule was chosen on this seed. Whoever changes one to suit it must draw a new one.
SEED, COUNT = 4111, 20
# A case's name, the number of its dimensions, its units, further settings and a folder.
Job = tuple[str, int, str, Mapping[str, Any], Path]


class Outcome(NamedTuple):
    """The `error` of the peak load and its `bar` are relative."""

    label: str
    error: float
    bar: float
    pilots: int
    seconds: float


def _judged(label: str, problem: at1xi.Problem, truth: float, folder: Path) -> Outcome:
    summary = at1xi.run(problem, folder, overwrite=True, progress=False).summary
    error, bar = summary["peak_load"] / truth - 1, summary["peak_load_error"] / truth
    print(f"  {label}: {error:+.2%} ± {bar:.2%}, {summary['seconds']:.0f} s", flush=True)
    return Outcome(label, error, bar, len(summary["pilots"]), summary["seconds"])


def bundled(job: Job) -> Outcome:
    name, number, units, settings, folder = job
    (mm, newton), size = UNITS[units], DIMENSIONS[name][number]
    given: Any = at1xi.load_case(name).material
    truth = critical_force(name, size, given.youngs_modulus, given.poisson_ratio, given.toughness)
    scaled = {f"parameters.{key}": mm * value for key, value in size.items()} | {
        "material.youngs_modulus": given.youngs_modulus * newton / mm**2,
        "material.toughness": given.toughness * newton / mm,
    }
    problem = at1xi.load_case(name, {**scaled, **settings, **CURVES_ONLY})
    label = f"{name}, {', '.join(f'{key} = {value:g}' for key, value in size.items())}; {units}"
    return _judged(label, problem, truth * newton, folder)


def without_numerics(specimen: Specimen) -> at1xi.Problem:
    whole = specimen.problem()
    return at1xi.Problem(
        mesh=replace(whole.mesh, size=None),
        material=whole.material,
        boundaries=whole.boundaries,
        cracks=whole.cracks,
        output=at1xi.Output(fields_every=10**6, figures=False),
    )


def fresh(job: tuple[Specimen, Path]) -> Outcome:
    specimen, folder = job
    return _judged(str(specimen), without_numerics(specimen), specimen.truth()["peak_load"], folder)


def _judge(
    findings: Findings, title: str, outcomes: Sequence[Outcome], accuracy: float, misses: int = 0
) -> None:
    rows = [(o.label, f"{o.error:+.2%}", f"±{o.bar:.2%}", o.pilots, o.seconds) for o in outcomes]
    findings.show(title, ["Specimen", "Error", "Bar", "Pilot runs", "Seconds"], rows)
    right = sum(abs(own.error) <= min(own.bar, accuracy) for own in outcomes)
    checks = [
        at_least(f"within {accuracy:.0%} and within the bar", right, len(outcomes) - misses),
        at_most("the median bar", float(np.median([own.bar for own in outcomes])), accuracy),
    ]
    findings.judge(title, checks)
    figure, (axes,) = panels(1, 1)
    errors, bars = 100 * np.array([(own.error, own.bar) for own in outcomes]).T
    axes.errorbar(range(1, len(outcomes) + 1), errors, bars, fmt="o", capsize=3)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title=title, xlabel="specimen", ylabel="peak load against Griffith's, %")
    findings.save(title.lower().replace(" ", "-"), figure)


def verify(findings: Findings) -> None:
    cases = [(name, n, units) for name in DIMENSIONS for n in range(3) for units in UNITS]
    jobs: list[Job] = [
        (*case, {}, findings.folder / f"standard-{n}") for n, case in enumerate(cases)
    ]
    _judge(findings, "Standard specimens", in_parallel(bundled, jobs), 0.03)


def verify_fine(findings: Findings) -> None:
    jobs = [
        (name, 0, "mm, N", {"accuracy": 0.01}, findings.folder / f"fine-{name}") for name in FINE
    ]
    _judge(findings, "Standard specimens at one percent", in_parallel(bundled, jobs), 0.01)


def verify_fresh(findings: Findings) -> None:
    jobs = [(own, findings.folder / f"fresh-{n}") for n, own in enumerate(specimens(SEED, COUNT))]
    _judge(findings, "Fresh specimens", in_parallel(fresh, jobs), 0.03, misses=1)
