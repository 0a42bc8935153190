"""The material's and the length's coefficients, cell by cell."""

import numpy as np

from ..errors import InputError
from ..mesh import geometry
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS
from ..model.length import calibrated_weights, intact_length
from ..problem import PROPERTIES, Problem
from ..problem.expression import Value, evaluate
from .symmetry import distance_from_mirrors

# The mean width of a crack's row of broken cells, in cell sizes, as `make verify` measures it.
_ROW_WIDTH = 1.0


def zeta_of(problem: Problem) -> float:
    return calibrated_weights(1.0, 1.0)[1] if problem.length.calibration else problem.length.zeta


def cell_properties(problem: Problem, mesh: AdaptedMesh) -> dict[str, np.ndarray]:
    """The moduli, toughness, k, alpha, xi_intact and xi_finest (ξ∞ once refined to h_min)."""
    material, length = problem.material, problem.length
    values = {name: _material_property(problem, mesh, name) for name in material.given(*PROPERTIES)}
    if material.split == "spectral" and values["poisson_ratio"].min() < 0:
        raise InputError(
            "material.split: 'spectral' is not convex for a negative poisson_ratio; "
            "use 'volumetric'"
        )
    k, zeta = values["toughness"] / material.damage_law.normalisation, zeta_of(problem)
    if length.xi is not None:
        xi = _in_range(length.xi, mesh.centroids, "length.xi", (0, np.inf))
        alpha = k * zeta / xi**2
    else:
        if length.alpha is not None:
            alpha = _in_range(length.alpha, mesh.centroids, "length.alpha", (0, np.inf))
        else:
            alpha = calibrated_weights(mesh.sizes, k)[0]
        xi = intact_length(k, alpha, zeta)
    if problem.adapt.correct_toughness:
        # Gc / ξ stays as it is, and with it the strength.
        shrink = np.maximum(1 - _excess_length(problem, mesh, xi) / xi, 0.5)
        k, xi, alpha = k * shrink, xi * shrink, alpha / shrink
    finest = xi
    if length.calibration and problem.adapt.h_min:
        finest = xi * problem.adapt.h_min / mesh.sizes
    return values | {"k": k, "alpha": alpha, "xi_intact": xi, "xi_finest": finest}


def _excess_length(problem: Problem, mesh: AdaptedMesh, xi: np.ndarray) -> np.ndarray:
    """The length e that makes a crack cost Gc (1 + e / ξ): it must break a whole row of cells.

    It depends on the base cell alone, so that a remesh leaves the energy as it is.
    """
    sizes = geometry.cell_sizes(mesh.base.points[mesh.base.cells])
    core = core_sizes(sizes, problem.adapt.h_min or np.inf)[mesh.base_cell]
    # On a plane of symmetry the row has a mirror image.
    rows = 1 + np.clip(4 - distance_from_mirrors(problem, mesh.base, mesh.centroids) / xi, 0, 1)
    zeta = zeta_of(problem)
    cheaper = (
        2 * zeta**0.5 * ((1 + zeta) ** 0.5 - zeta**0.5) if problem.length.mode == "local" else 1
    )
    return np.asarray(
        _ROW_WIDTH * cheaper * rows * core / problem.material.damage_law.normalisation
    )


def _material_property(problem: Problem, mesh: AdaptedMesh, name: str) -> np.ndarray:
    owners = [("material", getattr(problem.material, name))]
    owner = np.zeros(len(mesh.base.cells), int)
    for label, region in (problem.material.regions or {}).items():
        cells = mesh.base.find(label, (CELLS,), "material.regions").members
        if getattr(region, name) is not None:
            owner[cells] = len(owners)
            owners.append((f"material.regions.{label}", getattr(region, name)))
    values = np.empty(len(mesh.cells))
    for number, (key, value) in enumerate(owners):
        mine = owner[mesh.base_cell] == number
        values[mine] = _in_range(value, mesh.centroids[mine], f"{key}.{name}", PROPERTIES[name])
    return values


def _in_range(value: Value, points: np.ndarray, key: str, span: tuple[float, float]) -> np.ndarray:
    values = evaluate(value, points, None, key)
    outside = (values <= span[0]) | (values >= span[1])
    if outside.any():
        at = int(outside.argmax())
        upper = f" and below {span[1]:g}" if np.isfinite(span[1]) else ""
        raise InputError(
            f"{key} is {values[at]:g} at x = {points[at, 0]:g}, y = {points[at, 1]:g}; "
            f"it must be above {span[0]:g}{upper} everywhere"
        )
    return values
