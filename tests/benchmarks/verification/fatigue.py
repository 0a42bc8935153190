"""Carrara's model, against its closed form, another code, and runs that take every cycle."""

import math
from typing import Any

import numpy as np

import at1xi
from at1xi.results.report.chart import draw
from at1xi.results.report.growth import growth_charts

from .. import references
from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Findings, near, panels
from .dynamics import draw_crack
from .laboratory import written

# The bar's energy density at the largest load, and where AT1 starts to damage it: 3 Gc / 16 ξ.
PSI, PSI_C = 0.5, 2.0


def bar(life: float, ratio: float) -> dict[str, Any]:
    """Under a force, with the threshold for which it lasts α_T (2 √(ψ_c / ψ) − 1) / rise cycles."""
    rise = PSI * (1 - ratio * abs(ratio))
    elastic = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0}
    threshold = life * rise / (2 * math.sqrt(PSI_C / PSI) - 1)
    return {
        "mesh": {"shape": "rectangle", "height": 0.5, "size": 0.05, "structured": True},
        "material": elastic | {"toughness": 16 * 0.1 * PSI_C / 3},
        "length": {"xi": 0.1},
        "fatigue": {"law": "asymptotic", "threshold": threshold, "ratio": ratio},
        "boundary": [{"on": "left", "displacement": 0}, {"on": "right", "traction_x": "t"}],
        "output": {"figures": False},
    }


def life_of(run: at1xi.Run) -> float:
    return float(run.summary["cycles_to_failure"] or math.inf)


def verify_bar(findings: Findings) -> None:
    folder, lives = findings.folder, [(n, ratio) for n in (100, 1e7) for ratio in (0.1, 0.7, -1)]
    names = [f"fatigue-bar-{number}" for number in range(len(lives))]
    cases = {
        n: written(bar(*own), folder / f"{n}.toml") for n, own in zip(names, lives, strict=True)
    }
    checks = [
        near(f"cycles with a ratio of {ratio:g}", life_of(run), life, 0.02)
        for (life, ratio), run in zip(lives, run_all(cases, folder).values(), strict=True)
    ]
    findings.judge("A uniform bar in fatigue", checks)


# With no split and no contact, the compressive half of a cycle adds as much as the tensile one. A
# slit's faces press on each other here, so the cycle starts from 0 and the threshold is halved.
SQUARE = Case(
    "notched-tension",
    {
        "loading": None,
        "length.mode": "fixed",
        "length.xi": 0.004,
        "adapt.h_min": 0.002,
        "boundary.1.displacement_y": "0.002*t",
        "fatigue": {"law": "asymptotic", "threshold": 0.05625 / 2, "ratio": 0, "cycles": 100},
        "output.fields_every": 10**6,
    },
)


def verify_square(findings: Findings) -> None:
    run = run_all({"fatigue-square": SQUARE}, findings.folder)["fatigue-square"]
    ours = run.history["cycles"], run.history["reaction_top_y"]
    checks = [
        near(f"force in cycle {cycle}", float(np.interp(cycle, *ours)), force, 0.05)
        for cycle, force in references.FATIGUED_SQUARE
    ]
    findings.judge("The notched square in fatigue, against PhaseFieldX", checks)
    figure, (curves, crack) = panels(1, 2)
    curves.plot(*ours, label="at1xi")
    curves.plot(*np.transpose(references.FATIGUED_SQUARE), "o", label="PhaseFieldX")
    curves.set(xlabel="cycles", ylabel="force (kN/mm)")
    curves.legend()
    draw_crack(crack, run, "after 100 cycles")
    findings.save("fatigue-square", figure)


NOTCH = Case("fatigue-notch", CURVES_ONLY)
# The same strip with a crack in place of its notch, so that all of its life is growth.
CRACKED = NOTCH.changed(
    {
        "mesh.corners": [[0, -15], [10, -15], [10, 15], [0, 15]],
        "mesh.arcs": None,
        "mesh.slits": [[[0, 0], [2, 0]]],
        "mesh.precracked": True,
    }
)


def verify_jumps(findings: Findings) -> None:
    short = {
        "notch": NOTCH.changed({"fatigue.threshold": 5}),
        "crack": CRACKED.changed({"fatigue.threshold": 10}),
    }
    cases = {}
    for name, case in {"notch": NOTCH, "crack": CRACKED}.items():
        cases[f"{name}-fine"] = case.changed({"adapt.h_min": 0.02})
        cases[f"{name}-each"] = short[name].changed({"fatigue.max_jump": 1})
        cases |= {name: case, f"{name}-jumped": short[name]}
    runs = run_all({f"fatigue-{name}": case for name, case in cases.items()}, findings.folder)
    lives = {name.removeprefix("fatigue-"): life_of(run) for name, run in runs.items()}
    checks = []
    for name in short:
        checks += [
            near(f"{name}: jumped", lives[f"{name}-jumped"], lives[f"{name}-each"], 0.02),
            near(f"{name}: with half of h_min", lives[f"{name}-fine"], lives[name], 0.05),
        ]
    findings.judge("Jumps and cells in fatigue", checks)


def verify_lives(findings: Findings) -> None:
    """As the load falls, f goes as its square and ᾱ as its inverse, so a life as its power −3."""
    stresses = [5, 10, 20, 40, 80, 160]
    cases = {
        f"fatigue-{own}": NOTCH.changed({"parameters.stress": own, "fatigue.cycles": 1e12})
        for own in stresses
    }
    runs = run_all(cases | {"fatigue-paris": Case("fatigue-paris")}, findings.folder)
    lives = [life_of(runs[name]) for name in cases]
    slope = math.log(lives[0] / lives[1]) / math.log(2)
    findings.judge("An S–N curve", [near("its exponent at the lowest loads", slope, 3, 0.02)])

    figure, (growth, rates, curve) = panels(1, 3, height=3.6)
    draw(growth, growth_charts({"": runs["fatigue-paris"]})["crack-growth"])
    draw(rates, growth_charts({"": runs["fatigue-20"]})["growth-rate"])
    curve.loglog(lives, stresses, "o-")
    curve.set(xlabel="cycles to failure", ylabel="stress (MPa)", title="fatigue-notch")
    curve.grid(alpha=0.3)
    growth.set_title("fatigue-paris")
    rates.set_title("fatigue-notch, at 20 MPa")
    findings.save("fatigue", figure)
