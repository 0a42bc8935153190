"""The three-field energy. Every residual, Jacobian and stress is a derivative of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import ufl
from ufl.algorithms import estimate_total_polynomial_degree

from . import Expr
from .coupling import PlasticWork, Substitute
from .elasticity import Elasticity
from .kinematics import ElasticStrain, Kinematics, Motion
from .laws import DamageLaw

# A density of energy or of work, from the motion and the phase field.
Density = Callable[[Motion, Expr], Expr]


@dataclass(frozen=True)
class Additions:
    """What the problem's physics put into the energy."""

    free_strains: Sequence[Expr] = ()
    substitutes: Sequence[Substitute] = ()
    energies: Sequence[Density] = ()
    works: Sequence[Density] = ()
    """Of loads, so linear in u."""
    toughness_factor: Expr = 1
    plastic_work: PlasticWork = PlasticWork()


@dataclass(frozen=True)
class Model:
    """The laws and their coefficients on one mesh. `alpha` is None where ξ is fixed."""

    kinematics: Kinematics
    elasticity: Elasticity
    law: DamageLaw
    moduli: Mapping[str, Expr]
    k: Expr
    alpha: Expr | None
    zeta: Expr
    residual_stiffness: Expr
    metric: Expr | None = None
    """A, where the toughness, or its correction, depends on the crack's direction."""
    added: Additions = Additions()

    def _elastic(self, motion: Motion) -> ElasticStrain:
        strain = ElasticStrain(motion.gradient, motion.hoop)
        for free in self.added.free_strains:
            strain = self.kinematics.less(strain, free)
        return strain

    def strains(self, motion: Motion) -> list[Expr]:
        """The elastic strain, as Mandel's vector."""
        return self.kinematics.mandel_strain(*self._elastic(motion))

    def degradation(self, v: Expr) -> Expr:
        """(1 − η) g(v) + η."""
        eta = self.residual_stiffness
        return (1 - eta) * self.law.degradation(v) + eta

    def strain_density(self, motion: Motion, v: Expr) -> Expr:
        """((1 − η) g(v) + η) ψ⁺ + ψ⁻, and any energy that a physics stores."""
        g = self.degradation(v)
        stored = self.elasticity.stored(*self._elastic(motion), self.moduli, g)
        for other, share in self.added.substitutes:
            instead = other.stored(*self._elastic(motion), self.moduli, g)
            stored = (1 - share) * stored + share * instead
        return stored + sum(term(motion, v) for term in self.added.energies)

    def plastic_density(self, v: Expr) -> Expr:
        driving, rest = self.added.plastic_work
        return self.degradation(v) * driving + rest

    def loaded_density(self, motion: Motion, v: Expr) -> Expr:
        """The strain energy and the plastic work, less the work of the physics' loads."""
        done = sum(work(motion, v) for work in self.added.works)
        return self.strain_density(motion, v) + self.plastic_density(v) - done

    def degraded_density(self, motion: Motion, v: Expr) -> Expr:
        """g ψ⁺."""
        degraded, _ = self.elasticity.parts(*self._elastic(motion), self.moduli)
        return self.law.degradation(v) * degraded

    def driving_density(self, motion: Motion, v: Expr) -> Expr:
        """g² ψ⁺: what the stress that drives damage would store in intact material.

        Plastic work counts with it.
        """
        degraded, _ = self.elasticity.parts(*self._elastic(motion), self.moduli)
        return self.law.degradation(v) ** 2 * (degraded + self.added.plastic_work.driving)

    def slope_squared(self, v: Expr) -> Expr:
        """|∇v|², or ∇v · A ∇v."""
        slope = ufl.grad(v)
        return ufl.inner(slope, slope if self.metric is None else self.metric * slope)

    def surface_density(self, v: Expr, xi: Expr) -> Expr:
        """k (w(v) / ξ + ξ |∇v|²), at the material's own toughness."""
        return self.k * (self.law.dissipation(v) / xi + xi * self.slope_squared(v))

    def length_density(self, v: Expr) -> Expr:
        """2 √w |∇v| / c_v, whose integral is a crack's size, however wide or dear that is."""
        root = ufl.sqrt(abs(self.law.dissipation(v)) * ufl.inner(ufl.grad(v), ufl.grad(v)))
        return 2 * root / self.law.normalisation

    def penalty_density(self, xi: Expr) -> Expr:
        """k ζ / ξ + α ξ − 2 √(k ζ α), as a square so that nothing cancels."""
        if self.alpha is None:
            return 0
        return (ufl.sqrt(self.k * self.zeta / xi) - ufl.sqrt(self.alpha * xi)) ** 2

    def cost(self, density: Expr) -> Expr:
        """Either of those two at the present toughness. ξ's closed form stays, as both scale."""
        return self.added.toughness_factor * density


def quadrature_degree(law: DamageLaw, v: Expr) -> int:
    """On linear cells everything but g(v) and w(v) is constant within a cell."""
    needed = map(estimate_total_polynomial_degree, (law.degradation(v), law.dissipation(v)))
    return int(min(law.highest_quadrature_degree, max(2, *needed)))
