"""The material's hardening, cell by cell, and what that makes of its strength."""

import math

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..model.hardening import Hardening, Table, Tables
from ..problem import Problem
from ..problem.yielding import KEYS, curve_of
from .owners import ANY, POSITIVE, in_range, owners

# Above any stress that the keys allow, and small enough to be squared.
_NEVER = 1e100
_HALVINGS = 40


def hardening_of(problem: Problem, mesh: AdaptedMesh) -> Hardening | None:
    material, count = problem.material, len(mesh.cells)
    if not material.yields:
        return None
    first, modulus, numbers = np.full(count, _NEVER), np.zeros(count), np.zeros(count, int)
    tables: list[Table] = []
    for prefix, table, own in owners(problem, mesh, *KEYS):
        curve, points = curve_of(table, material, ""), mesh.centroids[own]
        if curve.yield_stress is not None:
            first[own] = in_range(curve.yield_stress, points, prefix + "yield_stress", POSITIVE)
        modulus[own] = in_range(curve.hardening_modulus, points, prefix + "hardening_modulus", ANY)
        numbers[own] = len(tables)
        tables.append(curve.table or [(0.0, 0.0)])
    if np.any(modulus < 0):
        material.refuse("hardening_modulus", f"falls to {modulus.min():g}; it must be at least 0")
    return Hardening(first, modulus, numbers, Tables.of(tables))


def _equivalent(problem: Problem) -> float:
    """Von Mises' stress for a unit strength, which in anti-plane shear is a shear stress."""
    return 1.0 if problem.kinematics.opens else math.sqrt(3)


def work_at_strength(problem: Problem, hardening: Hardening, strength: np.ndarray) -> np.ndarray:
    """The plastic work that drives damage, when a pulled bar has hardened to its strength."""
    material = problem.material
    if not material.driving_share:  # Only a constraint can then raise the stress so far.
        return np.zeros_like(strength)
    work = hardening.work_up_to(_equivalent(problem) * strength)
    if np.isinf(work).any():
        material.refuse(
            "strength",
            f"the material never hardens to {strength[np.isinf(work)][0]:g}, so that cannot say "
            "when it cracks; give a hardening that reaches it, or length.xi in its place",
        )
    return np.asarray(material.driving_share * work)


def bar_at(
    problem: Problem, hardening: Hardening, modulus: np.ndarray, density: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stress and the plastic strain at which an undamaged bar has that driving density."""
    low, high = np.full_like(density, _NEVER**-1), np.full_like(density, _NEVER)
    for _ in range(_HALVINGS):
        p = np.sqrt(low * high)
        piece = hardening.piece_at(p)
        stress = np.minimum(piece.stress_at(p) / _equivalent(problem), _NEVER)
        reached = stress**2 / (2 * modulus) + problem.material.driving_share * piece.work_at(p)
        low, high = np.where(reached < density, [p, high], [low, p])
    strain = np.select([low == _NEVER**-1, high == _NEVER], [0, np.inf], low)
    return np.minimum(stress, np.sqrt(2 * modulus * density)), strain
