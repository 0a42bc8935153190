"""Damage laws: how the phase field v (1 intact, 0 broken) dissipates and softens."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from . import Expr

Profile = Callable[[np.ndarray], np.ndarray]


class Thresholds(NamedTuple):
    """By cell: the driving densities at the elastic limit and at the strength.

    `coefficients` are those that the law needs, by name, to have them.
    """

    elastic: np.ndarray
    peak: np.ndarray
    coefficients: Mapping[str, np.ndarray]


class DamageLaw(ABC):
    """Subclass this for a law of your own. The methods get UFL expressions and plain floats."""

    has_own_strength = False
    """Whether the strength is given beside ξ, and does not follow from it."""
    highest_quadrature_degree = 6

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

    def damage_thresholds(
        self, k: np.ndarray, xi: np.ndarray, at_strength: np.ndarray
    ) -> Thresholds:
        """`at_strength` is the driving density that the material's strength asks for."""
        return Thresholds(elastic_density(self) * k / xi, peak_density(self) * k / xi, {})

    def with_coefficients(self, coefficients: Mapping[str, Expr]) -> Self:
        """The law with the coefficients of its `Thresholds`, as arrays or as UFL."""
        return self

    def intactness_function(self) -> Profile:
        """v ↦ √g(v): the v at which AT1 is as soft. The last axis of v runs over the cells.

        The mesh is sized by this, as a cohesive crack opens while v is still near 1.
        """
        if type(self).degradation is DamageLaw.degradation:
            return lambda v: v
        # A user's law need not take arrays. The samples crowd near 1, where g may be steep.
        samples = 1 - np.linspace(1, 0, 400) ** 3
        table = np.sqrt([max(float(self.degradation(float(v))), 0) for v in samples])
        return lambda v: np.interp(v, samples, table)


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
    has_own_strength = True
    highest_quadrature_degree = 4

    def dissipation(self, v: Expr) -> Expr:
        return 1 - v**2

    def degradation(self, v: Expr) -> Expr:
        (p, a2, a3), d = SOFTENINGS[self.softening], 1 - v
        # At v = 0, a quadrature point's rounding must not make a fractional power fail.
        power = v**p if p == 2 else (v**2 + 1e-60) ** (p / 2)
        return power / (power + self.a1 * d * (1 + a2 * d + a3 * d**2))

    def damage_thresholds(
        self, k: np.ndarray, xi: np.ndarray, at_strength: np.ndarray
    ) -> Thresholds:
        return Thresholds(at_strength, at_strength, {"a1": 2 * k / (xi * at_strength)})

    def with_coefficients(self, coefficients: Mapping[str, Expr]) -> Self:
        return replace(self, **coefficients)

    def intactness_function(self) -> Profile:
        return lambda v: np.sqrt(self.degradation(v.clip(0, 1)))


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


def half_width(law: DamageLaw) -> float:
    """In ξ: how far from a crack its profile has w above a part in 500, and all but 0.2% of Gc."""
    v = 1 - np.linspace(1, 0, 401)[:-1] ** 2
    w = np.array([float(law.dissipation(float(own))) for own in v])
    return float(np.trapezoid(w[w > 2e-3] ** -0.5, v[w > 2e-3]))
