"""The material's and the length's coefficients, cell by cell."""

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from typing import cast

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS
from ..model.elasticity import Isotropic
from ..model.laws import elastic_density, peak_density
from ..model.length import calibrated_weights, intact_length
from ..model.splits import BY_PRINCIPAL
from ..problem import PROPERTIES, Material, Problem
from ..problem.expression import Value, coordinates, evaluate
from .toughness import correction


def zeta_of(problem: Problem) -> float:
    return calibrated_weights(1.0, 1.0)[1] if problem.length.calibration else problem.length.zeta


def cell_properties(problem: Problem, mesh: AdaptedMesh) -> dict[str, np.ndarray]:
    """The material's own, and k, alpha, xi_intact and xi_finest (ξ∞ once refined to h_min).

    peak_density and elastic_density are the driving densities at the strength and at the elastic
    limit. A law or a split may add a coefficient.
    """
    material, length, law = problem.material, problem.length, problem.material.damage_law
    values = {name: _material_property(problem, mesh, name) for name in material.given(*PROPERTIES)}
    if material.split in BY_PRINCIPAL and values["poisson_ratio"].min() < 0:
        material.refuse(
            "split",
            f"{material.split!r} is not convex for a negative poisson_ratio; use 'volumetric'",
        )
    k, zeta = values["toughness"] / law.normalisation, zeta_of(problem)
    peak, elastic = (
        (0.0, 0.0) if material.law == "cohesive" else (peak_density(law), elastic_density(law))
    )
    at_strength = (
        values["strength"] ** 2 / (2 * modulus(material, values))
        if "strength" in values
        else np.nan * k
    )
    if length.alpha is not None or length.calibration:
        if length.alpha is not None:
            alpha = _in_range(length.alpha, mesh.centroids, "length.alpha", (0, np.inf))
        else:
            alpha = calibrated_weights(mesh.sizes, k)[0]
        xi = intact_length(k, alpha, zeta)
    else:
        xi = (
            peak * k / at_strength
            if length.xi is None
            else _in_range(length.xi, mesh.centroids, "length.xi", (0, np.inf))
        )
        alpha = k * zeta / xi**2
    values |= {"peak_density": peak * k / xi, "elastic_density": elastic * k / xi}
    if material.law == "cohesive":
        values |= {
            "peak_density": at_strength,
            "elastic_density": at_strength,
            "a1": 2 * k / (xi * at_strength),
        }
        longest = values["toughness"] / (6 * values["peak_density"])
        if (xi > longest).any():
            length.refuse(
                "xi",
                "is too large for the cohesive law; it must be at most "
                f"{0.999 * longest[xi > longest].min():.3g}, a third of the Irwin length",
            )
    if material.split == "star_convex":
        values["gamma"] = _gamma(material, values)
    if problem.adapt.correct_toughness:
        # Gc / ξ stays as it is, and with it the strength.
        shrink, grain = correction(problem, mesh, xi, zeta)
        k, xi, alpha = k * shrink, xi * shrink, alpha / shrink
        if grain is not None:
            for i, j in combinations_with_replacement(range(grain.shape[1]), 2):
                values[grain_name(i, j)] = grain[:, i, j]
    finest = xi
    if length.calibration and problem.adapt.h_min:
        finest = xi * problem.adapt.h_min / mesh.sizes
    return values | {"k": k, "alpha": alpha, "xi_intact": xi, "xi_finest": finest}


def grain_name(i: int, j: int) -> str:
    """Of an entry of the corrected toughness's symmetric matrix."""
    return "grain_" + "".join(sorted("xyz"[i] + "xyz"[j]))


def modulus(material: Material, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """M, for which ψ⁺ = f² / 2M under a uniaxial tension f; NaN for an elasticity of one's own."""
    if isinstance(elasticity := material.elasticity, Isotropic):
        return 1 / (2 * elasticity.driving(1.0, 0.0, values))
    return (
        values["shear_modulus"]
        if material.kinematics == "antiplane"
        else np.nan * values["toughness"]
    )


def _gamma(material: Material, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """What makes a uniaxial compression reach the strength's ψ⁺ at the compressive strength."""
    elasticity = cast(Isotropic, material.elasticity)
    plain, one = (
        elasticity.driving(-1.0, 0.0, {**values, "gamma": g + 0 * values["toughness"]})
        for g in (0, 1)
    )
    gamma = (plain - values["peak_density"] / values["compressive_strength"] ** 2) / (plain - one)
    if gamma.min() < -1 - 1e-9:
        tensile = np.sqrt(2 * modulus(material, values) * values["peak_density"])[gamma.argmin()]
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
