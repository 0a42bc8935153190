"""Where the boundary conditions act: found on the base mesh, then on a refinement of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import EDGES, PLACES, POINTS, BaseMesh, Group
from ..mesh.sources.load import load_base
from ..mesh.sources.shapes import Pins
from ..model.kinematics import Kinematics
from ..problem import Boundary, Problem, components_of
from ..problem.schema import Section
from ..support.parallel import Comm, OnRoot, from_root, on_root, warn


class Condition(NamedTuple):
    """What one [[boundary]] entry sets on one of the places that it names."""

    entry: int
    name: str
    groups: Sequence[Group]


def base_mesh(problem: Problem, comm: Comm) -> OnRoot[BaseMesh]:
    """A built-in shape gets vertices where the supports need them."""
    pins = [p for b in problem.boundaries for p in ([b.point] if b.point else b.segment or ())]
    boxes = [np.sort(b.box, axis=0) for b in problem.boundaries if b.box]
    touches = [fixture.centre for fixture in problem.fixtures if fixture.centre]
    is_refined = bool(problem.adapt.h_min or problem.aim)
    base = load_base(problem.mesh, Pins(pins, boxes, touches), comm, is_refined)
    on_root(comm, lambda: _check_kinematics(problem, base.value))
    return base


def on_every_rank(base: OnRoot[BaseMesh], comm: Comm) -> BaseMesh:
    """With its pieces and its outline, which take far more memory to find than to hold."""

    def surveyed() -> BaseMesh:
        _ = base.value.pieces, base.value.outline
        return base.value

    return from_root(comm, surveyed)


def _check_kinematics(problem: Problem, base: BaseMesh) -> None:
    if reason := problem.kinematics.objection(base.points, base.axisymmetric):
        problem.material.refuse("kinematics", reason)


def find_conditions(boundaries: Sequence[Boundary], base: BaseMesh) -> list[Condition]:
    conditions = []
    for entry, boundary in enumerate(boundaries):
        named = [base.find_all(on, PLACES, "boundary.on") for on in boundary.targets]
        for groups in named or [[_group_at(boundary, base, entry + 1)]]:
            label, sides = groups[0].label, groups[0].members
            are_sides = sides.shape[1:] == base.points.shape[1:]
            if boundary.needs_sides and not (
                are_sides and all(np.isin(g.members, sides).all() for g in groups)
            ):
                boundary.refuse(
                    boundary.needs_sides[0],
                    f"{label!r} is not made of the cells' sides; name edges, or in 3D faces",
                )
            if boundary.pressure is not None:
                outline = geometry.keys(base.outline)
                if not geometry.among(geometry.keys(sides), outline).all():
                    boundary.refuse(
                        "pressure", f"{label!r} runs inside the body, so has no inward side"
                    )
            conditions.append(Condition(entry, boundary.name or label, groups))
    return conditions


def _group_in_box(boundary: Boundary, base: BaseMesh, number: int) -> Group:
    low, high = np.sort(np.array(boundary.box), axis=0)
    margin = 1e-6 * min(np.linalg.norm(high - low), base.extent.max())

    def within(points: np.ndarray) -> np.ndarray:
        return np.asarray(((points >= low - margin) & (points <= high + margin)).all(axis=-1))

    sides = base.outline
    corners = base.points[sides]
    whole = within(corners).all(axis=1)
    if not whole.any():
        boundary.refuse(
            "box",
            f"no whole side of the outline lies within {low.tolist()} to {high.tolist()}; "
            "enlarge it, or use smaller cells there",
        )
    vectors = geometry.area_vectors(corners)
    sizes = np.linalg.norm(vectors, axis=1)
    normals = vectors / sizes[:, None]
    # Sides round a corner are left out: a box may well reach a little beyond the face it is for.
    cut = ~whole & within(0.95 * corners + 0.05 * corners.mean(axis=1, keepdims=True)).any(axis=1)
    if cut.any() and (normals[cut] @ np.unique(normals[whole].round(2), axis=0).T).max() > 0.9:
        warn(f"boundary.box acts on whole sides of cells: on {sizes[whole].sum():g} of the outline")
    return Group(base.side_kind, f"box_{number}", None, sides[whole])


def _group_at(boundary: Boundary, base: BaseMesh, number: int) -> Group:
    if boundary.box is not None:
        return _group_in_box(boundary, base, number)
    if boundary.point is not None:
        distance = np.linalg.norm(base.points - boundary.point, axis=1)
        vertex = int(distance.argmin())
        nearest = geometry.show(base.points[vertex])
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
    edges, length = base.outline, np.linalg.norm(end - start)
    if base.dimension == 3:
        edges = np.unique(np.sort(geometry.edges(edges).reshape(-1, 2)), axis=0)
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
    """A condition's vertices on one mesh. `sides` index them; on the outline, anticlockwise."""

    entry: int
    name: str
    vertices: np.ndarray
    points: np.ndarray
    sides: np.ndarray
    lines: np.ndarray
    """In 3D, the edges of a place that has no faces."""

    def shares(self, kinematics: Kinematics, thickness: float) -> np.ndarray:
        """Each vertex's part of the area; failing that, of the length; failing that, 1."""
        parts = self.sides if len(self.sides) else self.lines
        if not len(parts):
            return np.ones(len(self.vertices))
        corners, count = self.points[parts], parts.shape[1]
        spans = geometry.area_vectors(corners) if len(self.sides) else corners[:, 1] - corners[:, 0]
        # The weight is linear, so its mean under a corner's hat is its value at this place.
        x = (corners[..., 0] + corners[..., 0].sum(axis=1, keepdims=True)) / (count + 1)
        each = np.linalg.norm(spans, axis=1, keepdims=True) / count * np.ones_like(x)
        each *= kinematics.weight(x, thickness)
        return np.bincount(parts.ravel(), each.ravel(), len(self.vertices))


def places_on(mesh: AdaptedMesh, conditions: Sequence[Condition], oriented: bool) -> list[Place]:
    """Every rank gets them whole, by the vertices' numbers.

    The sides are only turned the right way if they are to be `oriented`, which takes time.
    """
    places, dimension = [], mesh.dimension
    for entry, name, groups in conditions:
        of_sides = [g for g in groups if g.members.shape[1:] == (dimension,)]
        sides = np.zeros((0, dimension), int)
        if of_sides:
            sides = mesh.whole_parts_of(of_sides[0].members)
            sides = _turned_outwards(mesh, sides) if oriented else sides
        own = [mesh.vertices_of(g) for g in groups if g.members.shape[1:] != (dimension,)]
        own.append(np.flatnonzero(mesh.has(sides)))
        vertices, points = mesh.collected(np.concatenate(own), mesh.points)
        edges = [g.members for g in groups if g.dimension == EDGES and not of_sides]
        lines = mesh.whole_parts_of(edges[0]) if edges else np.zeros((0, 2), int)
        local = np.searchsorted(vertices, sides), np.searchsorted(vertices, lines)
        places.append(Place(entry, name, vertices, points, *local))
    return places


def _turned_outwards(mesh: AdaptedMesh, sides: np.ndarray) -> np.ndarray:
    """If they are all on the outline."""
    keys = geometry.keys(mesh.numbers[mesh.outline])
    turned = mesh.whole(mesh.outline[geometry.among(keys, geometry.keys(sides))])
    return turned.numbers[turned.simplices] if len(turned.simplices) == len(sides) else sides


def loaded_points(
    problem: Problem, points: np.ndarray, places: Sequence[Place]
) -> list[tuple[Section, np.ndarray]]:
    """Each section that may have loads, and where they are evaluated. `points` are the mesh's."""
    owners: list[tuple[Section, np.ndarray]] = [(problem.loading, points)]
    owners += [(physics, points) for physics in problem.all_physics]
    owners += [(fixture, points[:1]) for fixture in problem.fixtures]
    return owners + [(problem.boundaries[place.entry], place.points) for place in places]


def held_components(problem: Problem, place: Place) -> list[bool]:
    """A rigid boundary's displacement is its block's, which holds none of the vertices."""
    boundary = problem.boundaries[place.entry]
    values = components_of(boundary, "displacement", problem.kinematics)
    return [value is not None and not boundary.rigid for value in values]
