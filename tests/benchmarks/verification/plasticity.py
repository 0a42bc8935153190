"""Von Mises plasticity against closed forms, and the ductile specimen against itself."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.mesh.adapt.sizing import Cloud
from at1xi.mesh.geometry import signed_volumes
from at1xi.setup.conditions import base_mesh, on_every_rank
from at1xi.solver.steps.control.base import Target
from at1xi.solver.steps.simulation import Simulation
from at1xi.support.parallel import world

from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Check, Findings, at_most, near, panels
from .laboratory import written

YOUNG, YIELD = 200e3, 200.0
SHEAR, SHEAR_YIELD = 80e3, YIELD / math.sqrt(3)
METAL = {"youngs_modulus": YOUNG, "poisson_ratio": 0.3, "yield_stress": YIELD}
SHEARED = {"shear_modulus": SHEAR, "yield_stress": YIELD}
UNBREAKABLE = {"toughness": 1e6}
DUCTILE = Case("ductile-compact-tension", CURVES_ONLY)
ELASTIC = DUCTILE.changed({"material.hardening": None})
# A quarter of a ring with radii 1 and 2.
QUARTER = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("wall") = {1};
Physical Curve("bottom") = {1}; Physical Curve("left") = {3}; Physical Curve("bore") = {4};
"""
TUBE_LIMIT = 2 * SHEAR_YIELD * math.log(2)


def imbalance(history: dict[str, np.ndarray]) -> float:
    """The most by which the work misses the energies, as a part of the greatest work."""
    work = history["external_work"]
    gained = history["total_energy"] + history["plastic_energy"]
    return float(np.ptp(gained - work) / work.max())


def bar_stresses(
    strains: np.ndarray, modulus: float, threshold: float, share: float = 1.0
) -> np.ndarray:
    """Of a uniform AT1 bar with linear hardening. `threshold` is 3 Gc / 16 ξ."""
    plastic = p = 0.0
    v, stresses = 1.0, []
    for strain in strains:
        trial = YOUNG * (strain - plastic)
        flow = max(abs(trial) - YIELD - modulus * p, 0) / (YOUNG + modulus)
        plastic, p = plastic + math.copysign(flow, trial), p + flow
        stress = YOUNG * (strain - plastic)
        energy = stress**2 / (2 * YOUNG) + share * (YIELD * p + modulus * p**2 / 2)
        v = min(v, threshold / energy) if energy else v
        stresses.append(v**2 * stress)
    return np.array(stresses)


# A bar is pulled, pushed until it yields the other way, and pulled until it has lost most strength.
CYCLE: list[list[float]] = [[0, 0], [1, 0.012], [2, 0.007], [4, 0.03]]


def uniform_bar(kinematics: str, threshold: float = 1.8) -> dict[str, Any]:
    """A unit long, and so short beside ξ that it cannot localise."""
    boundaries = [{"on": "bottom", "displacement_y": 0}, {"on": "top", "displacement_y": CYCLE}]
    boundaries += [{"on": "left", "displacement_x": 0}] * (kinematics != "axisymmetric")
    boundaries += [{"on": "back", "displacement_z": 0}] * (kinematics == "3d")
    material = {"kinematics": kinematics, "toughness": 16 * 5 * threshold / 3}
    return {
        "mesh": {"shape": "box" if kinematics == "3d" else "rectangle", "size": 0.5},
        "material": METAL | material | {"hardening_modulus": 5000},
        "length": {"mode": "fixed", "xi": 5},
        "boundary": boundaries,
        "loading": {"step": 0.025, "end": 4},
    }


def bar_error(run: at1xi.Run, threshold: float = 1.8, share: float = 1.0) -> float:
    """The largest, as a part of the peak."""
    history, is_round = run.history, run.case["material"]["kinematics"] == "axisymmetric"
    exact = bar_stresses(np.interp(history["t"], *np.transpose(CYCLE)), 5000, threshold, share)
    found = history["reaction_top_y"] / (math.pi if is_round else 1)
    return float(np.abs(found - exact).max() / exact.max())


def localising_bar(cells_to_xi: int) -> dict[str, Any]:
    """In anti-plane shear, with ξ = 1 and Gc = 100. One row of cells yields a shade sooner."""
    size = 1 / cells_to_xi
    weak = f"{YIELD}*(1 - 0.002*exp(-((y - 3 - {size / 2})/{size / 2})**2))"
    return {
        "mesh": {
            "shape": "rectangle",
            "width": size,
            "height": 6,
            "size": size,
            "structured": True,
        },
        "material": SHEARED | {"yield_stress": weak, "toughness": 100},
        "length": {"mode": "fixed", "xi": 1},
        "boundary": [{"on": "bottom", "displacement": 0}, {"on": "top", "displacement": "t"}],
        "loading": {"step": 0.01, "end": 3, "stop_when_broken": False},
    }


def localised_stress(opening: np.ndarray) -> np.ndarray:
    """Alessi, Marigo and Vidoli's cohesive law, by the damage at the band's centre."""
    damage = np.linspace(0, 0.999, 10_000)
    openings = 3 * 100 * np.sqrt(damage) / (4 * SHEAR_YIELD * (1 - damage))
    return np.asarray(SHEAR_YIELD * (1 - np.interp(opening, openings, damage)) ** 2)


def localisation_error(run: at1xi.Run) -> float:
    """The largest, as a part of the yield stress."""
    history = run.history
    stress = history["reaction_top"] / run.case["mesh"]["width"]
    opening = history["t"] - 6 * stress / SHEAR
    return float(np.abs(stress - localised_stress(opening)).max() / SHEAR_YIELD)


def verify_bars(findings: Findings) -> None:
    folder = findings.folder / "plastic-bars"
    folder.mkdir(exist_ok=True)
    tables = {name: uniform_bar(name) for name in ("plane_stress", "axisymmetric", "3d")}
    tables |= {f"xi-over-{n}": localising_bar(n) for n in (10, 20, 40)}
    runs = run_all({n: written(own, folder / f"{n}.toml") for n, own in tables.items()}, folder)
    figure, (cycled, localised) = panels(1, 2)
    checks: list[Check] = []
    for name, run in runs.items():
        history = run.history
        if name.startswith("xi"):
            localised.plot(history["t"], history["reaction_top"] * int(name[8:]), label=name)
            checks.append(at_most(f"localised, h = {name}: error", localisation_error(run), 0.05))
        else:
            strains = np.interp(history["t"], *np.transpose(CYCLE))
            cycled.plot(strains, history["reaction_top_y"] / (math.pi if "axi" in name else 1), ".")
            checks.append(at_most(f"uniform, {name}: error", bar_error(run), 0.005))
        checks.append(at_most("  energy's imbalance", imbalance(history), 0.01))
    cycled.plot(strains, bar_stresses(strains, 5000, 1.8), "k", linewidth=0.8)
    localised.plot(openings := np.linspace(0, 3, 200), localised_stress(openings), "k:")
    cycled.set(xlabel="strain", ylabel="stress")
    localised.set(xlabel="displacement", ylabel="stress")
    localised.legend()
    findings.save("plastic-bars", figure)
    findings.judge("Plastic bars", checks)


def thick_tube(kinematics: str, folder: Path, size: float = 0.1) -> dict[str, Any]:
    """With radii 1 and 2, and no strain along it. A gauge follows its bore."""
    mesh: dict[str, Any] = {"file": str(folder.resolve() / "quarter.geo"), "size": size}
    held = [{"on": "left", "displacement_x": 0}, {"on": "bottom", "displacement_y": 0}]
    Path(mesh["file"]).write_text(QUARTER)
    if kinematics == "3d":
        mesh["extrude"] = 2 * size
        held.append({"on": ["back", "front"], "displacement_z": 0})
    bore: dict[str, Any] = {"on": "bore", "pressure": "t"}
    if kinematics == "axisymmetric":
        mesh = {"shape": "polygon", "corners": [[1, 0], [2, 0], [2, 0.4], [1, 0.4]], "size": size}
        held = [{"on": [1, 3], "displacement_y": 0}]
        bore |= {"on": 4, "name": "bore"}
    return {
        "mesh": mesh,
        "material": METAL | UNBREAKABLE | {"kinematics": kinematics},
        "length": {"mode": "fixed", "xi": 0.24},
        "boundary": [*held, bore],
        "loading": {"gauge": "displacement_bore_x", "gauge_step": 0.001, "end": 0.02},
    }


def punch(h_min: float) -> dict[str, Any]:
    """Half of a smooth one, 2 wide."""
    return {
        "mesh": {"shape": "rectangle", "width": 6, "height": 4, "size": 0.5},
        "material": METAL | UNBREAKABLE | {"kinematics": "plane_strain"},
        "length": {"mode": "fixed", "xi": 4 * h_min},
        "boundary": [
            {"on": "left", "displacement_x": 0},
            {"on": ["bottom", "right"], "displacement": 0},
            {"name": "punch", "segment": [[0, 4], [1, 4]], "displacement_y": "-t"},
        ],
        "loading": {"step": 0.002, "end": 0.04},
        "adapt": {"h_min": h_min},
    }


def torn_disc(h_min: float) -> dict[str, Any]:
    """Its rim has the field of the K at which the plastic zone is a unit across."""
    k = YIELD * math.sqrt(math.pi / 3)
    rim = f"{2 * k / SHEAR}*t*sqrt(sqrt(x**2 + y**2)/(2*pi))*sin(atan2(y, x)/2)"
    sides = [[-40, 0], [0, 0], [40, 0], [40, 40], [-40, 40]]
    return {
        "mesh": {"shape": "polygon", "corners": sides, "size": 5},
        "material": SHEARED | UNBREAKABLE,
        "length": {"mode": "fixed", "xi": 4 * h_min},
        "boundary": [{"on": 2, "displacement": 0}, {"on": [3, 4, 5], "displacement": rim}],
        "loading": {"step": 0.25, "end": 1},
        "adapt": {"h_min": h_min},
    }


def zone_diameters(run: at1xi.Run) -> tuple[float, float]:
    """Of the cells that have flowed in half of the body: by their area, and by their reach."""
    arrays = run.arrays()
    corners = arrays["points"][arrays["cells"][arrays["equivalent_plastic_strain"] > 0]]
    area = np.abs(signed_volumes(corners)).sum()
    return math.sqrt(8 * area / math.pi), float(corners[..., 0].mean(axis=1).max())


def verify_limits(findings: Findings) -> None:
    folder = findings.folder / "limit-loads"
    folder.mkdir(exist_ok=True)
    tables = {name: thick_tube(name, folder) for name in ("plane_strain", "axisymmetric", "3d")}
    tables |= {"punch": punch(0.01), "zone": torn_disc(0.005)}
    runs = run_all({n: written(own, folder / f"{n}.toml") for n, own in tables.items()}, folder)
    pressed, torn = runs.pop("punch"), runs.pop("zone")
    checks = [
        near(
            f"thick tube, {name}: limit pressure", run.history["load_factor"][-1], TUBE_LIMIT, 0.01
        )
        for name, run in runs.items()
    ]
    by_area, by_reach = zone_diameters(torn)
    checks += [
        near("Prandtl's punch", pressed.summary["peak_load"], (2 + math.pi) * SHEAR_YIELD, 0.03),
        at_most("  energy's imbalance", imbalance(pressed.history), 0.01),
        near("anti-plane zone: diameter by its area", by_area, 1, 0.05),
        near("  by its reach", by_reach, 1, 0.05),
        near("  J", torn.history["j_integral"][-1], YIELD**2 * math.pi / (6 * SHEAR), 0.02),
    ]
    figure, axes = panels(1, 2)
    for own, run, box in zip(
        axes, (pressed, torn), ([0, 4, 1.5, 4], [-0.5, 1.5, 0, 1]), strict=True
    ):
        arrays = run.arrays()
        strains = np.ma.log10(arrays["equivalent_plastic_strain"])
        own.tripcolor(*arrays["points"].T, arrays["cells"], facecolors=strains)
        own.triplot(*arrays["points"].T, arrays["cells"], color="black", linewidth=0.1)
        own.axis(box)
        own.set(aspect="equal", title="log of the plastic strain")
    findings.save("limit-loads", figure)
    findings.judge("Limit loads, and a plastic zone", checks)


def forces_across_remeshes(problem: at1xi.Problem, name: str, place: np.ndarray) -> list[float]:
    """A reaction's last value; after refining around a place; and after coarsening it again."""
    simulation = Simulation(problem, on_every_rank(base_mesh(problem, world()), world()), world())
    *_, last = simulation.steps()
    work, ledger, step = simulation.work, simulation.ledger, last.step
    forces, counts = [step.reactions[name]], [step.vertices]
    for expected in ([Cloud(place, step.xi_max, 2 * step.xi_max)], []):
        work.remesh(work.state.v, converged=True, settled=False, bulk=False, expected=expected)
        ledger.commit(again := ledger.attempt(Target(step.t)))
        forces.append(again.step.reactions[name])
        counts.append(again.step.vertices)
    assert counts[1] > max(counts[0], counts[2]), counts
    return [float(np.linalg.norm(force)) for force in forces]


def astm_j(history: dict[str, np.ndarray]) -> np.ndarray:
    """Of the bundled specimen before its crack grows, from its curve, as ASTM E1820 has it."""
    force, travel, x = history["reaction_pin_y"], history["t"], 0.5
    shape = (2 + x) * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x) / (1 - x) ** 1.5
    k = force / (25 * math.sqrt(50)) * shape
    plastic_area = history["external_work"] - force**2 * travel[1] / force[1] / 2
    return np.asarray(k**2 * (1 - 0.3**2) / 205e3 + (2 + 0.522 * (1 - x)) * plastic_area / 25**2)


def verify_ductile(findings: Findings) -> None:
    cases = {
        "finer": DUCTILE.changed({"adapt.h_min": 0.1}),
        "shorter-steps": DUCTILE.changed({"loading.step": 0.02}),
        "bundled": DUCTILE,
        "elastic": ELASTIC,
        "high-yield": ELASTIC.changed({"material.yield_stress": 1e5}),
    }
    runs = run_all(cases, findings.folder / "ductile")
    peaks, history = (
        {n: run.summary["peak_load"] for n, run in runs.items()},
        runs["bundled"].history,
    )
    top = int(history["reaction_pin_y"].argmax())
    problem = at1xi.load_case(DUCTILE.name, {"loading.end": 0.8})
    before, refined, coarsened = forces_across_remeshes(
        problem, "pin", np.array([[32.0, 0], [25, 14]])
    )
    checks = [
        near("the peak with half of h_min", peaks["finer"], peaks["bundled"], 0.02),
        near("  with half of the step", peaks["shorter-steps"], peaks["bundled"], 0.02),
        near("  with a very high yield stress", peaks["high-yield"], peaks["elastic"], 0.005),
        at_most("energy's imbalance", imbalance(history), 0.01),
        near(
            "J at the peak, against that from the curve",
            history["j_integral"][top],
            astm_j(history)[top],
            0.05,
        ),
        near("the force after refining", refined, before, 0.005),
        near("  and after coarsening", coarsened, refined, 0.005),
        near(
            "J of the brittle crack as it grows",
            runs["high-yield"].history["j_integral"][-1],
            80,
            0.05,
        ),
    ]
    findings.judge("The ductile compact-tension specimen", checks)
    figure, (curves, resistance, zone) = panels(1, 3)
    for name, run in runs.items():
        curves.plot(run.history["t"], run.history["reaction_pin_y"] / 1000, label=name)
        if "j_integral" in run.history:
            resistance.plot(
                *(run.history[n] for n in ("crack_growth", "j_integral")),
                ".-",
                color=curves.lines[-1].get_color(),
            )
    curves.set(xlabel="the pin's travel (mm)", ylabel="force (kN)")
    curves.legend()
    resistance.set(xlabel="the crack's growth (mm)", ylabel="J (N/mm)")
    arrays = runs["bundled"].arrays()
    strains = np.ma.log10(arrays["equivalent_plastic_strain"])
    zone.triplot(*arrays["points"].T, arrays["cells"], color="0.8", linewidth=0.2, zorder=0)
    drawn = zone.tripcolor(
        *arrays["points"].T, arrays["cells"], facecolors=strains, vmin=-4, vmax=-1
    )
    figure.colorbar(drawn, label="log of the plastic strain")
    zone.set(aspect="equal")
    findings.save("ductile", figure)


def verify_incompressible(findings: Findings) -> None:
    """Bending and Lamé's tube at ν near 1/2, and Griffith's load of a crack in such material."""
    folder = Path(__file__).parents[2] / "fixtures/cases"
    exact = {"plane": 0.16689, "adapted": 0.16669, "axisymmetric": 2.094, "3d": 0.15705}
    cases = {name: Case(str(folder / f"locking-{name}/case.toml")) for name in exact}
    for poisson in (0.35, 0.46, 0.4995):
        settings = CURVES_ONLY | {"material.poisson_ratio": poisson}
        cases[f"cracked-{poisson}"] = Case("semi-circular-bend", settings)
    runs = run_all(cases, findings.folder / "incompressible")
    checks = [
        near(f"{name}: strain energy", runs[name].history["strain_energy"][-1], energy, 0.01)
        for name, energy in exact.items()
    ]
    # Under forces K does not depend on ν, so Griffith's load goes as 1 / √(1 − ν²).
    usual = runs["cracked-0.35"].summary["peak_load"] * math.sqrt(1 - 0.35**2)
    for poisson in (0.46, 0.4995):
        found = runs[f"cracked-{poisson}"].summary
        griffith, bar = usual / math.sqrt(1 - poisson**2), found["peak_load_error"]
        what = f"semi-circular bend, ν = {poisson}: the peak, within its error bar"
        checks.append(near(what, found["peak_load"], griffith, bar / griffith))
    findings.judge("Nearly incompressible material", checks)
