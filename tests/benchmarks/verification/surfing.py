"""Surfing: the boundary follows a crack-tip field that glides along, and the crack keeps up.

The field is that of a tip which releases more than the toughness, so the crack runs ahead of it
until its own G, measured by the domain integral, has fallen to the toughness that it really has.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

import at1xi
from at1xi import exact

from ..harness import in_parallel
from ..scoring import Check, Findings, near, panels

XI, TOUGHNESS, IMPOSED, MODULUS, POISSON = 1 / 32, 1.0, 1.25, 1000.0, 0.3
# To the grid; at −45° a crack crosses every diagonal. The constants were not set on the odd ones.
_ANGLES = (0, 7, 13, 20, 27, 33, 41, 45, -7, -13, -23, -31, -39, -45)


class Surf(NamedTuple):
    """`angle` is between the crack and the grid, in degrees. The field moves `stride` in a step."""

    mode: str
    cells_per_xi: float
    angle: float = 0.0
    corrected: bool = False
    zeta: float | None = 9.36
    travel: float = 0.4
    stride: float = 0.025
    structured: bool = True
    mirrored: bool = False
    """The upper half alone, on a plane of symmetry."""

    def problem(self) -> tuple[at1xi.Problem, np.ndarray, np.ndarray]:
        """Also where the tip starts, and the way that it goes."""
        h, turn = XI / self.cells_per_xi, math.radians(self.angle)
        axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        width, height = np.ceil(32 * (1 + 0.6 * np.abs(axes[0]))) / 32
        # Along the grid, that is the middle of the row of cells that the initial crack breaks.
        start = np.array([0.45, 0.5 + h / 2 if self.angle >= 0 else height - 0.5 + h / 2])
        sides, mirror = ["left", "bottom", "right", "top"], []
        if self.mirrored:
            start[1], height = 0, height / 2
            held = {"displacement_y" if self.mode == "I" else "displacement": 0}
            sides, mirror = ["right", "top"], [at1xi.Boundary("bottom", **cast(Any, held))]

        def field(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
            along, across = axes @ (np.array([x, y]) - start[:, None])
            if self.mode == "III":
                return exact.mode_iii_displacement(along - t, across, IMPOSED, MODULUS)
            return np.asarray(
                axes.T @ exact.mode_i_displacement(along - t, across, IMPOSED, MODULUS, POISSON)
            )

        values: dict[str, Any] = {"displacement": field}
        elasticity: dict[str, Any] = {"shear_modulus": MODULUS}
        if self.mode == "I":
            values = {
                "displacement_x": lambda x, y, t: field(x, y, t)[0],
                "displacement_y": lambda x, y, t: field(x, y, t)[1],
            }
            elasticity = {
                "kinematics": "plane_strain", "youngs_modulus": MODULUS, "poisson_ratio": POISSON
            }  # fmt: skip
        problem = at1xi.Problem(
            mesh=at1xi.Rectangle(1 / 32, width, height, structured=self.structured),
            material=at1xi.Material(toughness=TOUGHNESS, **elasticity),
            length=at1xi.Length(xi=XI, zeta=self.zeta) if self.zeta else at1xi.Length("fixed", XI),
            cracks=[at1xi.Crack(tuple(start - 0.7 * axes[0]), tuple(start))],
            boundaries=[at1xi.Boundary(sides, **values), *mirror],
            loading=at1xi.Loading(step=self.stride, end=self.travel),
            adapt=at1xi.Adapt(h_min=h, correct_toughness=self.corrected),
        )
        return problem, start, axes[0]


def release_rates(surf: Surf) -> np.ndarray:
    """At each step: how far the tip has come, G, the energy dissipated, and the vertices."""
    return rates_of(*surf.problem(), halves=1 + surf.mirrored)


def rates_of(
    problem: at1xi.Problem, start: np.ndarray, direction: np.ndarray, halves: int = 1
) -> np.ndarray:
    rows = []
    for step in at1xi.solve(problem):
        core = step.mesh.coordinates.dat.data_ro[step.v.dat.data_ro < 0.1]
        come = float(((core - start) @ direction).max())
        G = at1xi.energy_release_rate(step, start + come * direction, direction, 0.15, 0.4)
        dissipated = step.energies.surface + step.energies.penalty
        rows.append((come, halves * G, halves * dissipated, step.vertices))
    return np.array(rows)


def steady(rates: np.ndarray) -> float:
    return float(rates[len(rates) // 2 :, 1].mean())


def wake_energy(rates: np.ndarray) -> float:
    """What each unit of length really adds to the dissipated energy."""
    late = rates[len(rates) // 3 :]
    return float(np.polyfit(late[:, 0], late[:, 2], 1)[0])


def check(surf: Surf, rates: np.ndarray) -> Check:
    label, G = f"mode {surf.mode}, h = ξ/{surf.cells_per_xi}", steady(rates)
    if surf.corrected:
        mesh = "a grid" if surf.structured else "Netgen's cells"
        mesh += " on a mirror" * surf.mirrored
        within = 0.03 if surf.cells_per_xi < 8 else 0.015
        return near(
            f"{label}, corrected, at {surf.angle:g}° to {mesh}: G / Gc", G, TOUGHNESS, within
        )
    # Bounds freeze a wider wake behind a mode III tip than the formula's optimal profile.
    if surf.mode == "III":
        return near(f"{label}: G against its wake's energy", G, wake_energy(rates), 0.03)
    formula = exact.discrete_toughness(TOUGHNESS, XI / surf.cells_per_xi, XI)
    return near(f"{label}: G against 1 + 3h / 8ξ", G, formula, 0.03)


def verify(findings: Findings) -> None:
    surfs = [Surf("I", 8, angle, corrected=True) for angle in (0, 20, 45, -45)]
    surfs += [Surf("I", 4, angle, corrected=True) for angle in _ANGLES]
    surfs += [Surf("I", 4, angle, corrected=True, structured=False) for angle in (0, 20)]
    surfs += [Surf("I", 4, corrected=True, structured=g, mirrored=True) for g in (True, False)]
    surfs += [Surf("III", n) for n in (16, 8, 4)] + [Surf("I", n) for n in (8, 4)]
    rates = dict(zip(surfs, in_parallel(release_rates, surfs), strict=True))
    findings.judge("Surfing", [check(surf, own) for surf, own in rates.items()])
    findings.show(
        "Mode III against the formula",
        ["h", "G / Gc", "1 + 3h / 8ξ", "Excess"],
        [
            (f"ξ/{surf.cells_per_xi}", G, formula, f"{G / formula - 1:+.1%}")
            for surf, own in rates.items()
            if surf.mode == "III"
            for G, formula in [(steady(own), exact.discrete_toughness(1, 1, surf.cells_per_xi))]
        ],
    )
    figure, plots = panels(1, 2)
    for surf, own in rates.items():
        if not surf.corrected:
            plots[0].plot(*own[:, :2].T, ".-", label=f"mode {surf.mode}, ξ/{surf.cells_per_xi}")
    for cells in (4, 8):
        on_grid = (surf for surf in rates if surf == Surf("I", cells, surf.angle, corrected=True))
        by_angle = sorted((surf.angle, steady(rates[surf])) for surf in on_grid)
        plots[1].plot(*np.transpose(by_angle), "o-", label=f"mode I, ξ/{cells}")
    labels = {"as it is": "growth", "corrected": "angle to the grid"}
    for axes, (title, label) in zip(plots, labels.items(), strict=True):
        axes.set(title=title, xlabel=label, ylabel="G / Gc", ylim=(0.9, 1.2))
        axes.legend(fontsize="small", ncols=2)
    findings.save("surfing", figure)
