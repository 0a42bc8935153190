"""Elastic energy densities, each split into a part that damage degrades and a part it keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import ufl

from ..errors import InputError
from . import Expr


class Elasticity(ABC):
    """Subclass this for an elastic energy of your own. It must be convex in ∇u."""

    components: int = 1
    """1 for a scalar displacement out of the plane, 2 for a vector in it."""
    moduli: tuple[str, ...] = ()
    """Which of shear_modulus, youngs_modulus and poisson_ratio the material must give."""

    @abstractmethod
    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        """(ψ⁺, ψ⁻) as UFL of ∇u. The stored energy density is g(v) ψ⁺ + ψ⁻."""


class AntiPlane(Elasticity):
    """ψ = μ/2 |∇u|²."""

    moduli = ("shear_modulus",)

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return moduli["shear_modulus"] / 2 * ufl.inner(gradient, gradient), 0


@dataclass
class InPlane(Elasticity):
    """ψ = λ/2 (tr ε)² + μ ε:ε. Plane stress replaces λ by 2λμ / (λ + 2μ)."""

    plane_stress: bool
    split: str
    components = 2
    moduli = ("youngs_modulus", "poisson_ratio")

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        E, nu = moduli["youngs_modulus"], moduli["poisson_ratio"]
        mu = E / (2 * (1 + nu))
        lam = E * nu / ((1 + nu) * (1 - nu if self.plane_stress else 1 - 2 * nu))
        strain = ufl.sym(gradient)
        trace, square = ufl.tr(strain), ufl.inner(strain, strain)
        if self.split == "none":
            return lam / 2 * trace**2 + mu * square, 0

        # Zero strain counts as tension, so exactly one branch supplies the stiffness there.
        dilating = ufl.ge(trace, 0)
        opening = ufl.conditional(dilating, trace**2, 0)
        closing = ufl.conditional(dilating, 0, trace**2)
        if self.split == "volumetric":
            dimension = 2 if self.plane_stress else 3
            bulk = lam + 2 * mu / dimension
            return bulk / 2 * opening + mu * (square - trace**2 / dimension), bulk / 2 * closing
        stretched, squeezed = _principal_squares(strain)
        return lam / 2 * opening + mu * stretched, lam / 2 * closing + mu * squeezed


def _principal_squares(strain: Expr) -> tuple[Expr, Expr]:
    """Σ ⟨εᵢ⟩₊² and Σ ⟨εᵢ⟩₋² over the principal strains.

    Eigenvalues are needed only where their signs differ, and there they are distinct. Elsewhere
    the sums are ε:ε and 0, so nothing is singular at repeated eigenvalues or at zero strain.
    """
    mean, determinant = ufl.tr(strain) / 2, ufl.det(strain)
    square = ufl.inner(strain, strain)
    # The margin keeps the square root's derivatives from underflowing at vanishing strain.
    mixed = ufl.lt(determinant, -1e-150)
    radius = ufl.sqrt(ufl.conditional(mixed, mean**2 - determinant, 1))
    dilating = ufl.ge(mean, 0)
    return (
        ufl.conditional(mixed, (mean + radius) ** 2, ufl.conditional(dilating, square, 0)),
        ufl.conditional(mixed, (mean - radius) ** 2, ufl.conditional(dilating, 0, square)),
    )


def built_in_elasticity(kinematics: str, split: str) -> Elasticity:
    allowed = {"antiplane": ["none"], "plane_stress": ["none", "volumetric"]}.get(kinematics)
    if allowed is not None and split not in allowed:
        raise InputError(
            f"material.split: {split!r} is not supported with kinematics {kinematics!r}; "
            f"use {' or '.join(map(repr, allowed))}"
        )
    if kinematics == "antiplane":
        return AntiPlane()
    return InPlane(kinematics == "plane_stress", split)
