"""Splits of the isotropic energy λ/2 (tr ε)² + μ ε:ε into ψ⁺, which damage degrades, and ψ⁻.

They take UFL or arrays. In two dimensions, which is plane stress, λ is that of the plane.
"""

from collections.abc import Callable
from typing import NamedTuple

from . import Expr
from .principal import Principal, unless_negative


class Lame(NamedTuple):
    """`gamma` is the star-convex split's parameter."""

    lam: Expr
    mu: Expr
    gamma: Expr
    dimension: int

    def energy(self, strain: Principal) -> Expr:
        return self.lam / 2 * strain.trace**2 + self.mu * strain.square


Parts = tuple[Expr, Expr]


def _opening_and_closing(trace: Expr) -> Parts:
    return unless_negative(trace, trace**2, 0), unless_negative(trace, 0, trace**2)


def star_convex(strain: Principal, lame: Lame) -> Parts:
    """Vicentini and others (2024). With γ = 0 it is Amor's volumetric split."""
    opening, closing = _opening_and_closing(strain.trace)
    bulk = lame.lam + 2 * lame.mu / lame.dimension
    shear = lame.mu * (strain.square - strain.trace**2 / lame.dimension)
    return bulk / 2 * (opening - lame.gamma * closing) + shear, (
        1 + lame.gamma
    ) * bulk / 2 * closing


def stretched_squares(strain: Principal, dimension: int) -> Expr:
    """Σ ⟨εᵢ⟩₊²."""
    mixed = strain.largest**2
    if dimension == 3:
        mixed = unless_negative(strain.middle, strain.square - strain.smallest**2, mixed)
    return unless_negative(
        strain.smallest, strain.square, unless_negative(strain.largest, mixed, 0)
    )


def spectral(strain: Principal, lame: Lame) -> Parts:
    """Miehe's."""
    opening, closing = _opening_and_closing(strain.trace)
    stretched = stretched_squares(strain, lame.dimension)
    return lame.lam / 2 * opening + lame.mu * stretched, lame.lam / 2 * closing + lame.mu * (
        strain.square - stretched
    )


def no_tension(strain: Principal, lame: Lame) -> Parts:
    """Freddi and Royer-Carfagni's: ψ⁻ is the least energy of ε − P, for a crack's opening P ≥ 0."""
    lam, mu, whole = lame.lam, lame.mu, lame.energy(strain)
    # The stress along the largest strain, if nothing opened.
    pulled = lam * strain.trace + 2 * mu * strain.largest
    kept = unless_negative(pulled, whole - pulled**2 / (2 * (lam + 2 * mu)), whole)
    if lame.dimension == 3:
        young, poisson = mu * (3 * lam + 2 * mu) / (lam + mu), lam / (2 * (lam + mu))
        kept = unless_negative(
            strain.middle + poisson * strain.smallest, young / 2 * strain.smallest**2, kept
        )
    else:
        kept = unless_negative(
            pulled, 2 * mu * (lam + mu) / (lam + 2 * mu) * strain.smallest**2, whole
        )
    kept = unless_negative(strain.smallest, 0, kept)
    return whole - kept, kept


BY_PRINCIPAL = ("spectral", "no_tension")
SPLITS: dict[str, Callable[[Principal, Lame], Parts]] = {
    "none": lambda strain, lame: (lame.energy(strain), 0),
    "volumetric": star_convex,
    "spectral": spectral,
    "no_tension": no_tension,
    "star_convex": star_convex,
}
