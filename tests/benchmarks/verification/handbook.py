"""Handbook formulas for standard specimens in plane strain. They use nothing of at1xi.

K is that of ASTM E399. The bend specimen's mouth opening is from Tada, Paris and Irwin, The Stress
Analysis of Cracks Handbook, for a span of four depths. Both are said to hold within 1%.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Specimen(NamedTuple):
    width: float
    thickness: float
    modulus: float
    poisson: float
    toughness: float

    @property
    def plane_modulus(self) -> float:
        return self.modulus / (1 - self.poisson**2)

    def _force(self, shape_factor: float) -> float:
        critical = math.sqrt(self.toughness * self.plane_modulus)
        return critical * self.thickness * math.sqrt(self.width) / shape_factor

    def compact_tension_force(self, a: float) -> float:
        x = a / self.width
        series = 0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4
        return self._force((2 + x) * series / (1 - x) ** 1.5)

    def bend_force(self, a: float) -> float:
        x = a / self.width
        series = 1.99 - x * (1 - x) * (2.15 - 3.93 * x + 2.7 * x**2)
        return self._force(6 * math.sqrt(x) * series / ((1 + 2 * x) * (1 - x) ** 1.5))

    def bend_opening(self, a: float, force: float) -> float:
        x = a / self.width
        series = 0.76 - 2.28 * x + 3.87 * x**2 - 2.04 * x**3 + 0.66 / (1 - x) ** 2
        return 24 * force * x * series / (self.thickness * self.plane_modulus)

    def bend_curve(self, a: float, last_a: float) -> np.ndarray:
        """Rows of mouth opening and force, as Griffith's crack grows between two depths."""
        depths = np.linspace(a, last_a, 100)
        rows = [
            (self.bend_opening(own, self.bend_force(own)), self.bend_force(own)) for own in depths
        ]
        return np.array([(0, 0), *rows])


def as_recorded(
    curve: np.ndarray, noise: float, seed: int, slack: float = 0, compliance: float = 0
) -> np.ndarray:
    """300 rows at even displacements. `noise` is a part of the peak force, and `slack` is taken up
    in a toe, below a tenth of that.
    """
    displacement, force = curve.T
    peak, is_rising = force.max(), np.arange(len(force)) <= force.argmax()
    displacement = np.maximum.accumulate(displacement + compliance * force) + slack
    toe = np.interp(0.1 * peak, force[is_rising], displacement[is_rising])
    even = np.linspace(0, displacement[-1], 300)
    forces = np.interp(even, displacement, force)
    forces = np.where(even < toe, 0.1 * peak * (even / toe) ** (toe / (toe - slack)), forces)
    return np.column_stack(
        [even, forces + noise * peak * np.random.default_rng(seed).normal(size=300)]
    )


def write(path: Path, rows: np.ndarray, heading: str = "displacement (mm)") -> None:
    np.savetxt(path, rows, "%.6g", ",", header=f"{heading},force (N)", comments="")
