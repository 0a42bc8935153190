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
    key: str

    @property
    def label(self) -> str:
        return f"boundary.{self.key} on {self.place.name!r}"

    def at_vertices(self, t: float) -> np.ndarray:
        return evaluate(self.value, self.place.points, t, self.label)


class BoundaryValues:
    """The values on every conditioned vertex. Each rank computes all, so all fail together."""

    def __init__(self, problem: Problem, places: Sequence[Place], anchors: np.ndarray) -> None:
        self.components = problem.kinematics.components
        self._problem, self._places = problem, places
        self.vertices = np.unique(
            np.concatenate([anchors[:, 0], *(place.vertices for place in places)])
        )
        self._displacements = self._by_component("displacement")
        self._tractions, self._pressures = self._by_component("traction"), self.terms("pressure")
        self._pushed = self._tractions + self._pressures
        self._totals = self._by_component("force")
        loaded = self._displacements + self._pushed + self._totals
        self.names = list(dict.fromkeys(t.place.name for t in sorted(loaded, key=_entry)))
        self._holders = {name: self._blank() for name in self.names}
        for term in self._displacements:
            self._holders[term.place.name][term.rows, term.component] = 1
        self._holder_count = sum(self._holders.values(), self._blank())
        self.held = self._holder_count > 0
        self.acted_on = self.held.copy()
        self.held[np.searchsorted(self.vertices, anchors[:, 0]), anchors[:, 1]] = True
        if problem.kinematics.has_axis:
            self.acted_on |= self.held
        for term in self._tractions + self._totals:
            self.acted_on[term.rows, term.component] = True
        for term in self._pressures:
            self.acted_on[term.rows] = True

    def _term(self, place: Place, key: str, value: Value, component: int = 0) -> Term:
        return Term(place, np.searchsorted(self.vertices, place.vertices), component, value, key)

    def terms(self, key: str) -> list[Term]:
        """Wherever a key of [[boundary]] that has no components is given."""
        given = [(p, getattr(self._problem.boundaries[p.entry], key)) for p in self._places]
        return [self._term(place, key, value) for place, value in given if value is not None]

    def _by_component(self, key: str) -> list[Term]:
        terms = []
        for place in self._places:
            boundary = self._problem.boundaries[place.entry]
            for axis, value in enumerate(components_of(boundary, key, self._problem.kinematics)):
                if value is not None and not boundary.rigid:  # Those are a tool's.
                    terms.append(self._term(place, key, value, axis))
        return terms

    def _blank(self) -> np.ndarray:
        return np.zeros((len(self.vertices), self.components))

    def displacements(self, t: float) -> np.ndarray:
        """As (vertex, component); 0 where nothing is held."""
        return np.asarray(np.nan_to_num(self._agreed(self._displacements, t)))

    def prescribed(self, key: str, t: float) -> np.ndarray:
        """For each vertex, the value to which that key holds a field; NaN where none is set."""
        return self._agreed(self.terms(key), t)[:, 0]

    def _agreed(self, terms: Sequence[Term], t: float) -> np.ndarray:
        """Conditions that share a vertex must give it the same value."""
        given = [term.at_vertices(t) for term in terms]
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
                    f"boundary.{term.key}: {other!r} sets {earlier[at]:g} and {term.place.name!r} "
                    f"sets {values[at]:g} at the node {node} that they share, at t = {t:g}; "
                    "make them agree there"
                )
            result[term.rows, term.component], setter[term.rows, term.component] = values, number
        return result

    def forces(self, t: float, name: str | None = None) -> np.ndarray:
        """All that is applied to one boundary, or to all, as nodal forces."""
        forces = self._blank()
        for term in self._totals:
            if name in (None, term.place.name):
                whole = evaluate(term.value, term.place.points[:1], t, term.label)
                together = [place for place in self._places if place.entry == term.place.entry]
                area = sum(self._shares(place).sum() for place in together)
                forces[term.rows, term.component] += whole * self._shares(term.place) / area
        for term in self._tractions:
            if name in (None, term.place.name):
                rows = term.rows[term.place.sides]
                np.add.at(forces[:, term.component], rows, self.integrals(term, t))
        for term in self._pressures:
            if name in (None, term.place.name):
                outward = geometry.area_vectors(term.place.points[term.place.sides])
                outward /= np.linalg.norm(outward, axis=1, keepdims=True)
                inward_forces = -self.integrals(term, t)[..., None] * outward[:, None]
                np.add.at(forces, term.rows[term.place.sides], inward_forces)
        return forces

    def _shares(self, place: Place) -> np.ndarray:
        shares = place.shares(self._problem.kinematics, self._problem.thickness)
        return shares if shares.any() else np.ones(len(shares))  # The axis has no area.

    def missed(self, t: float) -> tuple[str, float, float] | None:
        """A load with detail finer than the sides: its key, its integral, and the true one."""
        of_physics = dict.fromkeys(
            key for b in self._problem.boundaries for key in b.needs_sides if key not in b.forces
        )
        for term in self._pushed + [term for key in of_physics for term in self.terms(key)]:
            if varies_in_space(term.value):
                taken = self.integrals(term, t).sum(axis=1)
                true = self.integrals(term, t, finely=True).sum(axis=1)
                if np.abs(taken - true).sum() > _MISSED * np.abs(true).sum():
                    return term.label, float(np.abs(taken).sum()), float(np.abs(true).sum())
        return None

    def integrals(self, term: Term, t: float, finely: bool = False) -> np.ndarray:
        """The integral of its value over each of its sides, shared out as (side, corner)."""
        sides = term.place.sides
        corners = term.place.points[sides]
        at, weights = _fine_rule(*sides.shape) if finely else _RULES[sides.shape[1]]
        points = (at @ corners).reshape(-1, corners.shape[2])
        across = self._problem.kinematics.weight(points[:, 0], self._problem.thickness)
        values = (evaluate(term.value, points, t, term.label) * across).reshape(len(corners), -1)
        sizes = np.linalg.norm(geometry.area_vectors(corners), axis=1, keepdims=True)
        return np.asarray(sizes * (values * weights) @ at)

    def averages(self) -> dict[str, np.ndarray]:
        """For each boundary under a force, the vertices' weights in a mean over it."""
        sums: dict[str, np.ndarray] = {}
        forced = sorted(self._pushed + self._totals, key=_entry)
        for term in {id(term.place): term for term in forced}.values():
            weights = sums.setdefault(term.place.name, np.zeros(len(self.vertices)))
            weights[term.rows] += self._shares(term.place)
        return {name: weights / weights.sum() for name, weights in sums.items()}

    def supports(self) -> list[np.ndarray]:
        """The vertices that each named boundary holds."""
        return [self.vertices[self.share(name).any(axis=1)] for name in self.names]

    def share(self, name: str) -> np.ndarray:
        """The part of each node's support force that counts for a boundary: equal shares."""
        return np.asarray(self._holders[name] / np.maximum(self._holder_count, 1))


def _entry(term: Term) -> int:
    return term.place.entry
