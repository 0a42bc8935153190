"""Boundary conditions: found on the base mesh, then evaluated on a refinement of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import EDGES, PLACES, POINTS, BaseMesh, Group
from ..mesh.sources.load import load_base
from ..problem import Boundary, Problem, components_of
from ..problem.expression import Value, evaluate
from ..support.parallel import Comm, OnRoot, warn


class Condition(NamedTuple):
    """What one [[boundary]] entry sets on one of the places that it names."""

    entry: int
    name: str
    groups: Sequence[Group]


def base_mesh(problem: Problem, comm: Comm) -> OnRoot[BaseMesh]:
    """A built-in shape gets vertices where the supports need them."""
    pins = [p for b in problem.boundaries for p in ([b.point] if b.point else b.segment or ())]
    return load_base(problem.mesh, pins, comm, refined=problem.adapt.h_min is not None)


def find_conditions(problem: Problem, base: BaseMesh) -> list[Condition]:
    conditions = []
    for entry, boundary in enumerate(problem.boundaries):
        named = [base.find_all(on, PLACES, "boundary.on") for on in boundary.targets]
        for groups in named or [[_group_at(boundary, base, entry + 1)]]:
            label, is_line = groups[0].label, groups[0].dimension == EDGES
            is_line = is_line and all(np.isin(g.members, groups[0].members).all() for g in groups)
            if not is_line and boundary.given("traction", "traction_x", "traction_y"):
                raise InputError(
                    f"boundary.traction: {label!r} has points or an area; name edges instead"
                )
            conditions.append(Condition(entry, boundary.name or label, groups))
    return conditions


def _group_at(boundary: Boundary, base: BaseMesh, number: int) -> Group:
    if boundary.point is not None:
        distance = np.linalg.norm(base.points - boundary.point, axis=1)
        vertex = int(distance.argmin())
        nearest = "({:g}, {:g})".format(*base.points[vertex])
        around = base.points[base.cells[(base.cells == vertex).any(axis=1)]]
        size = geometry.cell_sizes(around).max()
        if distance[vertex] > size:
            raise InputError(
                f"boundary.point: {list(boundary.point)} is off the mesh; "
                f"the nearest vertex is {nearest}"
            )
        if distance[vertex] > 1e-6 * size:
            warn(f"boundary.point {list(boundary.point)} acts at the nearest vertex, {nearest}")
        return Group(POINTS, f"point_{number}", None, np.array([vertex]))

    start, end = np.array(boundary.segment)
    edges, length = geometry.outline(base.cells), np.linalg.norm(end - start)
    edges = edges[(geometry.to_segment(base.points, start, end)[0] < 1e-6 * length)[edges].all(1)]
    if not len(edges):
        raise InputError(
            f"boundary.segment: no edge of the outline lies within {start.tolist()} to "
            f"{end.tolist()}; lengthen it, or use point"
        )
    covered = geometry.edge_lengths(base.points, edges).sum()
    if covered < (1 - 1e-6) * length:
        warn(f"boundary.segment acts on whole edges: on {covered:g} of its length {length:g}")
    return Group(EDGES, f"segment_{number}", None, edges)


@dataclass(frozen=True)
class Place:
    """A condition's vertices on one mesh. `edges` index them, and are empty for points."""

    entry: int
    name: str
    vertices: np.ndarray
    points: np.ndarray
    edges: np.ndarray


def places_on(mesh: AdaptedMesh, conditions: Sequence[Condition]) -> list[Place]:
    places = []
    for entry, name, groups in conditions:
        lines = [mesh.parts_of(group.members) for group in groups if group.dimension == EDGES]
        edges = lines[0] if lines else np.zeros((0, 2), int)
        others = [mesh.vertices_of(group) for group in groups if group.dimension != EDGES]
        vertices = np.unique(np.concatenate([edges.ravel(), *others]))
        local_edges = np.searchsorted(vertices, edges)
        places.append(Place(entry, name, vertices, mesh.points[vertices], local_edges))
    return places


class Term(NamedTuple):
    """One component of one condition; `rows` index the vertices of the BoundaryValues."""

    place: Place
    rows: np.ndarray
    component: int
    value: Value


class BoundaryValues:
    """The values on every conditioned vertex. Each rank computes all, so all fail together."""

    def __init__(self, problem: Problem, places: Sequence[Place]) -> None:
        self.components = problem.material.elasticity.components
        self.vertices = np.unique(np.concatenate([place.vertices for place in places]))
        self._terms: dict[str, list[Term]] = {"displacement": [], "traction": [], "phase_field": []}
        for place in places:
            boundary = problem.boundaries[place.entry]
            rows = np.searchsorted(self.vertices, place.vertices)
            for kind, terms in self._terms.items():
                values: Sequence[Value | None] = [boundary.phase_field]
                if kind != "phase_field":
                    values = components_of(boundary, kind, self.components)
                terms += [Term(place, rows, c, v) for c, v in enumerate(values) if v is not None]

        loaded = self._terms["displacement"] + self._terms["traction"]
        self.names = list(dict.fromkeys(t.place.name for t in sorted(loaded, key=_entry)))
        self.has_tractions = bool(self._terms["traction"])
        self._holders = {name: self._blank() for name in self.names}
        for term in self._terms["displacement"]:
            self._holders[term.place.name][term.rows, term.component] = 1
        self._holder_count = np.sum(list(self._holders.values()), axis=0)
        self.held = self._holder_count > 0
        self.acted_on = self.held.copy()
        for term in self._terms["traction"]:
            self.acted_on[term.rows, term.component] = True

    def _blank(self) -> np.ndarray:
        return np.zeros((len(self.vertices), self.components))

    def displacements(self, t: float) -> np.ndarray:
        """As (vertex, component); 0 where nothing is held."""
        return np.asarray(np.nan_to_num(self._agreed("displacement", t)))

    def phase_field(self) -> np.ndarray:
        """For each vertex 0, 1, or NaN where v is free."""
        return self._agreed("phase_field", 0.0)[:, 0]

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
                x, y = term.place.points[at]
                raise InputError(
                    f"boundary.{kind}: {other!r} sets {earlier[at]:g} and {term.place.name!r} sets "
                    f"{values[at]:g} at the node ({x:g}, {y:g}) that they share, at t = {t:g}; "
                    "make them agree there"
                )
            result[term.rows, term.component], setter[term.rows, term.component] = values, number
        return result

    def forces(self, t: float, name: str | None = None) -> np.ndarray:
        """The tractions, of one boundary or of all, as nodal forces, by Simpson's rule."""
        forces = self._blank()
        for term in self._terms["traction"]:
            if name in (None, term.place.name):
                points, edges, key = term.place.points, term.place.edges, _key("traction", term)
                ends = evaluate(term.value, points, t, key)[edges]
                middles = evaluate(term.value, points[edges].mean(axis=1), t, key)[:, None]
                shares = geometry.edge_lengths(points, edges)[:, None] * (ends + 2 * middles) / 6
                np.add.at(forces[:, term.component], term.rows[edges], shares)
        return forces

    def share(self, name: str) -> np.ndarray:
        """The part of each node's support force that counts for a boundary: equal shares."""
        return np.asarray(self._holders[name] / np.maximum(self._holder_count, 1))


def _entry(term: Term) -> int:
    return term.place.entry


def _key(kind: str, term: Term) -> str:
    return f"boundary.{kind} on {term.place.name!r}"
