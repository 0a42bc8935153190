"""Elastic energy densities, each split into a part that damage degrades and a part it keeps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import ufl

from ..errors import InputError
from . import Expr, principal
from .kinematics import KINEMATICS, Kinematics
from .principal import Principal, unless_negative
from .splits import SPLITS, Lame, stretched_squares

Arrays = Mapping[str, np.ndarray]
# The strain at which an elasticity of the user's own is asked for its stiffness.
_SLIGHT = 1e-6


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

    def shear_stiffness(self, shape: tuple[int, ...], moduli: Mapping[str, Expr]) -> Expr:
        """2ψ of a unit shear, which turns a stress into an energy. `shape` is that of ∇u."""
        unit = np.zeros(shape)
        unit[(0, 1) if len(shape) == 2 else 1] = 1
        return 2 * sum(self.energy_density(ufl.as_tensor(unit.tolist()), moduli))

    def uniaxial_modulus(self, moduli: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """M, for which ψ⁺ = f² / 2M under the stress f of a strength test, if that is known."""
        return None

    def stiffest(self, moduli: Arrays, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        """By cell, a and b such that ψ ≤ a/2 (tr ∇u)² + b/2 |∇u|², however damaged it is.

        Here b is the largest curvature of ψ near ∇u = 0, with each modulus at its greatest.
        """
        shape = (self.components, dimension) if self.components > 1 else (dimension,)
        greatest = {name: float(moduli[name].max(initial=0)) for name in self.moduli}

        def energy(gradient: np.ndarray) -> float:
            parts = self.energy_density(ufl.as_tensor((_SLIGHT * gradient).tolist()), greatest)
            return float(ufl.as_ufl(sum(parts))(())) / _SLIGHT**2

        units, like = np.eye(math.prod(shape)).reshape(-1, *shape), moduli["toughness"]
        if not len(like):
            return like, like
        mixed = [
            [energy(a + b) + energy(-a - b) - energy(a - b) - energy(b - a) for a in units]
            for b in units
        ]
        return np.zeros_like(like), np.full_like(like, np.linalg.eigvalsh(mixed).max() / 4)

    def wave_moduli(self, moduli: Arrays, dimension: int) -> dict[str, np.ndarray]:
        """ρ c² for each kind of wave in intact material."""
        return {"fastest": self.stiffest(moduli, dimension)[1]}


class Linear(Elasticity):
    """The built-in ones. They obey Hooke's law while intact, and their stress scales with u."""

    @abstractmethod
    def plane_compliance(self, moduli: Arrays) -> np.ndarray:
        """Voigt's, by cell, of a crack's surroundings: in xx, yy and xy, or else in xz and yz."""


class AntiPlane(Linear):
    """ψ = μ/2 |∇u|²."""

    moduli = ("shear_modulus",)

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return moduli["shear_modulus"] / 2 * ufl.inner(gradient, gradient), 0

    def uniaxial_modulus(self, moduli: Mapping[str, np.ndarray]) -> np.ndarray:
        return moduli["shear_modulus"]

    def stiffest(self, moduli: Arrays, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        return 0 * moduli["shear_modulus"], moduli["shear_modulus"]

    def wave_moduli(self, moduli: Arrays, dimension: int) -> dict[str, np.ndarray]:
        return {"shear": moduli["shear_modulus"]}

    def plane_compliance(self, moduli: Arrays) -> np.ndarray:
        return np.multiply.outer(1 / moduli["shear_modulus"], np.eye(2))


class Isotropic(Linear):
    """ψ = λ/2 (tr ε)² + μ ε:ε. Plane stress replaces λ by 2λμ / (λ + 2μ)."""

    moduli = ("youngs_modulus", "poisson_ratio")

    def __init__(self, kinematics: Kinematics, split: str) -> None:
        self.kinematics, self.split = kinematics, split
        self.components = kinematics.components

    def _lame(self, moduli: Mapping[str, Expr]) -> Lame:
        return _lame(moduli, self.kinematics.strained_directions)

    def _split(self, strain: Principal, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return SPLITS[self.split](strain, self._lame(moduli))

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return self.parts(gradient, 0, moduli)

    def parts(
        self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr]
    ) -> tuple[Expr, Expr]:
        return self._split(self.kinematics.principal_strains(gradient, transverse), moduli)

    def shear_stiffness(self, shape: tuple[int, ...], moduli: Mapping[str, Expr]) -> Expr:
        return moduli["youngs_modulus"] / (2 + 2 * moduli["poisson_ratio"])

    def uniaxial_modulus(self, moduli: Mapping[str, np.ndarray]) -> np.ndarray:
        return 1 / (2 * self.driving(1.0, 0.0, moduli))

    def stiffest(self, moduli: Arrays, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        """With a positive γ the star-convex split makes broken material stiffer in compression."""
        lam, mu, gamma, directions = self._lame(moduli)
        return np.maximum(lam + np.maximum(gamma, 0) * (lam + 2 * mu / directions), 0), 2 * mu

    def wave_moduli(self, moduli: Arrays, dimension: int) -> dict[str, np.ndarray]:
        lam, mu = self._lame(moduli)[:2]
        rayleigh = mu * _rayleigh_root(mu / (lam + 2 * mu))
        return {"dilatational": lam + 2 * mu, "shear": mu, "rayleigh": rayleigh}

    def plane_compliance(self, moduli: Arrays) -> np.ndarray:
        E, nu = self.kinematics.as_plane_stress(moduli["youngs_modulus"], moduli["poisson_ratio"])
        direct, of_poisson = np.diag([1, 1, 2]), [[0, -1, 0], [-1, 0, 0], [0, 0, 2]]
        return np.asarray(np.multiply.outer(1 / E, direct) + np.multiply.outer(nu / E, of_poisson))

    def driving(self, first: Expr, second: Expr, moduli: Mapping[str, np.ndarray]) -> np.ndarray:
        """ψ⁺ under two principal stresses. The third is 0, or what plane strain makes it."""
        E, nu = moduli["youngs_modulus"], moduli["poisson_ratio"]
        third = self.kinematics.third_stress(first, second, nu)
        stresses = np.array(np.broadcast_arrays(first, second, third))
        strains = ((1 + nu) * stresses - nu * stresses.sum(axis=0)) / E
        strain = principal.of_values(strains[: self.kinematics.strained_directions])
        return np.asarray(self._split(strain, moduli)[0])


class ThinSpectral(Isotropic):
    """The spectral split in plane stress, where the strain across the sheet depends on g.

    Minimising over that strain leaves the trace with the stiffnesses λ and 2μ in series. In
    tension damage degrades the first of them, and in compression the second.
    """

    def _split(self, strain: Principal, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        """ψ⁺ is the stored energy's derivative by g, in intact material."""
        lam, mu = _lame(moduli, directions=3)[:2]
        series = lam * mu / (lam + 2 * mu) ** 2 * unless_negative(strain.trace, 2 * mu, lam)
        degraded = mu * stretched_squares(strain, 2) + series * strain.trace**2
        return degraded, self._lame(moduli).energy(strain) - degraded

    def stored(self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr], g: Expr) -> Expr:
        lam, mu = _lame(moduli, directions=3)[:2]
        strain = self.kinematics.principal_strains(gradient, transverse)
        stretched = stretched_squares(strain, 2)
        series = g * lam * mu / unless_negative(strain.trace, g * lam + 2 * mu, lam + 2 * mu * g)
        return mu * (g * stretched + strain.square - stretched) + series * strain.trace**2


def _lame(moduli: Mapping[str, Expr], directions: int) -> Lame:
    """Of a solid, or with two directions of a thin sheet."""
    E, nu = moduli["youngs_modulus"], moduli["poisson_ratio"]
    lam = E * nu / ((1 + nu) * (1 - nu if directions == 2 else 1 - 2 * nu))
    return Lame(lam, E / (2 * (1 + nu)), moduli.get("gamma", 0), directions)


def _rayleigh_root(ratio: np.ndarray) -> np.ndarray:
    """(c_R / c_s)², from (c_s / c_d)². Newton's method climbs to the least root of his cubic."""
    x = np.zeros_like(ratio)
    for _ in range(12):
        cubic = x**3 - 8 * x**2 + (24 - 16 * ratio) * x - 16 * (1 - ratio)
        x = x - cubic / (3 * x**2 - 16 * x + 24 - 16 * ratio)
    return x


def built_in_elasticity(name: str, split: str) -> Elasticity:
    kinematics = KINEMATICS[name]
    if kinematics.opens:
        is_thin_spectral = kinematics.strained_directions == 2 and split == "spectral"
        return (ThinSpectral if is_thin_spectral else Isotropic)(kinematics, split)
    if split != "none":
        raise InputError(
            f"material.split: {split!r} is not supported with kinematics {name!r}; use 'none'"
        )
    return AntiPlane()
