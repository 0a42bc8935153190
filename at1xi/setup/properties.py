"""The material's and the length's coefficients, cell by cell."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS
from ..model.elasticity import AntiPlane, Isotropic
from ..model.laws import DamageLaw, Profile, peak_density
from ..model.length import calibrated_weights, intact_length
from ..model.splits import BY_PRINCIPAL
from ..problem import PROPERTIES, Material, Problem
from ..problem.expression import Value, coordinates, evaluate
from ..support.parallel import together
from .toughness import correction

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class CellProperties:
    """Each array has one value for each cell."""

    material: Arrays
    """By the keys of [material], and any coefficient that the split adds."""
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
    grain: np.ndarray | None = None
    """A − I, where the corrected toughness depends on the crack's direction."""

    @property
    def irwin_length(self) -> np.ndarray:
        return np.asarray(self.material["toughness"] / (2 * self.peak_density))

    def intactness(self, law: DamageLaw) -> Profile:
        return law.with_coefficients(self.of_law).intactness_function()


def critical_k_squared(problem: Problem, material: Arrays) -> np.ndarray:
    """E′ Gc, or 2 μ Gc in anti-plane shear. It is 0 for an elasticity of the user's own."""
    elasticity, toughness = problem.material.elasticity, material["toughness"]
    if isinstance(elasticity, AntiPlane):
        return np.asarray(2 * material["shear_modulus"] * toughness)
    if isinstance(elasticity, Isotropic):
        moduli: Any = material["youngs_modulus"], material["poisson_ratio"]
        return np.asarray(problem.kinematics.as_plane_stress(*moduli)[0] * toughness)
    return 0 * toughness


def zeta_of(problem: Problem) -> float:
    return calibrated_weights(1.0, 1.0)[1] if problem.length.calibration else problem.length.zeta


def cell_properties(problem: Problem, mesh: AdaptedMesh) -> CellProperties:
    """In this rank's cells. All ranks fail together."""
    with together(mesh.comm):
        return _cell_properties(problem, mesh)


def _cell_properties(problem: Problem, mesh: AdaptedMesh) -> CellProperties:
    material, law = problem.material, problem.material.damage_law
    values = {name: _material_property(problem, mesh, name) for name in material.given(*PROPERTIES)}
    if material.split in BY_PRINCIPAL and np.any(values["poisson_ratio"] < 0):
        material.refuse(
            "split",
            f"{material.split!r} is not convex for a negative poisson_ratio; use 'volumetric'",
        )
    k = values["toughness"] / law.normalisation
    at_strength = np.full_like(k, np.nan)
    if "strength" in values:
        at_strength = values["strength"] ** 2 / (2 * modulus(material, values))
    xi, alpha = _length_and_weight(problem, mesh, k, at_strength)
    elastic, peak, of_law = law.damage_thresholds(k, xi, at_strength)
    if material.split == "star_convex":
        values["gamma"] = _gamma(material, values, peak)
    properties = CellProperties(values, of_law, k, alpha, xi, xi, elastic, peak)
    if law.has_own_strength:
        _check_against_irwin_length(problem, properties)
    if problem.adapt.correct_toughness:
        # Gc / ξ stays as it is, and with it the strength.
        shrink, grain = correction(problem, mesh, xi, zeta_of(problem))
        xi = xi * shrink
        return replace(
            properties, k=k * shrink, alpha=alpha / shrink, xi_intact=xi, xi_finest=xi, grain=grain
        )
    if problem.length.calibration and problem.adapt.h_min:
        return replace(properties, xi_finest=xi * problem.adapt.h_min / mesh.sizes)
    return properties


def _length_and_weight(
    problem: Problem, mesh: AdaptedMesh, k: np.ndarray, at_strength: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ξ∞ and α. The case gives one of them, or else the strength that sets ξ∞."""
    length, zeta = problem.length, zeta_of(problem)
    if length.alpha is not None:
        alpha = _in_range(length.alpha, mesh.centroids, "length.alpha", (0, np.inf))
        return intact_length(k, alpha, zeta), alpha
    if length.calibration:
        alpha = calibrated_weights(mesh.sizes, k)[0]
        return intact_length(k, alpha, zeta), alpha
    if length.xi is not None:
        xi = _in_range(length.xi, mesh.centroids, "length.xi", (0, np.inf))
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
    elasticity = cast(Isotropic, material.elasticity)

    def driving_under_unit_compression(gamma: float) -> np.ndarray:
        return elasticity.driving(-1.0, 0.0, {**values, "gamma": np.full_like(peak, gamma)})

    # It is linear in γ.
    at_zero, at_one = driving_under_unit_compression(0), driving_under_unit_compression(1)
    gamma = (at_zero - peak / values["compressive_strength"] ** 2) / (at_zero - at_one)
    if np.any(gamma < -1 - 1e-9):
        tensile = np.sqrt(2 * modulus(material, values) * peak)[gamma.argmin()]
        material.refuse(
            "compressive_strength", f"must be at least the tensile strength, {tensile:.4g}"
        )
    return np.asarray(gamma)


def _owners(
    problem: Problem, mesh: AdaptedMesh, name: str
) -> Iterator[tuple[str, Value, np.ndarray]]:
    """Each key that gives the property, its value, and the cells in which that holds."""
    owners = [("material", getattr(problem.material, name))]
    owner = np.zeros(len(mesh.base.cells), int)
    for label, region in (problem.material.regions or {}).items():
        cells = mesh.base.find(label, (CELLS,), "material.regions").members
        if getattr(region, name) is not None:
            owner[cells] = len(owners)
            owners.append((f"material.regions.{label}", getattr(region, name)))
    for number, (key, value) in enumerate(owners):
        yield f"{key}.{name}", value, owner[mesh.base_cell] == number


def formulas(problem: Problem, mesh: AdaptedMesh) -> Iterator[tuple[str, Value, np.ndarray]]:
    """The same, for all of the material's properties that are not plain numbers."""
    for name in problem.material.given(*PROPERTIES):
        yield from (own for own in _owners(problem, mesh, name) if not isinstance(own[1], float))


def _material_property(problem: Problem, mesh: AdaptedMesh, name: str) -> np.ndarray:
    values = np.empty(len(mesh.cells))
    for key, value, own in _owners(problem, mesh, name):
        values[own] = _in_range(value, mesh.centroids[own], key, PROPERTIES[name])
    return values


def _in_range(value: Value, points: np.ndarray, key: str, span: tuple[float, float]) -> np.ndarray:
    values = evaluate(value, points, None, key)
    outside = (values <= span[0]) | (values >= span[1])
    if outside.any():
        at = int(outside.argmax())
        upper = f" and below {span[1]:g}" if np.isfinite(span[1]) else ""
        raise InputError(
            f"{key} is {values[at]:g} at {coordinates(points[at])}; "
            f"it must be above {span[0]:g}{upper} everywhere"
        )
    return values
