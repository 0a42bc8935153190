"""Paris lives, against the handbooks' K integrated. Those formulas use nothing of at1xi."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import at1xi

from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Check, Findings, at_least, at_most, near, panels
from .dynamics import draw_crack
from .grain import sih_release_rate
from .handbook import Specimen
from .standard_truth import critical_force

LAW = {"law": "paris", "coefficient": 1e-7, "exponent": 3, "ratio": 0.1}
# The bundled specimens are of PMMA.
_THIN, _THICK = math.sqrt(3000 * 0.35), math.sqrt(3000 / (1 - 0.35**2) * 0.35)


class Test(NamedTuple):
    """`share` is K over its critical value, for a crack of a length between `start` and `end`."""

    case: Case
    share: Callable[[float], float]
    toughness: float
    start: float
    end: float

    @property
    def life(self) -> float:
        law = at1xi.load_case(self.case.name, self.case.settings).fatigue
        assert law and law.coefficient and law.exponent and law.ratio is not None
        at_critical = law.coefficient * ((1 - law.ratio) * self.toughness) ** law.exponent
        last, power = brentq(lambda a: self.share(a) - 1, self.start, self.end), -law.exponent
        return float(quad(lambda a: self.share(a) ** power, self.start, last)[0] / at_critical)


def centre_crack(a: float, force: float = 400) -> Test:
    """Tada's secant formula."""

    def share(a: float) -> float:
        x = a / 50
        shape = (1 - 0.025 * x**2 + 0.06 * x**4) / math.sqrt(math.cos(math.pi * x / 2))
        return force / 300 * math.sqrt(math.pi * a) * shape / _THIN

    settings = {"fatigue": LAW, "parameters.a": a, "boundary.0.force_y": f"{force}*t"}
    return Test(Case("centre-crack", settings), share, _THIN, a, 49.9)


def compact_tension(a: float, force: float = 200) -> Test:
    critical = Specimen(50, 25, 3000, 0.35, 0.35).compact_tension_force
    settings = {"fatigue": LAW, "parameters.a": a, "fixture.0.displacement_y": None}
    case = Case("compact-tension", settings | {"fixture.0.force_y": force})
    return Test(case, lambda a: force / critical(a), _THICK, a, 49)


def bundled() -> Test:
    critical = Specimen(50, 12.5, 205000, 0.3, 16).compact_tension_force
    toughness = math.sqrt(205000 / 0.91 * 16)
    return Test(Case("fatigue-paris"), lambda a: 1e4 / critical(a), toughness, 15, 49)


def bend(a: float, force: float) -> Test:
    critical = Specimen(20, 10, 3000, 0.35, 0.35).bend_force
    settings = {"fatigue": LAW, "parameters.a": a, "fixture.0.displacement_y": None}
    case = Case("single-edge-bend", settings | {"fixture.0.force_y": -force})
    return Test(case, lambda a: force / critical(a), _THICK, a, 19)


def ring_crack(a: float, force: float) -> Test:
    """By sharp cracks in quartic cells, as Benthem and Koiter's formula is 3% low at a = 0.3 R."""
    depths = np.linspace(a, 7, 6)
    sizes = [{"R": 10, "c": 10 - own, "H": 30} for own in depths]
    forces = [critical_force("ring-cracked-bar", size, 3000, 0.35, 0.35) for size in sizes]
    log_force = CubicSpline(depths, np.log(forces))

    def share(a: float) -> float:
        return force / math.exp(log_force(a))

    settings = {"fatigue": LAW, "parameters.c": 10 - a, "boundary.0.displacement_y": None}
    case = Case("ring-cracked-bar", settings | {"boundary.0.force_y": force})
    return Test(case, share, _THICK, a, 7)


def quarter(a: float, force: float) -> Test:
    """Of the centre crack's plate, with the crack along a line of symmetry."""
    whole = centre_crack(a, force)
    settings = {
        "mesh.corners": [[0, 0], [a, 0], [50, 0], [50, 150], [0, 150]],
        "mesh.slits": None,
        "parameters": {"B": 3},
        "boundary": [
            {"on": 4, "force_y": force / 2},
            {"on": 2, "displacement_y": 0},
            {"on": 5, "displacement_x": 0},
        ],
    }
    return whole._replace(case=Case("centre-crack", {"fatigue": LAW} | settings))


def torn_strip(a: float, stress: float) -> Test:
    """An edge crack in anti-plane shear has K = τ √(2b tan(πa / 2b)) exactly."""
    corners = [[0, -6], [3, -6], [3, 6], [0, 6]]
    settings = {
        "parameters": None,
        "mesh": {"shape": "polygon", "corners": corners, "slits": [[[0, 0], [a, 0]]]},
        "material": {"shear_modulus": 50, "toughness": 1},
        "boundary": [{"on": 3, "traction": stress}, {"on": 1, "displacement": 0}],
    }

    def share(a: float) -> float:
        return stress * math.sqrt(6 * math.tan(math.pi * a / 6)) / 10

    return Test(Case("centre-crack", {"fatigue": LAW} | settings), share, 10, a, 2.99)


def checks_of(label: str, test: Test, run: at1xi.Run) -> list[Check]:
    life, error = run.summary["cycles_to_failure"], run.summary["cycles_to_failure_error"]
    return [
        near(label, life, test.life, 0.05),
        at_most("    its miss, in error bars", abs(life - test.life) / error, 2),
    ]


def verify(findings: Findings) -> None:
    steeper = compact_tension(20, 350)
    finer = centre_crack(20)
    tests = {
        # The method's constants were chosen on these three.
        "centre crack": centre_crack(20),
        "compact tension": compact_tension(25),
        "fatigue-paris": bundled(),
        "centre crack, short": centre_crack(10),
        "centre crack, nearly critical": centre_crack(25, 800),
        "a quarter of it": quarter(15, 400),
        "bend": bend(6, 90),
        "ring crack": ring_crack(3, 800),
        "anti-plane shear": torn_strip(1.8, 1.5),
        "compact tension, m = 4": steeper._replace(
            case=steeper.case.changed({"fatigue": LAW | {"exponent": 4, "ratio": 0.5}})
        ),
        "centre crack, accuracy 0.02": finer._replace(case=finer.case.changed({"accuracy": 0.02})),
    }
    findings.judge("Lives by Paris' law", _checks(tests, findings.folder))


def _checks(tests: dict[str, Test], folder: Path) -> list[Check]:
    cases = {f"paris-{n}": own.case.changed(CURVES_ONLY) for n, own in enumerate(tests.values())}
    runs = run_all(cases, folder).values()
    return [
        c for (label, t), r in zip(tests.items(), runs, strict=True) for c in checks_of(label, t, r)
    ]


def verify_grain(findings: Findings) -> None:
    """Only the critical K changes. Orthotropy would change K too, were the crack not short."""

    def changed(test: Test, toughness: float, settings: dict[str, Any]) -> Test:
        def share(a: float) -> float:
            return test.share(a) * test.toughness / toughness

        return test._replace(case=test.case.changed(settings), share=share, toughness=toughness)

    joint = {"interface": [{"segment": [[-50, 0], [50, 0]], "toughness": 0.35 / 4}]}
    grain = {"material.toughness_across": 1.0}
    sheet: dict[str, Any] = {"material.youngs_modulus": None, "material.poisson_ratio": None}
    sheet |= {"material.youngs_moduli": [30000, 3000], "material.poisson_ratios": [0.3]}
    sheet |= {"material.shear_moduli": [1500]}
    of_sheet = math.sqrt(3000 * 0.35 / sih_release_rate(1, 1))
    seam = {"interface": [{"segment": [[20, 0], [50, 0]], "toughness": 0.35 / 9}]}
    tests = {
        # The method's allowances for a grain were chosen on all but this one.
        "compact tension, glued": changed(compact_tension(20, 90), _THICK / 3, seam),
        "along a joint": changed(centre_crack(20, 200), _THIN / 2, joint),
        "along the grain": changed(centre_crack(20), _THIN, grain),
        "orthotropic": changed(centre_crack(6, 1600), of_sheet, sheet),
        "all three": changed(centre_crack(6, 800), of_sheet / 2, sheet | grain | joint),
    }
    findings.judge("Lives with a grain or a joint", _checks(tests, findings.folder / "grain-lives"))


def verify_hole(findings: Findings) -> None:
    """A hole draws the crack aside. A slit along half of its path must have the K found there."""
    holes = [[0, 13.75, 6.25], [0, -13.75, 6.25], [28, 9, 3.5]]
    case = Case("fatigue-paris", {"mesh.holes": holes, "parameters.P": 6000} | CURVES_ONLY)
    run = run_all({"paris-hole": case}, findings.folder)["paris-hole"]
    path = run.crack_paths()[0]
    path = np.vstack([[15, 0], path[path[:, 0] > 16][::6]])
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    end = int(np.searchsorted(along, 14))
    slit = case.changed({"mesh.slits": [[[-12.5, 0], *path[: end + 1].tolist()]], "fatigue": None})
    slit = slit.changed({"parameters.a": None, "accuracy": 0.1})
    static = run_all({"paris-slit": slit}, findings.folder)["paris-slit"]
    (tip,) = static.summary["tips"]
    is_known = run.history["delta_k"] > 0
    logs = run.history["crack_growth"][is_known], np.log(run.history["delta_k"][is_known])
    checks = [
        at_least("the crack's greatest distance from its line", np.abs(path[:, 1]).max(), 1),
        near("ΔK there", math.exp(np.interp(along[end], *logs)), 0.9 * tip["K_I"] / tip["t"], 0.02),
        at_most("K_II / K_I", abs(tip["K_II"] / tip["K_I"]), 0.05),
    ]
    findings.judge("Paris' law beside a hole", checks)
    figure, (axes,) = panels(1, 1)
    draw_crack(axes, run, "beside a hole")
    findings.save("paris-hole", figure)
