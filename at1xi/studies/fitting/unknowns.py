"""The keys to be found, and the scaling laws that say what some of their changes do.

A `place` is the logarithms of the values over their first guesses.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...problem import Problem
from ...problem.expression import evaluate
from ...problem.family import Family, description
from ...problem.schema import real

_MODULI, _STRENGTHS = ("youngs_modulus", "shear_modulus"), ("strength", "compressive_strength")
_NUDGE = 1e-3


class Unknowns:
    """With the modulus E, the toughness Gc and any strength f, forces go as √(E Gc) and
    displacements as √(Gc / E), while f / √(E Gc) sets the curve's shape.

    The columns of `shaping` are the directions in which a change of place needs a run, and those
    of `scaling` the directions that only stretch the curve.
    """

    def __init__(self, family: Family, vary: Sequence[str] | Mapping[str, float]) -> None:
        self._family, self.keys = family, list(vary)
        self.guesses = np.array([self._guess(key, vary) for key in self.keys])
        self.first = self.problem(np.zeros(len(self.keys)))
        slopes, others = zip(*map(self._effect, range(len(self.keys))), strict=True)
        modulus, toughness, *strengths = np.transpose(slopes)
        self._stretch = np.array([toughness - modulus, toughness + modulus]) / 2
        shapes = [*np.diag(np.array(others, float))]
        given = self.first.material.given(*_STRENGTHS)
        shapes += [own - self._stretch[1] for own in strengths[: len(given)]]
        if not _obeys_scaling(self.first):
            shapes += [modulus, toughness]
        _, sizes, directions = np.linalg.svd(np.array(shapes))
        rank = int(np.sum(sizes > 0.01))
        self.shaping, self.scaling = directions[:rank].T, directions[rank:].T

    def _guess(self, key: str, vary: Sequence[str] | Mapping[str, float]) -> float:
        if self.keys.count(key) > 1:
            raise InputError(f"{key} is given twice; keep one")
        value = vary[key] if isinstance(vary, Mapping) else self._family.own_value(key)
        try:
            guess = real(value)
        except InputError as error:
            raise InputError(f"{key}: its first guess {error}") from None
        if not guess:
            raise InputError(f"{key}: a first guess of 0 has no size; give one of about its size")
        return guess

    def values(self, place: np.ndarray) -> dict[str, float]:
        """Rounded, so that a fit which is carried on asks for the same runs."""
        exact = self.guesses * np.exp(place)
        return {key: float(f"{value:.6g}") for key, value in zip(self.keys, exact, strict=True)}

    def problem(self, place: np.ndarray) -> Problem:
        return self._family.member(self.values(place))

    def stretch(self, change: np.ndarray) -> np.ndarray:
        """The factors on the displacement and on the force, for a change of place."""
        return np.asarray(np.exp(self._stretch @ change))

    @property
    def stretch_by_scaling(self) -> np.ndarray:
        """The logarithms of those two factors, for a unit step in each direction of `scaling`."""
        return np.asarray(self._stretch @ self.scaling)

    def _effect(self, index: int) -> tuple[np.ndarray, bool]:
        """The powers of a key in the material's values, and whether it changes anything else."""
        values = self.values(np.zeros(len(self.keys)))
        values[self.keys[index]] *= np.exp(-_NUDGE)
        before, rest_before = _parted(self.first)
        after, rest_after = _parted(self._family.member(values))
        powers = np.log(before / after) / _NUDGE
        changes_more = rest_before != rest_after or "<python>" in str(rest_before)
        if not (powers.any() or changes_more):
            raise InputError(f"{self.keys[index]}: the results do not depend on it; leave it out")
        return powers, changes_more


def _parted(problem: Problem) -> tuple[np.ndarray, dict[str, Any]]:
    """The modulus, the toughness and the strengths, where they are numbers; and all the rest."""
    rest = description(problem)
    material = rest["material"]
    modulus = next((name for name in _MODULI if name in material), _MODULI[0])
    names = [modulus, "toughness", *problem.material.given(*_STRENGTHS)]
    numbers = [material.pop(n) if isinstance(material.get(n), float) else 1.0 for n in names]
    return np.array(numbers), rest


def _obeys_scaling(problem: Problem) -> bool:
    """Contact departs from the laws a little. That costs nothing, as the last run is at the fit."""
    material = problem.material
    if material.regions or problem.all_physics or problem.length.given("alpha", "calibration"):
        return False
    if problem.has_directions:
        return False
    if not (isinstance(material.kinematics, str) and isinstance(material.law, str)):
        return False
    properties = material.given(*_MODULI, "toughness", *_STRENGTHS)
    if not all(isinstance(getattr(material, name), float) for name in properties):
        return False
    anywhere = np.array([[0.3, 0.7, 0.1], [1.9, -2.3, 1.2]])[:, : problem.dimension]
    loads = [load for section in problem.loaded_sections for load in section.loads().values()]
    try:
        return not any(evaluate(load, anywhere, 0.0, "").any() for load in loads)
    except InputError:
        return False
