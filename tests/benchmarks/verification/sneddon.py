"""A pressurised crack of half-length or radius 1, against Sneddon and Griffith."""

import math
from typing import Any, NamedTuple

import numpy as np

import at1xi
from at1xi import Boundary

from ..harness import in_parallel
from ..scoring import Check, Findings, near

E, NU = 200.0, 0.25
_STIFFNESS = E / (1 - NU**2)


class Pressed(NamedTuple):
    kinematics: str = "plane_strain"
    law: str = "AT1"
    split: str = "none"

    def problem(self, xi: float) -> at1xi.Problem:
        is_penny = self.kinematics == "axisymmetric"
        strengths: dict[str, Any] = {}
        if self.law == "cohesive":  # Its Irwin length shrinks with ξ, towards Griffith's crack.
            strengths["strength"] = math.sqrt(_STIFFNESS / (4 * xi))
        if self.split == "star_convex":
            strengths["compressive_strength"] = 5 * math.sqrt(E / xi)
        return at1xi.Problem(
            mesh=at1xi.Rectangle(2, 40, 80),
            material=at1xi.Material(
                **self._asdict(), youngs_modulus=E, poisson_ratio=NU, toughness=1, **strengths
            ),
            length=at1xi.Length(xi=xi),
            cracks=[at1xi.Crack((-1, 40), (1, 40))],
            boundaries=[] if is_penny else [Boundary("left", displacement_x=0)],
            loading=at1xi.Loading(
                crack_step=xi * (6 if is_penny else 1), end=100, crack_pressure="t"
            ),
            adapt=at1xi.Adapt(xi / 6, correct_toughness=True, fineness=1.5),
            solver=at1xi.Solver(tolerance=1e-4),
        )

    def measure(self, xi: float) -> np.ndarray:
        """The model's volume for a unit pressure, and its critical pressure."""
        volume = peak = 0.0
        for step in at1xi.solve(self.problem(xi)):
            volume, peak = volume or (step.crack_volume or 0) / step.t, max(peak, step.t)
            if step.t < 0.99 * peak:
                break
        return np.array([volume, peak])

    def exact(self) -> tuple[float, float]:
        if self.kinematics == "axisymmetric":
            return 16 / (3 * _STIFFNESS), math.sqrt(math.pi * _STIFFNESS / 4)
        return math.pi / _STIFFNESS, math.sqrt(_STIFFNESS / math.pi)  # The model is a half.


def checks(pressed: Pressed) -> list[Check]:
    extrapolated = 2 * pressed.measure(0.02) - pressed.measure(0.04)
    rows = zip(("volume", "critical pressure"), extrapolated, pressed.exact(), strict=True)
    return [near(f"{', '.join(pressed)}: {what}", ours, exact, 0.03) for what, ours, exact in rows]


def verify(findings: Findings) -> None:
    cases = [Pressed(law=law) for law in ("AT1", "AT2", "cohesive")]
    cases += [Pressed(split=s) for s in ("volumetric", "spectral", "no_tension", "star_convex")]
    cases += [Pressed("axisymmetric"), Pressed("axisymmetric", "cohesive", "no_tension")]
    found = [check for own in in_parallel(checks, cases) for check in own]
    findings.judge("A pressurised crack, corrected and extrapolated in ξ", found)
