"""The three-field energy. Every residual, Jacobian and stress is a derivative of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree

from . import Expr
from .elasticity import Elasticity, Isotropic
from .laws import Cohesive, DamageLaw

# The stiffness left in an AT2 bar at its strength. With this value, a pressure also squeezes an
# AT1 crack's soft flanks as much as it would squeeze sound material, so the volume is the true one.
_SOUND = 9 / 16
# Below this stiffness a cell is in a crack's core, and so full of the fluid.
_FLOODED = 0.01


def _below(g: Expr, limit: float) -> Expr:
    """It falls smoothly from 1 where g is 0, to 0 at the limit."""
    part = ufl.min_value(g / limit, 1)
    return 1 - part**2 * (3 - 2 * part)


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
    thermal: Expr = 0
    """The strain of free thermal expansion."""
    hoop: Expr = 0
    """u_r / r in a body of revolution."""
    pressure: Expr | None = None
    v_prev: Expr | None = None
    """Given if a pressure's fluid frees the cracks of the last step from the split's grip."""
    metric: Expr | None = None
    """A, where the corrected toughness depends on the crack's direction."""

    def _elastic(self, gradient: Expr) -> tuple[Expr, Expr]:
        """∇u and the strain across the plane, both less the thermal strain."""
        if len(gradient.ufl_shape) == 2:
            gradient = gradient - self.thermal * ufl.Identity(gradient.ufl_shape[0])
        return gradient, self.hoop - self.thermal

    def strain_density(self, gradient: Expr, v: Expr) -> Expr:
        """((1 − η) g(v) + η) ψ⁺ + ψ⁻."""
        eta = self.residual_stiffness
        g = (1 - eta) * self.law.degradation(v) + eta
        stored = self.elasticity.stored(*self._elastic(gradient), self.moduli, g)
        if self.v_prev is None:
            return stored
        # A split by principal strains takes the shear in a jagged row of open cells for
        # compression, and ties the faces together. A flooded crack resists only its closing.
        # With the present v in this weight, any compression beside a crack would widen it.
        flooded = _below(self.law.degradation(self.v_prev), _FLOODED)
        slippery = Isotropic(cast(Isotropic, self.elasticity).kinematics, "volumetric")
        freed = slippery.stored(*self._elastic(gradient), self.moduli, g)
        return (1 - flooded) * stored + flooded * freed

    def opening_density(self, gradient: Expr, v: Expr) -> Expr:
        """I div u, whose integral is the cracks' volume.

        I rises smoothly from 0 to 1 as g falls from `_SOUND` to 0, so a pressure has no part in
        sound material, nor in the faint damage that AT2 spreads everywhere.
        """
        return _below(self.law.degradation(v), _SOUND) * (ufl.tr(gradient) + self.hoop)

    def outflow_density(self, u: Expr, v: Expr) -> Expr:
        """div(I u), whose integral is what of the cracks' volume bulges out of the outline."""
        cracked = _below(self.law.degradation(v), _SOUND)
        return self.opening_density(ufl.grad(u), v) + ufl.dot(u, ufl.grad(cracked))

    def loaded_density(self, gradient: Expr, v: Expr) -> Expr:
        """The strain energy less the work of the pressure in the cracks."""
        work = 0 if self.pressure is None else self.pressure * self.opening_density(gradient, v)
        return self.strain_density(gradient, v) - work

    def driving_density(self, gradient: Expr, v: Expr) -> Expr:
        """g² ψ⁺: what the stress that drives damage would store in intact material."""
        degraded, _ = self.elasticity.parts(*self._elastic(gradient), self.moduli)
        return self.law.degradation(v) ** 2 * degraded

    def shear_stiffness(self, shape: tuple[int, ...]) -> Expr:
        """2ψ of a unit shear, which turns a stress into an energy whatever the elasticity."""
        if isinstance(self.elasticity, Isotropic):
            return self.moduli["youngs_modulus"] / (2 + 2 * self.moduli["poisson_ratio"])
        unit = np.zeros(shape)
        unit[(0, 1)[-len(shape) :]] = 1
        return 2 * sum(self.elasticity.energy_density(ufl.as_tensor(unit.tolist()), self.moduli))

    def slope_squared(self, v: Expr) -> Expr:
        """|∇v|², or ∇v · A ∇v."""
        slope = ufl.grad(v)
        return ufl.inner(slope, slope if self.metric is None else self.metric * slope)

    def surface_density(self, v: Expr, xi: Expr) -> Expr:
        """k (w(v) / ξ + ξ |∇v|²)."""
        return self.k * (self.law.dissipation(v) / xi + xi * self.slope_squared(v))

    def penalty_density(self, xi: Expr) -> Expr:
        """k ζ / ξ + α ξ − 2 √(k ζ α), as a square so that nothing cancels."""
        if self.alpha is None:
            return 0
        return (ufl.sqrt(self.k * self.zeta / xi) - ufl.sqrt(self.alpha * xi)) ** 2

    def quadrature_degree(self, v: Expr) -> int:
        """On linear cells everything but g(v) and w(v) is constant within a cell."""
        terms = self.law.degradation(v), self.law.dissipation(v)
        return int(
            min(
                4 if isinstance(self.law, Cohesive) else 6,
                max(2, *map(estimate_total_polynomial_degree, terms)),
            )
        )
