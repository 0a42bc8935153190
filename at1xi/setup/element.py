"""Which cells take the mixed element, as linear ones would lock."""

import numpy as np

from ..model.elasticity import Isotropic
from ..model.mixed import MIXED_SPLITS
from ..problem import Problem
from ..problem.physics import drives_of
from ..support.parallel import warn
from .properties import CellProperties

_POISSON_FROM = 0.45
# Material that yields only at this many times the energy that breaks it, a stress ten times as
# high, flows nowhere but in a crack's core.
_BRITTLE = 100
# As measured: the part by which a crack's load may be too high, for each unit of ln(K / μ).
_CATCHING = 0.008


def objection(problem: Problem) -> str:
    """Why the problem cannot have the mixed element; empty if it can."""
    material = problem.material
    if not isinstance(material.kinematics, str):
        return "an elastic energy of your own"
    if not problem.kinematics.locks:
        return f"kinematics {material.kinematics!r}, in which linear cells do not lock"
    if not isinstance(material.elasticity, Isotropic):
        return "anisotropic elasticity"
    if material.split not in MIXED_SPLITS:
        return f"the {material.split} split"
    if drives := drives_of(problem):
        return f"loading.{drives[0].force}"
    return ""


def check(problem: Problem) -> None:
    if problem.solver.element == "mixed" and (words := objection(problem)):
        problem.solver.refuse("element", f"'mixed' does not work with {words}; remove it")
    if problem.solver.element == "linear" and problem.flow and problem.kinematics.locks:
        warn(
            "linear cells lock in plastic flow, so the forces will be too high, and have no "
            "limit; remove solver.element"
        )


def mixed_cells(problem: Problem, properties: CellProperties) -> np.ndarray:
    choice, material = problem.solver.element, properties.material
    if choice or objection(problem):
        return np.full(len(properties.k), choice == "mixed")
    return np.asarray((material["poisson_ratio"] >= _POISSON_FROM) | _ductile_cells(properties))


def _ductile_cells(properties: CellProperties) -> np.ndarray:
    """Those that may flow before they are broken."""
    if properties.hardening is None:
        return np.zeros(len(properties.k), bool)
    material = properties.material
    shear = material["youngs_modulus"] / (2 + 2 * material["poisson_ratio"])
    at_yield = properties.hardening.first**2 / (6 * shear)
    return np.asarray(at_yield < _BRITTLE * properties.peak_density)


def catching_of_a_crack(problem: Problem, properties: CellProperties) -> float:
    """About the most by which a crack's load is above Griffith's, in these cells.

    In nearly incompressible material the pull ahead of a tip stores next to no energy, so it does
    no damage. The tip catches, and then jumps.
    """
    poisson = properties.material.get("poisson_ratio", np.zeros(1)).max(initial=0)
    if poisson < _POISSON_FROM or not problem.kinematics.locks:
        return 0.0
    return _CATCHING * float(np.log(2 * (1 + poisson) / (3 - 6 * poisson)))
