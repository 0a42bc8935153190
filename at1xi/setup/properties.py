"""The material's and the length's coefficients, cell by cell."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..model import tip_fields
from ..model.anisotropic import Anisotropic
from ..model.elasticity import Isotropic, Linear
from ..model.grain import Grain
from ..model.hardening import Hardening
from ..model.laws import DamageLaw, Profile, peak_density
from ..model.length import calibrated_weights, intact_length
from ..model.splits import BY_PRINCIPAL
from ..problem import PROPERTIES, Material, Problem
from ..problem.expression import Value
from ..problem.orthotropy import ORTHOTROPIC
from ..support.parallel import together
from .directions import grain_of, stiffness_coefficients
from .interfaces import Resistance, with_interfaces
from .owners import POSITIVE, in_range, owners
from .toughness import correction
from .yielding import hardening_of, work_at_strength

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class CellProperties:
    """Each array has one value for each cell."""

    material: Arrays
    """By the keys of [material], and the coefficients that the elasticity makes of them."""
    of_law: Arrays
    """The damage law's coefficients."""
    k: np.ndarray
    """Gc / c_v, corrected if the case asks for that."""
    alpha: np.ndarray
    xi_intact: np.ndarray
    xi_finest: np.ndarray
    """What `xi_intact` will be once the cell is refined to h_min."""
    elastic_density: np.ndarray
    peak_density: np.ndarray
    """The driving densities at the elastic limit and at the strength."""
    grain: Grain | None
    """None if the body is as tough in every direction, and has no interface."""
    interface: np.ndarray
    """The number, from 1, of the interface in whose band a cell lies; or 0."""
    metric: np.ndarray | None = None
    """A, if the toughness or its correction depends on the crack's direction."""
    hardening: Hardening | None = None
    """None if the body yields nowhere."""

    @property
    def irwin_length(self) -> np.ndarray:
        return np.asarray(self.material["toughness"] / (2 * self.peak_density))

    @property
    def narrowest(self) -> np.ndarray:
        """The `xi_finest` of a crack that runs the cheapest way."""
        return self.xi_finest * self.grain.least if self.grain else self.xi_finest

    @property
    def grain_ratio(self) -> np.ndarray:
        """Of the dearest crack's cost to the cheapest one's."""
        return self.grain.most / self.grain.least if self.grain else np.ones_like(self.k)

    def intactness(self, law: DamageLaw) -> Profile:
        return law.with_coefficients(self.of_law).intactness_function()


def critical_k_squared(problem: Problem, material: Arrays, ahead: np.ndarray) -> np.ndarray:
    """E′ Gc, or 2 μ Gc in anti-plane shear, for a crack that points `ahead`.

    It is 0 in a solid, and for an elasticity of the user's own.
    """
    elasticity, toughness = problem.material.elasticity, material["toughness"]
    if not isinstance(elasticity, Linear) or problem.dimension == 3:
        return 0 * toughness
    compliance = elasticity.plane_compliance(material)
    return np.asarray(tip_fields.k_squared_for_unit_g(compliance, ahead) * toughness)


def zeta_of(problem: Problem) -> float:
    return calibrated_weights(1.0, 1.0)[1] if problem.length.calibration else problem.length.zeta


def cell_properties(problem: Problem, mesh: AdaptedMesh) -> CellProperties:
    """In this rank's cells. All ranks fail together."""
    with together(mesh.comm):
        return _corrected(problem, mesh, _as_given(problem, mesh))


def uncorrected_properties(problem: Problem, mesh: AdaptedMesh) -> CellProperties:
    """The same with the user's own Gc and ξ, whatever the cells add to a crack's cost."""
    with together(mesh.comm):
        return _as_given(problem, mesh)


def _as_given(problem: Problem, mesh: AdaptedMesh) -> CellProperties:
    material, law = problem.material, problem.material.damage_law
    values, hardening = _material_values(problem, mesh), hardening_of(problem, mesh)
    k = values["toughness"] / law.normalisation
    at_strength = _at_strength(problem, values, hardening)
    xi, alpha = _length_and_weight(problem, mesh, k, at_strength)
    grain, interface = grain_of(problem, mesh, values["toughness"]), np.zeros(len(k), int)
    if problem.interfaces:  # A band has the ξ of the material that it lies in.
        strength = values["strength"] if law.has_own_strength else None
        bulk = Resistance(values["toughness"], strength, grain, interface)
        values["toughness"], strength, grain, interface = with_interfaces(problem, mesh, xi, bulk)
        values |= {} if strength is None else {"strength": strength}
        weakening = values["toughness"] / bulk.toughness
        k, alpha = k * weakening, alpha * weakening
        at_strength = _at_strength(problem, values, hardening)
    elastic, peak, of_law = law.damage_thresholds(k, xi, at_strength)
    if material.split == "star_convex":
        values["gamma"] = _gamma(material, values, peak)
    properties = CellProperties(
        values, of_law, k, alpha, xi, xi, elastic, peak, grain, interface, hardening=hardening
    )
    if law.has_own_strength:
        _check_against_irwin_length(problem, properties)
    if problem.length.calibration and problem.adapt.h_min:
        return replace(properties, xi_finest=xi * problem.adapt.h_min / mesh.sizes)
    return properties


def _corrected(problem: Problem, mesh: AdaptedMesh, given: CellProperties) -> CellProperties:
    """Gc / ξ stays as it is, and with it the strength. An interface is always corrected."""
    grain = given.grain
    if not (problem.adapt.correct_toughness or problem.interfaces):
        return replace(given, metric=grain.matrix()) if grain else given
    cells = (given.interface > 0) | bool(problem.adapt.correct_toughness)
    shrink, metric = correction(problem, mesh, given.xi_intact, zeta_of(problem), grain, cells)
    xi, k, alpha = given.xi_intact * shrink, given.k * shrink, given.alpha / shrink
    return replace(given, k=k, alpha=alpha, xi_intact=xi, xi_finest=xi, metric=metric)


def _material_values(problem: Problem, mesh: AdaptedMesh) -> dict[str, np.ndarray]:
    material, elasticity = problem.material, problem.material.elasticity
    names = material.given(*material.scalar_keys)
    values = {name: _material_property(problem, mesh, name) for name in names}
    if isinstance(elasticity, Anisotropic):
        values |= stiffness_coefficients(problem, mesh, elasticity)
    if material.split in BY_PRINCIPAL and np.any(values["poisson_ratio"] < 0):
        material.refuse(
            "split",
            f"{material.split!r} is not convex for a negative poisson_ratio; use 'volumetric'",
        )
    return values


def _at_strength(problem: Problem, values: Arrays, hardening: Hardening | None) -> np.ndarray:
    """The driving density; NaN if there is no strength."""
    if "strength" not in values:
        return np.full_like(values["toughness"], np.nan)
    strength = values["strength"]
    plastic = work_at_strength(problem, hardening, strength) if hardening else 0
    return np.asarray(strength**2 / (2 * modulus(problem.material, values)) + plastic)


def _length_and_weight(
    problem: Problem, mesh: AdaptedMesh, k: np.ndarray, at_strength: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ξ∞ and α. The case gives one of them, or else the strength that sets ξ∞."""
    length, zeta = problem.length, zeta_of(problem)
    if length.alpha is not None:
        alpha = in_range(length.alpha, mesh.centroids, "length.alpha", POSITIVE)
        return intact_length(k, alpha, zeta), alpha
    if length.calibration:
        alpha = calibrated_weights(mesh.sizes, k)[0]
        return intact_length(k, alpha, zeta), alpha
    if length.xi is not None:
        xi = in_range(length.xi, mesh.centroids, "length.xi", POSITIVE)
    else:
        xi = peak_density(problem.material.damage_law) * k / at_strength
    return xi, k * zeta / xi**2


def _check_against_irwin_length(problem: Problem, properties: CellProperties) -> None:
    longest = properties.irwin_length / 3
    if (too_long := properties.xi_intact > longest).any():
        # A shade less, so that the rounded figure is allowed.
        allowed = 0.999 * longest[too_long].min()
        problem.length.refuse(
            "xi",
            f"is too large for the {problem.material.law} law; it must be at most {allowed:.3g}, "
            "a third of the Irwin length",
        )


def modulus(material: Material, values: Arrays) -> np.ndarray:
    """M, for which ψ⁺ = f² / 2M under a uniaxial tension f; NaN for an elasticity of one's own."""
    known = material.elasticity.uniaxial_modulus(values)
    return np.full_like(values["toughness"], np.nan) if known is None else known


def _gamma(material: Material, values: Arrays, peak: np.ndarray) -> np.ndarray:
    """What makes a uniaxial compression reach the strength's ψ⁺ at the compressive strength."""
    elasticity = cast(Isotropic | Anisotropic, material.elasticity)

    def driving_under_unit_compression(gamma: float) -> np.ndarray:
        return elasticity.driving(0.0, -1.0, {**values, "gamma": np.full_like(peak, gamma)})

    # It is linear in γ.
    at_zero, at_one = driving_under_unit_compression(0), driving_under_unit_compression(1)
    gamma = (at_zero - peak / values["compressive_strength"] ** 2) / (at_zero - at_one)
    if np.any(gamma < -1 - 1e-9):
        tensile = np.sqrt(2 * modulus(material, values) * peak)[gamma.argmin()]
        material.refuse(
            "compressive_strength", f"must be at least the tensile strength, {tensile:.4g}"
        )
    return np.asarray(gamma)


def formulas(problem: Problem, mesh: AdaptedMesh) -> Iterator[tuple[str, Value, np.ndarray]]:
    """Each key of the material that is no plain number, its value, and the cells that take it."""
    for name in (*PROPERTIES, "toughness_across", *ORTHOTROPIC, "yield_stress"):
        for prefix, table, own in owners(problem, mesh, name):
            given = getattr(table, name)
            for value in given if isinstance(given, tuple) else [given]:
                if isinstance(value, str) or callable(value):
                    yield prefix + name, value, own


def _material_property(problem: Problem, mesh: AdaptedMesh, name: str) -> np.ndarray:
    values = np.empty(len(mesh.cells))
    for prefix, table, own in owners(problem, mesh, name):
        given = getattr(table, name)
        values[own] = in_range(given, mesh.centroids[own], prefix + name, PROPERTIES[name])
    return values
