"""Strengths and cohesive cracks, against closed forms, a sharp cohesive crack and experiments."""

from itertools import takewhile
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import at1xi
from at1xi import Boundary
from at1xi.results import measured
from at1xi.results.report.chart import draw_lines
from at1xi.results.report.curves import measured_lines
from at1xi.solver.remeshing.workspace import Workspace

from ..harness import in_parallel
from ..scoring import Check, Findings, at_least, at_most, near, panels

MEASUREMENTS = Path(__file__).parents[3] / "demos/measurements"
# Grégoire's half-notched beam, as changes to Rots'. Its notch has no width to speak of.
GREGOIRE: dict[str, Any] = {
    "mesh.corners": [[0, 0], [87.49, 0], [87.5, 25], [87.51, 0], [175, 0], [175, 50], [0, 50]],
    "mesh.size": 5, "mesh.thickness": 50, "material.youngs_modulus": 37000,
    "material.strength": 3.9, "material.toughness": 0.1432, "length.xi": 1.25, "adapt.h_min": 0.2,
    "boundary.0.point": [25, 0], "boundary.1.point": [150, 0],
    "boundary.2.segment": [[87, 50], [88, 50]],
    "probe.0.at": [87.51, 0], "probe.0.minus": [87.49, 0], "loading.step": 0.005,
}  # fmt: skip
# Hillerborg's sharp cohesive crack, by an independent solver: the peak force, and the force at
# mouth openings of 0.1 and 0.2.
SHARP = {"Rots": (1428, 1352, 898), "Grégoire": (1189, 887, 483)}


def cohesive_bar(given: tuple[str, float]) -> list[Check]:
    """A bar 40 long with f = 3, Gc = 0.12 and E = 30,000, a little weaker in the middle."""
    softening, xi = given
    material = at1xi.Material(
        shear_modulus=30_000,
        toughness=0.12,
        strength="3 + 0.03 * min(abs(x - 20) / 10, 1)",
        law="cohesive",
        softening=softening,
    )
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(xi / 100, 40, xi / 100, structured=True),
        material=material,
        length=at1xi.Length(xi=xi),
        boundaries=[Boundary("left", displacement=0), Boundary("right", displacement="t")],
        loading=at1xi.Loading(
            step=0.002, end=0.3, min_step=1e-4, stop_when_broken=False, stop_below=0.002
        ),
        adapt=at1xi.Adapt(correct_toughness=True),
    )
    steps, area = list(at1xi.solve(problem)), xi / 100
    stress = np.array([step.reactions["right"] / area for step in steps])
    opening = np.array([step.t for step in steps]) - 40 * stress / 30_000
    dissipated = (steps[-1].energies.surface + steps[-1].energies.penalty) / area
    label = f"{softening} bar, ξ = {xi:g}"
    checks = [
        near(f"{label}: peak stress", stress.max(), 3, 0.01),
        near(f"{label}: dissipated", dissipated, 0.12, 0.03),
    ]
    if softening == "linear":
        line = 3 * np.maximum(1 - opening * 3 / 0.24, 0)
        checks.append(
            at_most(
                f"{label}: distance from the line / f",
                np.abs(stress - line)[stress.argmax() :].max() / 3,
                0.02,
            )
        )
    return checks


def star_convex_block(kinematics: str) -> list[Check]:
    in_space, checks = kinematics == "3d", []
    for name, sign, strength in (("tension", 1, 3.0), ("compression", -1, 30.0)):
        held = [Boundary("left", displacement_x=0), Boundary("bottom", displacement_y=0)]
        problem = at1xi.Problem(
            mesh=at1xi.Box(0.5) if in_space else at1xi.Rectangle(0.5),
            material=at1xi.Material(
                kinematics=kinematics, youngs_modulus=30_000, poisson_ratio=0.2, toughness=0.001,
                split="star_convex", strength=3, compressive_strength=30,
            ),
            boundaries=[*held, *[Boundary("back", displacement_z=0)] * in_space,
                        Boundary("right", displacement_x=f"{sign}*t")],
            loading=at1xi.Loading(step=strength / 30_000 / 100, end=0.002),
        )  # fmt: skip
        *_, last = takewhile(lambda step: step.v_min == 1, at1xi.solve(problem))
        checks.append(
            near(
                f"star_convex, {kinematics}: last undamaged stress in {name}",
                sign * last.reactions["right"][0],
                strength,
                0.02,
            )
        )
    return checks


def beam(settings: dict[str, Any]) -> tuple[np.ndarray, float]:
    """Deflection, opening and force, and the most that a remesh moves the force."""
    remesh, jumps = Workspace.remesh, [0.0]

    def force(work: Workspace) -> float:
        state = work.state
        u, load = state.u.dat.data_ro.copy(), state.loads.at(1.0)
        work.solvers.displacement.solve(load.forces, exact=True)
        found = state.loads.reactions(load, work.solvers.displacement.internal_forces())["punch"][1]
        state.u.dat.data_wo[:] = u
        return float(found)

    def measured_remesh(work: Workspace, *arguments: Any) -> None:
        before = force(work) if rows else 0.0
        remesh(work, *arguments)
        jumps.append(abs(force(work) / before - 1) if rows else 0.0)

    rows: list[tuple[float, ...]] = []
    peak_only, widest = settings.pop("peak only", False), settings.pop("widest", np.inf)
    with patch.object(Workspace, "remesh", measured_remesh):
        for step in at1xi.solve(at1xi.load_case("concrete-beam", settings)):
            rows.append((step.t, step.probes["cmod"][0], -step.reactions["punch"][1]))
            if rows[-1][1] > widest or (
                peak_only and rows[-1][2] < 0.995 * max(row[2] for row in rows)
            ):
                break
    return np.array([(0, 0, 0), *rows]), max(jumps)


def verify(findings: Findings) -> None:
    bars = [("linear", xi) for xi in (0.5, 1.0, 2.0)] + [("cornelissen", 2.0)]
    checks = [check for part in in_parallel(cohesive_bar, bars) for check in part]
    checks += [c for part in in_parallel(star_convex_block, ["3d", "plane_strain"]) for c in part]
    findings.judge("Bars and blocks", checks)

    peak = GREGOIRE | {"peak only": True}
    cases = {
        "Rots": {},
        "Grégoire": GREGOIRE | {"widest": 0.2},
        "half of ξ": peak | {"length.xi": 0.625, "adapt.h_min": 0.1},
        "fixed ξ": peak | {"length.mode": "fixed"},
    }
    runs = dict(zip(cases, in_parallel(beam, list(cases.values())), strict=True))
    peaks, checks = {name: curve[:, 2].max() for name, (curve, _) in runs.items()}, []
    figure, plots = panels(1, 2)
    for axes, (name, sharp), column in zip(plots, SHARP.items(), (0, 1), strict=True):
        curve, jump = runs[name]
        apart = np.abs(np.interp([0.1, 0.2], curve[:, 1], curve[:, 2]) - sharp[1:]).max() / sharp[0]
        checks += [
            near(f"{name}: peak force, against the sharp crack", peaks[name], sharp[0], 0.05),
            at_most(f"{name}: difference at openings of 0.1 and 0.2 / peak", apart, 0.08),
            at_most(f"{name}: greatest change of the force in a remesh", jump, 0.005),
        ]
        band = measured.read(MEASUREMENTS / f"{name.lower().replace('é', 'e')}.csv")
        draw_lines(axes, list(measured_lines(band)))
        axes.plot(curve[:, column], curve[:, 2], label="at1xi")
        axes.set(
            title=name, xlabel=("deflection", "mouth opening")[column] + ", mm", ylabel="force, N"
        )
        axes.legend(["measured", "at1xi"])
    checks += [
        near(f"Grégoire, {name}: peak force", peaks[name], peaks["Grégoire"], 0.02)
        for name in ("half of ξ", "fixed ξ")
    ]
    checks += [
        at_least("Rots: peak force, against the measured band", peaks["Rots"], 1240),
        at_most("the same", peaks["Rots"], 1568),
        at_least("Rots: last deflection, against the measured", runs["Rots"][0][-1, 0], 0.8),
    ]
    findings.judge("Concrete beams", checks)
    findings.save("concrete", figure)
