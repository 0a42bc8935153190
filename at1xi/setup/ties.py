"""What ties the outline to the tools, and a slit's faces to each other, on one mesh.

Each tie is a stiff spring across a gap that is linear in the displacements. A bonded one always
acts. The others act only while they are closed, so they can only push.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh, Sides
from ..mesh.gaps import opposite_faces
from ..mesh.spread.partition import compact
from ..model.kinematics import Kinematics
from ..problem import Fixture, Problem
from .facing import facing
from .tools import Tool, Tools

# A spring's stiffness over that of the cell behind it. Faces whose vertices do not match are each
# tied to the other, and would lock if their springs were as stiff as a tool's.
_BONDED, _OF_A_FIXTURE, _OF_FACES = 1e5, 2e3, 2e2
# The `tool` of a tie between two faces.
FACES = -1


@dataclass(frozen=True)
class Ties:
    """The gaps are `widths` + `matrix` @ (u at the `vertices`, and then the tools' motions).

    The other arrays have a value for each tie. `springs` are for each unit of the shear modulus.
    """

    vertices: np.ndarray
    matrix: sparse.csr_matrix
    widths: np.ndarray
    springs: np.ndarray
    is_bonded: np.ndarray
    tool: np.ndarray
    vertex: np.ndarray
    """The one that has most of its force."""
    point: np.ndarray


class _Group(NamedTuple):
    """Ties whose gaps open by `normals` · (`weights` of u at `vertices`, less the tool's)."""

    tool: int
    vertices: np.ndarray
    weights: np.ndarray
    normals: np.ndarray
    widths: np.ndarray
    springs: np.ndarray
    arms: np.ndarray | None = None
    """For a block, from its centre and over its size."""


def ties_on(problem: Problem, mesh: AdaptedMesh, tools: Tools) -> Ties | None:
    """Every rank gets them all, by the vertices' numbers."""
    groups = [group for group in _groups(problem, mesh, tools) if len(group.widths)]
    if not groups:
        return None
    vertices = np.unique(np.concatenate([group.vertices.ravel() for group in groups]))
    leading = [np.take_along_axis(g.vertices, g.weights.argmax(1)[:, None], 1) for g in groups]
    vertex = np.concatenate(leading).ravel()
    return Ties(
        vertices,
        sparse.vstack([_rows(group, vertices, tools) for group in groups], format="csr"),
        np.concatenate([group.widths for group in groups]),
        np.concatenate([group.springs for group in groups]),
        np.concatenate([np.full(len(g.widths), g.arms is not None) for g in groups]),
        np.concatenate([np.full(len(g.widths), g.tool) for g in groups]),
        vertex,
        mesh.points_of(vertex),
    )


def _groups(problem: Problem, mesh: AdaptedMesh, tools: Tools) -> Iterator[_Group]:
    if tools.all:
        yield from _to_tools(problem, mesh, tools)
    if problem.kinematics.opens and (faces := opposite_faces(mesh)) is not None:
        vertices = np.column_stack([faces.vertices, faces.sides])
        weights = np.column_stack([np.ones(len(vertices)), -faces.weights])
        numbers, sides = compact(faces.sides)
        springs = _OF_FACES * _like_cells(problem, mesh.points_of(numbers), sides)[sides].mean(1)
        yield _Group(FACES, vertices, weights, faces.normals, faces.widths, springs)


def _to_tools(problem: Problem, mesh: AdaptedMesh, tools: Tools) -> Iterator[_Group]:
    outline = mesh.whole(mesh.outline)
    cells = _like_cells(problem, outline.points, outline.simplices)
    for number, tool in enumerate(tools.all):
        if isinstance(tool.section, Fixture):
            found = facing(tool.section, outline.points, outline.simplices)
            springs = _OF_A_FIXTURE * np.sum(found.weights * cells[found.vertices], axis=1)
            # What overlap the checks let pass is rounding, or a chord of a hole.
            widths = np.where(found.gaps > 1e-12 * mesh.base.extent.max(), found.gaps, 0)
            vertices = outline.numbers[found.vertices]
            yield _Group(number, vertices, found.weights, found.normals, widths, springs)
        else:
            yield _bonds(problem, mesh, number, tool, outline, cells)


def _like_cells(problem: Problem, points: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """At each vertex, about the area around it over the depth of its cells."""
    corners = points[sides]
    areas = np.linalg.norm(geometry.area_vectors(corners), axis=1)
    across = problem.kinematics.weight(corners[..., 0].mean(axis=1), problem.thickness)
    each = areas * across / areas ** (1 / (sides.shape[1] - 1)) / sides.shape[1]
    return np.bincount(sides.ravel(), np.repeat(each, sides.shape[1]), len(points))


def _bonds(
    problem: Problem, mesh: AdaptedMesh, number: int, tool: Tool, outline: Sides, cells: np.ndarray
) -> _Group:
    """One for each component at each vertex. `cells` is from `_like_cells`, on the outline."""
    vertices = np.concatenate([place.vertices for place in tool.places])
    shares = np.concatenate([place.shares(Kinematics(), 1.0) for place in tool.places])
    centre = np.average(mesh.points_of(vertices), axis=0, weights=shares)
    vertices, count = np.unique(vertices), problem.kinematics.components
    arms = (mesh.points_of(vertices) - centre) / mesh.base.extent.max()
    springs, on_outline = np.zeros(len(vertices)), geometry.among(vertices, outline.numbers)
    springs[on_outline] = cells[np.searchsorted(outline.numbers, vertices[on_outline])]
    springs = _BONDED * np.where(springs > 0, springs, cells.max())
    return _Group(
        number,
        np.repeat(vertices, count)[:, None],
        np.ones((len(vertices) * count, 1)),
        np.tile(np.eye(count), (len(vertices), 1)),
        np.zeros(len(vertices) * count),
        np.repeat(springs, count),
        np.repeat(arms, count, axis=0),
    )


def _rows(group: _Group, vertices: np.ndarray, tools: Tools) -> sparse.csr_matrix:
    count, components = group.normals.shape
    first = components * np.searchsorted(vertices, group.vertices)
    columns = (first[:, :, None] + np.arange(components)).reshape(count, -1)
    values = (group.weights[:, :, None] * group.normals[:, None]).reshape(count, -1)
    rows = np.repeat(np.arange(count), columns.shape[1])
    shape = count, components * len(vertices)
    of_body = sparse.csr_matrix((values.ravel(), (rows, columns.ravel())), shape)

    of_tools = np.zeros((count, *tools.shape))
    if group.tool != FACES:
        of_tools[:, group.tool, :components] = -group.normals
    if (arms := group.arms) is not None:
        for motion, (a, b) in enumerate(tools.turns, components):
            moment = arms[:, a] * group.normals[:, b] - arms[:, b] * group.normals[:, a]
            of_tools[:, group.tool, motion] = -moment
    matrix = sparse.hstack([of_body, sparse.csr_matrix(of_tools.reshape(count, -1))], format="csr")
    matrix.eliminate_zeros()
    return matrix
