"""The bundled cases in plane strain and plane stress."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import at1xi
from at1xi import exact
from at1xi.results.record import machine_record
from at1xi.results.report.figures import draw_field
from at1xi.results.report.raster import Raster

from .. import references
from ..harness import CURVES_ONLY, PLATE, Case, run_all
from ..scoring import Check, Findings, at_least, at_most, near, panels

# The shear case as PhaseFieldX runs it, up to just past its peak.
WIDE_SHEAR = {"length.mode": "fixed", "length.xi": 0.06, "adapt.h_min": 0.01, "loading.end": 0.0095}


def bar(law: str, settings: Mapping[str, Any]) -> list[Check]:
    # AT2's closed form is for uniform damage, so there the ends are not held intact.
    free_ends = {"boundary.0.phase_field": None, "boundary.1.phase_field": None}
    problem = at1xi.load_case(
        "bar", {"material.law": law, **settings} | (free_ends if law == "AT2" else {})
    )
    curve = [(s.reactions["right"][0] / 0.1, s.v_min, s.broken) for s in at1xi.solve(problem)]
    stress, v_min, broken = np.transpose(curve)
    if law == "AT2":
        return [
            near("AT2 bar: peak stress", stress.max(), exact.at2_strength(0.0027, 210, 0.02), 0.01)
        ]
    strength = exact.at1_strength(0.0027, 210, 0.02)
    return [
        near("AT1 bar: last undamaged stress", stress[v_min == 1].max(), strength, 0.01),
        near("AT1 bar: peak stress", stress.max(), strength, 0.01),
        at_most(
            "AT1 bar: steps from first damage to broken", np.sum((v_min < 1) & (broken == 0)), 1
        ),
    ]


def peak(run: at1xi.Run, column: str) -> tuple[float, float]:
    """The displacement and the force at the force's peak."""
    force = np.abs(run.history[f"reaction_{column}"])
    return float(machine_record(run).displacement[force.argmax()]), float(force.max())


def core(run: at1xi.Run) -> np.ndarray:
    arrays = run.arrays()
    return np.asarray(arrays["points"][arrays["v"] < 0.1])


def _bending_load(a: float, depth: float, span: float, G: float, E: float, nu: float) -> float:
    """The force at which a sharp crack grows, by ASTM E399's formula for a span of four depths."""
    s = a / depth
    shape = 3 * s**0.5 * (1.99 - s * (1 - s) * (2.15 - 3.93 * s + 2.7 * s**2))
    shape /= 2 * (1 + 2 * s) * (1 - s) ** 1.5
    return float(math.sqrt(G * E / (1 - nu**2)) * depth**1.5 / (span * shape))


def verify(findings: Findings) -> None:
    fixed = {"length.mode": "fixed"}
    cases = {
        "shear": Case("notched-shear"),
        "shear-fixed": Case("notched-shear", fixed),
        "bending": Case("three-point-bending"),
        "tension": Case("notched-tension"),
        "tension-fixed": Case("notched-tension", fixed),
        "shear-wide": Case("notched-shear", WIDE_SHEAR),
    }
    runs = run_all({name: c.changed(CURVES_ONLY) for name, c in cases.items()}, findings.folder)
    columns = {"shear": "top_x", "tension": "top_y", "bending": "punch_y"}
    peaks = {name: peak(run, columns[name.split("-")[0]]) for name, run in runs.items()}
    shear, bending = core(runs["shear"]), core(runs["bending"])
    G = exact.discrete_toughness(0.0005, 0.0075, 0.03)
    checks = [
        *bar("AT1", {}),
        *bar("AT2", {"loading.end": 0.018}),
        near("tension: peak force", peaks["tension"][1], references.TENSION_PEAK[1], 0.04),
        at_most(
            "tension: crack's distance from its plane",
            np.abs(core(runs["tension"])[:, 1] - 0.5).max(),
            0.015,
        ),
        near("shear, ξ = 0.06: peak force", peaks["shear-wide"][1], references.SHEAR_PEAK[1], 0.04),
        near("shear, ξ = 0.06: at", peaks["shear-wide"][0], references.SHEAR_PEAK[0], 0.04),
        at_least("shear: crack's reach to the right", shear[:, 0].max(), 0.7),
        at_most("shear: crack's lowest point", shear[:, 1].min(), 0.2),
        at_most("shear: crack's highest point (no branch)", shear[:, 1].max(), 0.515),
        near(
            "bending: peak force", peaks["bending"][1], _bending_load(0.4, 2, 8, G, 20.8, 0.3), 0.05
        ),
        at_most("bending: crack's distance from mid-span", np.abs(bending[:, 0] - 4.2).max(), 0.06),
    ]
    findings.judge("Plane strain and plane stress", checks)
    totals = ("final_surface_energy", "sweeps", "max_vertices")
    findings.show(
        "Local against fixed ξ",
        ["Case", "Peak at", "Peak force", "Surface energy", "Sweeps", "Vertices"],
        [
            (name, *peaks[name], *(runs[name].summary[total] for total in totals))
            for name in ("tension", "tension-fixed", "shear", "shear-fixed")
        ],
    )
    figure, plots = panels(2, 3)
    for field, curves, (kind, column) in zip(plots[:3], plots[3:], columns.items(), strict=True):
        _draw_crack(field, runs[kind], kind)
        for name, run in runs.items():
            if name.startswith(kind):
                force = np.abs(run.history[f"reaction_{column}"])
                curves.plot(machine_record(run).displacement, force, label=name)
        curves.set(xlabel="displacement", ylabel="force")
        curves.legend()
    findings.save("plane", figure)


def verify_plate(findings: Findings) -> None:
    """A path that nobody told the mesh, against a mesh that is fine everywhere."""
    # Near the peak a step adds 0.7% to the force. The demo's steps are too long to compare by.
    times = 1e-6 * np.r_[20:140:20, 140:170, 170:400:10]
    adaptive = Case(PLATE, CURVES_ONLY | {"loading.times": times.tolist()})
    problem = at1xi.load_case(PLATE)
    fine = adaptive.changed({"mesh.size": problem.adapt.h_min, "adapt.h_min": None})
    runs = run_all({"plate-uniform": fine, "plate-adaptive": adaptive}, findings.folder)
    forces = [run.summary["peak_reactions"]["reaction_Upper grip_y"] for run in runs.values()]
    first, second = map(core, runs.values())
    gaps = np.linalg.norm(first[:, None] - second, axis=2)
    apart = max(gaps.min(axis=0).max(), gaps.min(axis=1).max())
    checks = [
        near("peak force", forces[1], forces[0], 0.03),
        at_most("greatest distance between the cracks / plate's height", apart / 0.08, 0.03),
    ]
    findings.judge("The plate: adaptive against uniformly fine", checks)
    figure, plots = panels(1, 2)
    for axes, (name, run) in zip(plots, runs.items(), strict=True):
        _draw_crack(axes, run, f"{name}, {run.summary['max_vertices']:,} vertices")
    findings.save("plate", figure)


def _draw_crack(axes: Any, run: at1xi.Run, title: str) -> None:
    arrays = run.arrays()
    draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], 500))
    axes.set_title(title)
