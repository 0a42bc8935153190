"""Damage laws: how the phase field v (1 intact, 0 broken) dissipates and softens."""

from abc import ABC, abstractmethod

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
