"""Surfing: the boundary follows a crack-tip field that glides along, and the crack keeps up.

The field is that of a tip which releases more than the toughness, so the crack runs ahead of it
until its own G, measured by the domain integral, has fallen to the toughness that it really has.
"""

import math
from typing import Any

import numpy as np

import at1xi
from at1xi import exact

from ..scoring import Check, Findings, near, panels

XI, TOUGHNESS, IMPOSED, MODULUS, POISSON = 1 / 32, 1.0, 1.25, 1000.0, 0.3
_WIDTH, _START = 1.75, 0.45


def release_rates(
    mode: str, cells_per_xi: int, travel: float = 0.5, stride: float = 0.025
) -> np.ndarray:
    """The tip's position and G, at each step. The field moves by `stride` in a step."""
    h = XI / cells_per_xi
    line = 0.5 + h / 2  # The middle of the row of cells that the initial crack breaks.

    def field(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
        if mode == "III":
            return exact.mode_iii_displacement(x - _START - t, y - line, IMPOSED, MODULUS)
        return exact.mode_i_displacement(x - _START - t, y - line, IMPOSED, MODULUS, POISSON)

    values: dict[str, Any] = {"displacement": field}
    elasticity: dict[str, Any] = {"shear_modulus": MODULUS}
    if mode == "I":
        values = {
            "displacement_x": lambda x, y, t: field(x, y, t)[0],
            "displacement_y": lambda x, y, t: field(x, y, t)[1],
        }
        elasticity = {
            "kinematics": "plane_strain", "youngs_modulus": MODULUS, "poisson_ratio": POISSON
        }  # fmt: skip
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(size=1 / 32, width=_WIDTH, structured=True),
        material=at1xi.Material(toughness=TOUGHNESS, **elasticity),
        length=at1xi.Length(xi=XI),
        cracks=[at1xi.Crack((0, 0.5), (_START, 0.5))],
        boundaries=[at1xi.Boundary(["left", "bottom", "right", "top"], **values)],
        loading=at1xi.Loading(step=stride, end=travel),
        adapt=at1xi.Adapt(h_min=h),
    )
    rates = []
    for step in at1xi.solve(problem):
        tip = float(step.mesh.coordinates.dat.data_ro[step.v.dat.data_ro < 0.1, 0].max())
        rates.append((tip, at1xi.energy_release_rate(step, (tip, line), (1, 0), 0.15, 0.4)))
    return np.array(rates)


def steady(rates: np.ndarray) -> float:
    return float(rates[len(rates) // 2 :, 1].mean())


def check(mode: str, cells_per_xi: int, G: float, rate: float | None = None) -> Check:
    expected = exact.discrete_toughness(TOUGHNESS, XI / cells_per_xi, XI)
    return near(f"mode {mode}, h = ξ/{cells_per_xi}: G / Gc", G, expected, 0.03, rate)


def verify(findings: Findings) -> None:
    figure, plots = panels(1, 2)
    checks = []
    for axes, mode, series in zip(plots, ("III", "I"), ((4, 8, 16), (4, 8)), strict=True):
        G: float | None = None
        for cells in series:
            rates = release_rates(mode, cells)
            before, G = G, steady(rates)
            rate = before and math.log2((before - TOUGHNESS) / (G - TOUGHNESS))
            checks.append(check(mode, cells, G, rate))
            if cells == 16:
                checks.append(near("the same, against Gc itself", G, TOUGHNESS, 0.05))
            (curve,) = axes.plot(*rates.T, ".-", label=f"h = ξ/{cells}")
            level = exact.discrete_toughness(TOUGHNESS, XI / cells, XI)
            axes.axhline(level, color=curve.get_color(), linestyle=":")
        axes.set(xlabel="tip position", ylabel="G / Gc", ylim=(0.95, 1.2))
        axes.set_title(f"mode {mode}; dotted: 1 + 3h / 8ξ")
        axes.legend()
    findings.judge("Surfing", checks)
    findings.save("surfing", figure)
    # Each accepted step freezes the wide damage around its tip, so longer strides freeze less.
    findings.show(
        "Mode III at h = ξ/16, in longer strides",
        ["Stride / ξ", "G / Gc"],
        [(n, steady(release_rates("III", 16, stride=n * XI))) for n in (2, 4)],
    )
