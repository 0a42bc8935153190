"""The material's own axes, and the stiffness and the toughness that go by them, cell by cell."""

from functools import partial

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..model import voigt
from ..model.anisotropic import Anisotropic
from ..model.grain import Grain
from ..problem import PROPERTIES, Material, Problem, Region, orthotropy
from ..problem.expression import Value, coordinates
from .owners import ANY, POSITIVE, in_range, owners

# The sine of the least angle between the two axes that are given.
_APART = 1e-3


def _once_if_uniform(prefix: str, points: np.ndarray, name: str, value: Value) -> np.ndarray:
    if isinstance(value, float):
        return np.array([value])
    span = ANY if name in ("poisson_ratios", *orthotropy.AXES) else PROPERTIES.get(name, POSITIVE)
    return in_range(value, points, prefix + name, span)


def _axes_of(prefix: str, table: Material | Region, points: np.ndarray) -> np.ndarray:
    """As (cell, axis, component), or one for all the cells."""
    values = partial(_once_if_uniform, prefix, points)
    if table.axis_1 is None:
        return voigt.axes_about_z(np.radians(values("axis_angle", table.axis_angle or 0.0)))

    def unit(name: str, vectors: np.ndarray, least: np.ndarray | float, fault: str) -> np.ndarray:
        sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
        if (is_lost := sizes <= least).any():
            where = f" at {coordinates(points[is_lost.argmax()])}" * (len(sizes) > 1)
            raise InputError(f"{prefix}{name}: {fault}{where}; give it another direction")
        return np.asarray(vectors / sizes)

    def given(name: str) -> np.ndarray:
        parts = np.broadcast_arrays(*(values(name, own) for own in getattr(table, name)))
        return unit(name, np.transpose(parts), 0, "is zero")

    first = given("axis_1")
    # Only a toughness does without the second, so any will do then.
    second = given("axis_2") if table.axis_2 else np.eye(3)[np.abs(first).argmin(axis=1)]
    third = unit("axis_2", np.cross(first, second), _APART, "lies along axis_1")
    return np.stack(np.broadcast_arrays(first, np.cross(third, first), third), axis=1)


def _axes(problem: Problem, mesh: AdaptedMesh) -> list[tuple[np.ndarray, np.ndarray]]:
    """The cells of each table that gives axes, and those."""
    return [
        (own, _axes_of(prefix, table, mesh.centroids[own]))
        for prefix, table, own in owners(problem, mesh, *orthotropy.AXES)
    ]


def own_axes(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    """As (cell, axis, component)."""
    found = np.empty((len(mesh.cells), 3, 3))
    for cells, axes in _axes(problem, mesh):
        found[cells] = axes
    return found


def stiffness_coefficients(
    problem: Problem, mesh: AdaptedMesh, elasticity: Anisotropic
) -> dict[str, np.ndarray]:
    """Each table is worked out once, unless it varies in space."""
    found: dict[str, np.ndarray] = {}
    orientations = _axes(problem, mesh)
    for prefix, table, of_table in owners(problem, mesh, *orthotropy.ELASTIC):
        given = problem.material.elastic_constants(table, prefix)
        for oriented, axes in orientations:
            cells = of_table & oriented
            values = partial(_once_if_uniform, prefix, mesh.centroids[cells])
            compliance = orthotropy.compliance(given, problem.kinematics, prefix, values)
            turned = axes if len(axes) == 1 else axes[cells[oriented]]
            for name, own in elasticity.coefficients(compliance, turned).items():
                found.setdefault(name, np.empty(len(cells)))[cells] = own
    return found


def grain_of(problem: Problem, mesh: AdaptedMesh, toughness: np.ndarray) -> Grain | None:
    if not problem.material.has_grain:
        return None
    across = toughness.copy()
    for prefix, table, own in owners(problem, mesh, "toughness_across"):
        if table.toughness_across is not None:
            key = prefix + "toughness_across"
            across[own] = in_range(table.toughness_across, mesh.centroids[own], key, POSITIVE)
    axis = own_axes(problem, mesh)[:, 0, : mesh.dimension]
    return Grain(across / toughness, np.ones_like(across), axis)
