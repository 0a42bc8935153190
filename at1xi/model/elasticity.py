"""Elastic energy densities, each split into a part that damage degrades and a part it keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import ufl

from ..errors import InputError
from . import Expr, principal
from .principal import Principal, unless_negative
from .splits import SPLITS, Lame, stretched_squares


class Elasticity(ABC):
    """Subclass this for an elastic energy of your own. It must be convex in ∇u."""

    components: int = 1
    """1 for a scalar displacement out of the plane, 2 for a vector in it, 3 in space."""
    moduli: tuple[str, ...] = ()
    """Which of shear_modulus, youngs_modulus and poisson_ratio the material must give."""

    @abstractmethod
    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        """(ψ⁺, ψ⁻) as UFL of ∇u. The stored energy density is g(v) ψ⁺ + ψ⁻."""

    def parts(
        self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr]
    ) -> tuple[Expr, Expr]:
        """The same, given also the elastic strain across the plane."""
        return self.energy_density(gradient, moduli)

    def stored(self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr], g: Expr) -> Expr:
        degraded, kept = self.parts(gradient, transverse, moduli)
        return g * degraded + kept


class AntiPlane(Elasticity):
    """ψ = μ/2 |∇u|²."""

    moduli = ("shear_modulus",)

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return moduli["shear_modulus"] / 2 * ufl.inner(gradient, gradient), 0


class Isotropic(Elasticity):
    """ψ = λ/2 (tr ε)² + μ ε:ε. Plane stress replaces λ by 2λμ / (λ + 2μ)."""

    moduli = ("youngs_modulus", "poisson_ratio")

    def __init__(self, kinematics: str, split: str) -> None:
        self.kinematics, self.split = kinematics, split
        self.components = 3 if kinematics == "3d" else 2

    def _lame(self, moduli: Mapping[str, Expr]) -> Lame:
        E, nu, thin = (
            moduli["youngs_modulus"],
            moduli["poisson_ratio"],
            self.kinematics == "plane_stress",
        )
        lam = E * nu / ((1 + nu) * (1 - nu if thin else 1 - 2 * nu))
        return Lame(lam, E / (2 * (1 + nu)), moduli.get("gamma", 0), 2 if thin else 3)

    def _principal(self, gradient: Expr, transverse: Expr) -> Principal:
        if self.components == 3:
            return principal.in_space(ufl.sym(gradient))
        return principal.in_plane(
            ufl.sym(gradient), None if self.kinematics == "plane_stress" else transverse
        )

    def _split(self, strain: Principal, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return SPLITS[self.split](strain, self._lame(moduli))

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return self.parts(gradient, 0, moduli)

    def parts(
        self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr]
    ) -> tuple[Expr, Expr]:
        return self._split(self._principal(gradient, transverse), moduli)

    def driving(self, first: Expr, second: Expr, moduli: Mapping[str, np.ndarray]) -> np.ndarray:
        """ψ⁺ under two principal stresses. The third is 0, or what plane strain makes it."""
        E, nu = moduli["youngs_modulus"], moduli["poisson_ratio"]
        third = nu * (first + second) * (self.kinematics == "plane_strain")
        stresses = np.array(np.broadcast_arrays(first, second, third))
        strains = ((1 + nu) * stresses - nu * stresses.sum(axis=0)) / E
        return np.asarray(
            self._split(principal.of_values(strains[: self._lame(moduli).dimension]), moduli)[0]
        )


class ThinSpectral(Isotropic):
    """The spectral split in plane stress, where the strain across the sheet depends on g.

    Minimising over that strain leaves the trace with the stiffnesses λ and 2μ in series. In
    tension damage degrades the first of them, and in compression the second.
    """

    def _lame_in_space(self, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return Isotropic("3d", "none")._lame(moduli)[:2]

    def _split(self, strain: Principal, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        """ψ⁺ is the stored energy's derivative by g, in intact material."""
        lam, mu = self._lame_in_space(moduli)
        series = lam * mu / (lam + 2 * mu) ** 2 * unless_negative(strain.trace, 2 * mu, lam)
        degraded = mu * stretched_squares(strain, 2) + series * strain.trace**2
        return degraded, self._lame(moduli).energy(strain) - degraded

    def stored(self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr], g: Expr) -> Expr:
        (lam, mu), strain = self._lame_in_space(moduli), self._principal(gradient, transverse)
        stretched = stretched_squares(strain, 2)
        series = g * lam * mu / unless_negative(strain.trace, g * lam + 2 * mu, lam + 2 * mu * g)
        return mu * (g * stretched + strain.square - stretched) + series * strain.trace**2


KINEMATICS = ("antiplane", "plane_strain", "plane_stress", "axisymmetric", "3d")


def built_in_elasticity(kinematics: str, split: str) -> Elasticity:
    if kinematics != "antiplane":
        thin = (kinematics, split) == ("plane_stress", "spectral")
        return (ThinSpectral if thin else Isotropic)(kinematics, split)
    if split != "none":
        raise InputError(
            f"material.split: {split!r} is not supported with kinematics 'antiplane'; use 'none'"
        )
    return AntiPlane()
