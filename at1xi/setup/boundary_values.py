"""The boundary conditions' values, vertex by vertex."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh import geometry
from ..problem import Problem, components_of
from ..problem.expression import Value, evaluate, varies_in_space
from .conditions import Place

# Barycentric points and weights on a side, by its corners, exact for a load that is linear.
_RULES = {
    2: (np.array([[1, 0], [0.5, 0.5], [0, 1]]), np.array([1, 4, 1]) / 6),
    3: ((1 - np.eye(3)) / 2, np.ones(3) / 3),
}
# The part of a load that those rules may get wrong without a warning.
_MISSED = 0.04


def _fine_rule(sides: int, corners: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spread points: along an edge, or a Fibonacci lattice folded onto a triangle."""
    count = int(np.clip(200_000 // sides, 100, 4000))
    along = (np.arange(count) + 0.5) / count
    at = np.column_stack([1 - along, along])
    if corners == 3:
        root, across = np.sqrt(along), np.arange(count) * (5**0.5 - 1) / 2 % 1
        at = np.column_stack([1 - root, root * (1 - across), root * across])
    return at, np.full(count, 1 / count)


class Term(NamedTuple):
    """One component of one condition; `rows` index the vertices of the BoundaryValues."""

    place: Place
    rows: np.ndarray
    component: int
    value: Value


class BoundaryValues:
    """The values on every conditioned vertex. Each rank computes all, so all fail together."""

    def __init__(self, problem: Problem, places: Sequence[Place], anchors: np.ndarray) -> None:
        self.components = problem.material.elasticity.components
        self._problem, self._places = problem, places
        self.vertices = np.unique(
            np.concatenate([anchors[:, 0], *(place.vertices for place in places)])
        )
        self._terms: dict[str, list[Term]] = {
            "displacement": [],
            "traction": [],
            "phase_field": [],
            "temperature": [],
        }
        self._pressures: list[Term] = []
        for place in places:
            boundary = problem.boundaries[place.entry]
            rows = np.searchsorted(self.vertices, place.vertices)
            if boundary.pressure is not None:
                self._pressures.append(Term(place, rows, 0, boundary.pressure))
            for kind, terms in self._terms.items():
                values: Sequence[Value | None] = [getattr(boundary, kind)]
                if kind in ("displacement", "traction"):
                    values = components_of(boundary, kind, self.components)
                terms += [Term(place, rows, c, v) for c, v in enumerate(values) if v is not None]

        self._pushed = self._terms["traction"] + self._pressures
        loaded = self._terms["displacement"] + self._pushed
        self.names = list(dict.fromkeys(t.place.name for t in sorted(loaded, key=_entry)))
        self.has_tractions = bool(self._pushed)
        self._holders = {name: self._blank() for name in self.names}
        for term in self._terms["displacement"]:
            self._holders[term.place.name][term.rows, term.component] = 1
        self._holder_count = sum(self._holders.values(), self._blank())
        self.held = self._holder_count > 0
        self.acted_on = self.held.copy()
        self.held[np.searchsorted(self.vertices, anchors[:, 0]), anchors[:, 1]] = True
        if problem.is_axisymmetric:
            self.acted_on |= self.held
        for term in self._terms["traction"]:
            self.acted_on[term.rows, term.component] = True
        for term in self._pressures:
            self.acted_on[term.rows] = True

    def _blank(self) -> np.ndarray:
        return np.zeros((len(self.vertices), self.components))

    def displacements(self, t: float) -> np.ndarray:
        """As (vertex, component); 0 where nothing is held."""
        return np.asarray(np.nan_to_num(self._agreed("displacement", t)))

    def phase_field(self) -> np.ndarray:
        """For each vertex 0, 1, or NaN where v is free."""
        return self._agreed("phase_field", 0.0)[:, 0]

    def temperatures(self, t: float) -> np.ndarray:
        """NaN where none is set."""
        return self._agreed("temperature", t)[:, 0]

    def films(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Each vertex's conductance to its surroundings, and their temperature."""
        conductance, heat = np.zeros((2, len(self.vertices)))
        for place in self._places:
            boundary = self._problem.boundaries[place.entry]
            if boundary.film_coefficient is not None and boundary.ambient_temperature is not None:
                shares = self._shares(
                    place, boundary.film_coefficient, t, "boundary.film_coefficient"
                )
                if shares.min() < 0:
                    boundary.refuse("film_coefficient", "must not be negative")
                ambient = evaluate(
                    boundary.ambient_temperature, place.points, t, "boundary.ambient_temperature"
                )
                rows = np.searchsorted(self.vertices, place.vertices)[place.sides]
                np.add.at(conductance, rows, shares)
                np.add.at(heat, rows, shares * ambient[place.sides])
        return conductance, heat / np.where(conductance > 0, conductance, np.nan)

    def _agreed(self, kind: str, t: float) -> np.ndarray:
        terms = self._terms[kind]
        given = [evaluate(term.value, term.place.points, t, _key(kind, term)) for term in terms]
        tolerance = 1e-9 * max((np.abs(values).max() for values in given), default=0)
        result, setter = self._blank() + np.nan, self._blank().astype(int)
        for number, (term, values) in enumerate(zip(terms, given, strict=True)):
            earlier = result[term.rows, term.component]
            clash = np.abs(earlier - values) > tolerance
            if clash.any():
                at = int(clash.argmax())
                other = terms[setter[term.rows[at], term.component]].place.name
                node = geometry.show(term.place.points[at])
                raise InputError(
                    f"boundary.{kind}: {other!r} sets {earlier[at]:g} and {term.place.name!r} sets "
                    f"{values[at]:g} at the node {node} that they share, at t = {t:g}; "
                    "make them agree there"
                )
            result[term.rows, term.component], setter[term.rows, term.component] = values, number
        return result

    def forces(self, t: float, name: str | None = None) -> np.ndarray:
        """The tractions and pressures, of one boundary or of all, as nodal forces."""
        forces = self._blank()
        for term in self._terms["traction"]:
            if name in (None, term.place.name):
                shares = self._shares(term.place, term.value, t, _key("traction", term))
                np.add.at(forces[:, term.component], term.rows[term.place.sides], shares)
        for term in self._pressures:
            if name in (None, term.place.name):
                shares = self._shares(term.place, term.value, t, _key("pressure", term))
                outward = geometry.area_vectors(term.place.points[term.place.sides])
                outward /= np.linalg.norm(outward, axis=1, keepdims=True)
                np.add.at(
                    forces, term.rows[term.place.sides], -shares[..., None] * outward[:, None]
                )
        return forces

    def missed(self, t: float) -> tuple[str, float, float] | None:
        """A load with detail finer than the sides: its key, its integral, and the true one."""
        given = [
            (_key("traction", term), term.place, term.value) for term in self._terms["traction"]
        ]
        given += [(_key("pressure", term), term.place, term.value) for term in self._pressures]
        for place in self._places:
            film = self._problem.boundaries[place.entry].film_coefficient
            given += [(f"boundary.film_coefficient on {place.name!r}", place, film or 0.0)]
        for key, place, value in given:
            if varies_in_space(value):
                taken = self._shares(place, value, t, key).sum(axis=1)
                true = self._shares(place, value, t, key, finely=True).sum(axis=1)
                if np.abs(taken - true).sum() > _MISSED * np.abs(true).sum():
                    return key, float(np.abs(taken).sum()), float(np.abs(true).sum())
        return None

    def _shares(
        self, place: Place, value: Value, t: float, key: str, finely: bool = False
    ) -> np.ndarray:
        """The integral of a value over each side, as (side, corner)."""
        corners, (at, weights) = place.points[place.sides], _RULES[place.sides.shape[1]]
        if finely:
            at, weights = _fine_rule(*place.sides.shape)
        points = (at @ corners).reshape(-1, corners.shape[2])
        around = (
            2 * np.pi * points[:, 0] if self._problem.is_axisymmetric else self._problem.thickness
        )
        values = (evaluate(value, points, t, key) * around).reshape(len(corners), -1)
        sizes = np.linalg.norm(geometry.area_vectors(corners), axis=1, keepdims=True)
        return np.asarray(sizes * (values * weights) @ at)

    def averages(self) -> dict[str, np.ndarray]:
        """For each boundary under a force, the vertices' weights in a mean over it."""
        sums: dict[str, np.ndarray] = {}
        for term in {id(term.place): term for term in sorted(self._pushed, key=_entry)}.values():
            weights = sums.setdefault(term.place.name, np.zeros(len(self.vertices)))
            np.add.at(weights, term.rows[term.place.sides], self._shares(term.place, 1.0, 0, ""))
        return {name: weights / weights.sum() for name, weights in sums.items()}

    def share(self, name: str) -> np.ndarray:
        """The part of each node's support force that counts for a boundary: equal shares."""
        return np.asarray(self._holders[name] / np.maximum(self._holder_count, 1))


def _entry(term: Term) -> int:
    return term.place.entry


def _key(kind: str, term: Term) -> str:
    return f"boundary.{kind} on {term.place.name!r}"
