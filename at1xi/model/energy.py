"""The three-field energy. Every residual, Jacobian and stress is a derivative of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree

from . import Expr
from .elasticity import Elasticity
from .laws import DamageLaw


@dataclass(frozen=True)
class Model:
    """The laws and their coefficients on one mesh. `alpha` is None where ξ is fixed."""

    elasticity: Elasticity
    law: DamageLaw
    moduli: Mapping[str, Expr]
    k: Expr
    alpha: Expr | None
    zeta: Expr
    residual_stiffness: Expr

    def strain_density(self, gradient: Expr, v: Expr) -> Expr:
        """((1 − η) g(v) + η) ψ⁺ + ψ⁻."""
        degraded, kept = self.elasticity.energy_density(gradient, self.moduli)
        eta = self.residual_stiffness
        return ((1 - eta) * self.law.degradation(v) + eta) * degraded + kept

    def driving_density(self, gradient: Expr, v: Expr) -> Expr:
        """g² ψ⁺: what the stress that drives damage would store in intact material."""
        degraded, _ = self.elasticity.energy_density(gradient, self.moduli)
        return self.law.degradation(v) ** 2 * degraded

    def shear_stiffness(self, shape: tuple[int, ...]) -> Expr:
        """2ψ of a unit shear, which turns a stress into an energy whatever the elasticity."""
        unit = np.zeros(shape)
        unit[(0, 1)[-len(shape) :]] = 1
        return 2 * sum(self.elasticity.energy_density(ufl.as_tensor(unit.tolist()), self.moduli))

    def surface_density(self, v: Expr, xi: Expr) -> Expr:
        """k (w(v) / ξ + ξ |∇v|²)."""
        return self.k * (self.law.dissipation(v) / xi + xi * slope_squared(v))

    def penalty_density(self, xi: Expr) -> Expr:
        """k ζ / ξ + α ξ − 2 √(k ζ α), as a square so that nothing cancels."""
        if self.alpha is None:
            return 0
        return (ufl.sqrt(self.k * self.zeta / xi) - ufl.sqrt(self.alpha * xi)) ** 2

    def quadrature_degree(self, v: Expr) -> int:
        """On linear triangles everything but g(v) and w(v) is constant within a cell."""
        terms = self.law.degradation(v), self.law.dissipation(v)
        return int(min(6, max(2, *map(estimate_total_polynomial_degree, terms))))


def slope_squared(v: Expr) -> Expr:
    return ufl.inner(ufl.grad(v), ufl.grad(v))
