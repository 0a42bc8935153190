"""Orthotropic elasticity, and a toughness that depends on direction."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import at1xi

from ..harness import CURVES_ONLY, Case, in_parallel, run_all
from ..scoring import Findings, at_least, at_most, near, panels
from . import kink, surfing

# E1, E2, ν12 and G12 of a sheet.
SHEET = (10.0, 1.0, 0.3, 0.5)
RATIOS = (1, 1.5, 3, 10)
# In degrees. The bundled plate's grain is at 30°, which an isotropic sheet's crack would not take.
_GRAIN = 30


def sih_release_rate(k: float, along_axis: int) -> float:
    """Of a crack along that axis of the SHEET, by Sih, Paris and Irwin (1965)."""
    E1, E2, nu, G = SHEET
    a11, a22 = (1 / E1, 1 / E2) if along_axis == 1 else (1 / E2, 1 / E1)
    root = math.sqrt(math.sqrt(a22 / a11) + (1 / G - 2 * nu / E1) / (2 * a11))
    return k**2 * math.sqrt(a11 * a22 / 2) * root


def sheet(axis_angle: float, **keys: float) -> at1xi.Material:
    E1, E2, nu, G = SHEET
    return at1xi.Material(
        kinematics="plane_stress",
        youngs_moduli=[E1, E2],
        poisson_ratios=[nu],
        shear_moduli=[G],
        axis_angle=axis_angle,
        **keys,  # type: ignore[arg-type]
    )


def verify_sih(findings: Findings) -> None:
    """The plate is 25 times as wide as its crack, which raises K by 0.1%."""
    E1, E2, nu, G = SHEET
    settings: dict[str, Any] = {"parameters.a": 2, "parameters.B": 1, "material.toughness": 1}
    settings |= {"material.youngs_modulus": None, "material.poisson_ratio": None}
    settings |= {"material.youngs_moduli": [E1, E2], "material.poisson_ratios": [nu]}
    settings |= {"material.shear_moduli": [G]} | CURVES_ONLY
    cases = {
        f"axis-{axis}": Case("centre-crack", settings | {"material.axis_angle": 90 * (axis - 1)})
        for axis in (1, 2)
    }
    checks = []
    for axis, run in enumerate(run_all(cases, findings.folder / "sih").values(), 1):
        k, summary = math.sqrt(2 * math.pi) / 100, run.summary
        exact, tip = sih_release_rate(k, axis) ** -0.5, summary["tips"][0]
        checks += [
            near(f"along axis {axis}: the peak load", summary["peak_load"], exact, 0.03),
            near("  that of the last run alone", summary["peak_load_of_this_run"], exact, 0.03),
            near("  K_I for a unit load", tip["K_I"] / tip["t"], k, 0.03),
        ]
    findings.judge("An orthotropic centre crack, with no numerics given", checks)


class Surf(NamedTuple):
    """`ratio` is toughness_across over toughness. The crack is at `angle` to the cells' grid."""

    ratio: float
    is_across: bool
    is_orthotropic: bool = False
    angle: float = 0.0
    structured: bool = True

    def __str__(self) -> str:
        cells = f"{self.angle:g}° to a grid" if self.structured else "on Netgen's cells"
        kind = "orthotropic" if self.is_orthotropic else "isotropic"
        return f"{'across' if self.is_across else 'along'}, ratio {self.ratio:g}, {kind}, {cells}"

    def problem(self) -> tuple[at1xi.Problem, np.ndarray, np.ndarray]:
        """The crack's own toughness is 1, and its own width is that of the plain surf."""
        stretch = self.ratio if self.is_across else 1
        cells = 4 * stretch / min(self.ratio, 1)
        plain = surfing.Surf("I", cells, self.angle, corrected=True, structured=self.structured)
        problem, start, direction = plain.problem()
        keys = {"toughness": 1 / stretch, "toughness_across": self.ratio / stretch}
        angle = self.angle + 90 * self.is_across
        material = replace(problem.material, axis_angle=angle, **keys)  # type: ignore[arg-type]
        length = replace(problem.length, xi=surfing.XI / stretch)
        problem = replace(problem, material=material, length=length)
        if self.is_orthotropic:

            def moved(axis: int) -> at1xi.Boundary:
                def value(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
                    return _sih_field(x - start[0] - t, y - start[1], 1 + self.is_across)[axis]

                name = f"displacement_{'xy'[axis]}"
                return at1xi.Boundary(problem.boundaries[0].on, **{name: value})  # type: ignore[arg-type]

            problem = replace(
                problem, material=sheet(angle, **keys), boundaries=[moved(0), moved(1)]
            )
        return problem, start, direction


def _sih_field(x: np.ndarray, y: np.ndarray, along_axis: int) -> np.ndarray:
    """u of a mode I tip in the SHEET that releases as much as the plain surf's."""
    E1, E2, nu, G = SHEET
    a11, a22 = (1 / E1, 1 / E2) if along_axis == 1 else (1 / E2, 1 / E1)
    s1, s2 = 1j * np.sqrt(-np.roots([a11, 1 / G - 2 * nu / E1, a22]) + 0j)
    k = math.sqrt(surfing.IMPOSED / sih_release_rate(1, along_axis))

    def part(s: complex) -> np.ndarray:
        return np.outer([a11 * s**2 - nu / E1, a22 / s - nu / E1 * s], np.sqrt(x + s * y))

    return np.asarray(
        k * math.sqrt(2 / math.pi) * ((s1 * part(s2) - s2 * part(s1)) / (s1 - s2)).real
    )


def surfed_toughness(surf: Surf) -> float:
    return surfing.steady(surfing.rates_of(*surf.problem()))


def verify_surfing(findings: Findings) -> None:
    surfs = [Surf(ratio, across) for ratio in (2, 0.5) for across in (False, True)]
    surfs += [Surf(2, across, structured=False) for across in (False, True)]
    surfs += [Surf(2, across, angle=20) for across in (False, True)]
    surfs += [Surf(2, across, is_orthotropic=True) for across in (False, True)]
    surfs += [Surf(5, False), Surf(5, False, angle=31), Surf(3, False, angle=17, structured=False)]
    found = in_parallel(surfed_toughness, surfs)
    checks = [near(f"{surf}: G / Gc", G, 1, 0.03) for surf, G in zip(surfs, found, strict=True)]
    findings.judge("Surfing along and across the grain", checks)


def verify_off_axis(findings: Findings) -> None:
    settings: dict[str, Any] = {"output.figures": False, "length.xi": 0.8, "adapt.h_min": 0.2}
    settings |= {"adapt.correct_toughness": True, "mesh.precracked": True, "mesh.size": 6}
    settings |= {"loading.crack_step": 4, "loading.end": 5, "loading.stop_below": 0.4}
    even = settings | {"material.youngs_moduli": [1000, 1000], "material.shear_moduli": [365]}
    cases = {f"{r}": Case("off-axis-plate", even | {"parameters.ratio": r}) for r in RATIOS}
    cases["wood"] = Case("off-axis-plate", settings | {"parameters.ratio": 10})
    runs = run_all(cases, findings.folder / "off-axis")
    figure, plots = panels(2, 3, height=3.4)
    plots.pop().set_axis_off()
    angles = []
    for axes, (name, run) in zip(plots, runs.items(), strict=True):
        fields, path = run.arrays(), max(run.crack_paths(), key=len)
        near_tip = path[(path[:, 0] > 33) & (path[:, 0] < 50)]
        angles.append(math.degrees(math.atan(np.polyfit(near_tip[:, 0], near_tip[:, 1], 1)[0])))
        axes.tripcolor(*fields["points"].T, fields["cells"], fields["v"], cmap="gray", vmin=0)
        axes.plot([0, 30], [75, 75], "r", [30, 99], [75, 115], "C0:")
        title = "orthotropic, ratio 10" if name == "wood" else f"ratio {name}"
        axes.set(title=f"{title}: {angles[-1]:.1f}°", aspect="equal", xlim=(0, 100), ylim=(55, 125))
    findings.save("off-axis", figure)
    findings.show("The crack's angle", ["Ratio", "Degrees"], zip(runs, angles, strict=True))
    findings.judge(
        "An off-axis plate",
        [
            at_most("with no grain, the crack's angle", abs(angles[0]), 1.5),
            at_least("its least rise from a ratio to the next", np.diff(angles[:-1]).min(), 1),
            near("its angle at a ratio of 10", angles[-2], _GRAIN, 0.05),
        ],
    )


def verify_kink(findings: Findings) -> None:
    ratios: list[float] = [10, 3, 6, 2]
    cases = {f"{r}": Case("off-axis-plate", CURVES_ONLY | {"parameters.ratio": r}) for r in ratios}
    runs, checks, rows = run_all(cases, findings.folder / "kink").values(), [], []
    for ratio, run, sharp in zip(ratios, runs, kink.critical_forces(ratios), strict=True):
        peak, error = run.summary["peak_load"], run.summary["peak_load_error"]
        checks.append(at_most(f"ratio {ratio}: its miss, in bars", abs(peak - sharp) / error, 2))
        if ratio <= 4:  # A stronger grain does not reach the accuracy, and says so.
            checks.append(near("  the peak load", peak, sharp, 0.03))
        rows.append((ratio, peak, error, sharp, run.summary["peak_load_of_this_run"]))
    findings.show("The plate's peak", ["Ratio", "Peak", "Error", "Sharp", "Last run"], rows)
    findings.judge("The off-axis plate with no numerics, against a sharp kink", checks)
