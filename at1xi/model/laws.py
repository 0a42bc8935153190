"""Damage laws: how the phase field v (1 intact, 0 broken) dissipates and softens."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from . import Expr


class DamageLaw(ABC):
    """Subclass this for a law of your own. The methods get UFL expressions and plain floats."""

    @abstractmethod
    def dissipation(self, v: Expr) -> Expr:
        """w(v), falling from w(0) = 1 to w(1) = 0."""

    def degradation(self, v: Expr) -> Expr:
        """g(v), rising from g(0) = 0 to g(1) = 1."""
        return v**2

    @property
    def normalisation(self) -> float:
        """c_v = 4 ∫₀¹ √w dv, which makes a crack cost Gc per unit length."""
        # v = 1 − s² takes the square-root singularity at v = 1 out of the integrand.
        nodes, weights = np.polynomial.legendre.leggauss(40)
        s = (nodes + 1) / 2
        w = np.array([float(self.dissipation(1 - float(point) ** 2)) for point in s])
        return float(4 * np.sum(weights * s * np.sqrt(w)))


class AT1(DamageLaw):
    """w = 1 − v: elastic up to a limit, with a crack profile of finite width."""

    normalisation = 8 / 3

    def dissipation(self, v: Expr) -> Expr:
        return 1 - v


class AT2(DamageLaw):
    """w = (1 − v)²: damage from the first load on, with an exponential crack profile."""

    normalisation = 2.0

    def dissipation(self, v: Expr) -> Expr:
        return (1 - v) ** 2


# The exponent p and the coefficients a2 and a3 of each softening curve.
SOFTENINGS = {
    "linear": (2, -0.5, 0),
    "exponential": (2.5, 0.1748, 0),
    "cornelissen": (2, 1.3868, 0.9106),
}


@dataclass(frozen=True)
class Cohesive(DamageLaw):
    """J.-Y. Wu's (J. Mech. Phys. Solids 103, 2017): w = 1 − v², and a g that fixes the strength.

    g = v^p / (v^p + a1 d (1 + a2 d + a3 d²)), with d = 1 − v and a1 = 4 M Gc / (π ξ∞ f²).
    """

    softening: str
    a1: Expr = 4.0
    normalisation = math.pi

    def dissipation(self, v: Expr) -> Expr:
        return 1 - v**2

    def degradation(self, v: Expr) -> Expr:
        (p, a2, a3), d = SOFTENINGS[self.softening], 1 - v
        # At v = 0, a quadrature point's rounding must not make a fractional power fail.
        power = v**p if p == 2 else (v**2 + 1e-60) ** (p / 2)
        return power / (power + self.a1 * d * (1 + a2 * d + a3 * d**2))


LAWS: dict[str, type[DamageLaw]] = {"AT1": AT1, "AT2": AT2}


def _uniform_density(law: DamageLaw, v: float) -> float:
    """g² ψ⁺ of a uniformly strained body, in units of k / ξ. It has g′ ψ⁺ = −k w′ / ξ."""
    step = 1e-9
    cost = law.dissipation(v - step) - law.dissipation(v)
    softening = law.degradation(v) - law.degradation(v - step)
    return float(law.degradation(v) ** 2 * cost / softening) if softening > 0 else 0.0


def peak_density(law: DamageLaw) -> float:
    """At the strength."""
    return max(_uniform_density(law, float(v)) for v in np.linspace(0.05, 1, 96))


def elastic_density(law: DamageLaw) -> float:
    """At the elastic limit, which may be 0."""
    density = _uniform_density(law, 1.0)
    return density if density > 1e-6 * peak_density(law) else 0.0


def intactness(law: DamageLaw, a1: np.ndarray | None) -> Callable[[np.ndarray], np.ndarray]:
    """v ↦ √g(v): the v at which AT1 is as soft. Its last axis runs over the cells of `a1`.

    The mesh is sized by this, as a cohesive crack opens while v is still near 1.
    """
    if type(law).degradation is DamageLaw.degradation:
        return lambda v: v
    if isinstance(law, Cohesive):
        return lambda v: np.sqrt(replace(law, a1=a1).degradation(v.clip(0, 1)))
    # A user's law need not take arrays.
    samples = 1 - np.linspace(1, 0, 400) ** 3
    table = np.sqrt([max(float(law.degradation(float(v))), 0) for v in samples])
    return lambda v: np.interp(v, samples, table)
