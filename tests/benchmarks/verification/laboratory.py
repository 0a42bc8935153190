"""Tests run as a laboratory would: through the peak and the snap-back."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import at1xi
from at1xi import exact

from ..harness import CURVES_ONLY, PLATE, Case, run_all
from ..references import LOAD_RATE, MU, TOUGHNESS
from ..scoring import Check, Findings, at_least, at_most, near, panels

STEEL = {
    "kinematics": "plane_strain",
    "youngs_modulus": 210,
    "poisson_ratio": 0.3,
    "toughness": 0.0027,
}
# A quarter of a centre-cracked plate under a traction, and its peak force in PhaseFieldX
# (Miguel Castillón, commit 8f33745).
CENTRE_CRACK: dict[str, Any] = {
    "mesh": {"shape": "rectangle", "width": 1, "height": 3, "size": 0.02, "structured": True},
    "material": STEEL | {"law": "AT2"},
    "length": {"mode": "fixed", "xi": 0.025},
    "boundary": [
        {"on": "left", "displacement_x": 0},
        {"name": "ligament", "segment": [[0.3, 0], [1, 0]], "displacement_y": 0},
        {"on": "top", "traction_y": "t"},
    ],
    "loading": {"crack_step": 0.02, "end": 2},
    "adapt": {"h_min": 0.01},
}
CENTRE_CRACK_PEAK = 0.81023


def written(table: dict[str, Any], path: Path) -> Case:
    path.write_text(tomli_w.dumps(table))
    return Case(str(path), CURVES_ONLY)


def edge_crack_factor(a_over_w: float) -> float:
    """K_I / σ √(π a) of a strip in tension, by Tada's formula, which is good to 0.5%."""
    half = math.pi * a_over_w / 2
    fit = 0.752 + 2.02 * a_over_w + 0.37 * (1 - math.sin(half)) ** 3
    return math.sqrt(math.tan(half) / half) * fit / math.cos(half)


def edge_notched_strip(a: float, folder: Path) -> Check:
    """A strip 1 wide and 6 long, whose notch is a slit."""
    folder.mkdir(parents=True, exist_ok=True)
    points = [(0, -3), (1, -3), (1, 3), (0, 3), (0, 1e-4), (a, 0), (0, -1e-4)]
    script = "".join(f"Point({n}) = {{{x}, {y}, 0, 0.1}};\n" for n, (x, y) in enumerate(points, 1))
    script += "For i In {1:7}\nLine(i) = {i, i % 7 + 1};\nEndFor\n"
    (folder / "strip.geo").write_text(script + "Curve Loop(1) = {1:7}; Plane Surface(1) = {1};\n")
    problem = at1xi.Problem(
        mesh=folder / "strip.geo",
        material=at1xi.Material(**STEEL),  # type: ignore[arg-type]
        length=at1xi.Length(xi=0.005),
        boundaries=[
            at1xi.Boundary(1, displacement_y=0),
            at1xi.Boundary(point=(1, -3), displacement_x=0),
            at1xi.Boundary(3, traction_y="t"),
        ],
        loading=at1xi.Loading(times=[0.01]),
        adapt=at1xi.Adapt(h_min=0.001),
        output=at1xi.Output(figures=False),
    )
    (tip,) = at1xi.run(problem, folder / "run", overwrite=True, progress=False).summary["tips"]
    handbook = 0.01 * math.sqrt(math.pi * a) * edge_crack_factor(a)
    return near(f"edge-notched strip, a = {a}: K_I", tip["K_I"], handbook, 0.01)


def balance(label: str, run: at1xi.Run) -> Check:
    history = run.history
    worst = np.abs(history["external_work"] / history["total_energy"] - 1).max()
    return at_most(f"{label}: greatest |work done / energy gained − 1|", worst, 0.01)


def verify(findings: Findings) -> None:
    cases = {
        "shear-to-the-end": Case("notched-shear", CURVES_ONLY),
        "tearing-min-step": Case("tearing", {"loading.min_step": 1e-4} | CURVES_ONLY),
        "tearing-path": Case("tearing", {"loading.crack_step": 0.02} | CURVES_ONLY),
        "plate-fine-steps": Case(PLATE, {"loading.step": 2.5e-7} | CURVES_ONLY),
        "plate-min-step": Case(
            PLATE, {"loading.step": 8e-5, "loading.min_step": 2.5e-7} | CURVES_ONLY
        ),
        "centre-crack": written(CENTRE_CRACK, findings.folder / "centre-crack.toml"),
    }
    runs = run_all(cases, findings.folder)
    path, centre = runs["tearing-path"], runs["centre-crack"].history
    t, survived = path.history["t"], runs["tearing-min-step"].history["t"][-2]
    force, moved = centre["reaction_top_y"], centre["displacement_top_y"]
    chosen, reference = (runs[f"plate-{kind}"].summary for kind in ("min-step", "fine-steps"))
    shear = runs["shear-to-the-end"]
    checks = [
        at_most("tearing: steps", len(t), 45),
        at_most("tearing: sweeps", path.summary["sweeps"], 600),
        near("tearing: largest t, against min_step's", t.max(), survived, 0.01),
        at_most("tearing: last t / largest t", t[-1] / t.max(), 0.5),
        balance("tearing", path),
        near("centre crack: peak force", force.max(), CENTRE_CRACK_PEAK, 0.03),
        at_most(
            "centre crack: least later displacement / that at the peak",
            moved[force.argmax() :].min() / moved[force.argmax()],
            0.5,
        ),
        near(
            "plate: peak force with min_step",
            chosen["peak_reaction"],
            reference["peak_reaction"],
            0.005,
        ),
        at_most("plate: its steps / the fine ones", chosen["steps"] / reference["steps"], 0.2),
        at_least(
            "notched-shear: ended by itself",
            1 - shear.summary["final_t"] / shear.case["loading"]["end"],
            0.01,
        ),
        *(edge_notched_strip(a, findings.folder / "strip") for a in (0.3, 0.5)),
    ]
    findings.judge("Through the peak and the snap-back", checks)

    figure, (tearing, plate) = panels(1, 2)
    lengths = np.r_[0.5:0.999:200j]
    loads = np.array([0, *(exact.tearing_critical_load(a, MU, TOUGHNESS) for a in lengths)])
    stiffness = MU * np.array([exact.tearing_compliance(a) for a in (0.5, *lengths)])
    tearing.plot(loads, stiffness * loads, "k", label="Griffith's sharp crack")
    tearing.plot(
        LOAD_RATE * np.r_[0, t],
        np.r_[0, path.history["reaction_top_right"]],
        ".-",
        label="crack_step = 0.02",
    )
    tearing.set(title="tearing", xlabel="grip displacement", ylabel="reaction")
    tearing.legend()
    plate.plot(np.r_[0, moved], np.r_[0, force], ".-")
    plate.set(title="a centre crack under a traction", xlabel="mean displacement", ylabel="force")
    findings.save("snap-back", figure)
