"""What holds a body beside its supports: an axis of revolution, and pins for a free body."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..support.parallel import from_root, joined
from .conditions import Condition, Place, held_components, places_on
from .ties import FACES, ties_on
from .tools import Tools

# A motion is free if it opens the ties by less than this part of what others do.
_FREE = 1e-7


class FreeMotions(NamedTuple):
    """Those that nothing resists: by base vertex, component and motion; and of the tools."""

    of_body: np.ndarray
    of_tools: np.ndarray


def anchors(
    problem: Problem, mesh: AdaptedMesh, conditions: Sequence[Condition], places: list[Place]
) -> np.ndarray:
    """The (vertex, component) pairs to hold at 0. A body that could drift under a force is
    refused.
    """
    base = mesh.base
    on_axis = np.array(problem.kinematics.held_by_symmetry(mesh.points, base.extent.max()), int)
    on_axis = on_axis.reshape(-1, 2)
    on_axis[:, 0] = mesh.numbers[on_axis[:, 0]]

    def pins() -> list[tuple[int, int]]:
        if problem.inertia:
            return []
        if problem.has_tools:
            return pins_of_free_motions(problem, base, conditions)
        return _pins_of_free_pieces(problem, base, places)

    pinned = np.array(from_root(mesh.comm, pins), int).reshape(-1, 2)
    return np.concatenate([joined(mesh.comm, on_axis), pinned])


def pins_of_free_motions(
    problem: Problem, base: BaseMesh, conditions: Sequence[Condition]
) -> list[tuple[int, int]]:
    return _pins(free_motions(problem, base, conditions).of_body)


def _pins_of_free_pieces(
    problem: Problem, base: BaseMesh, places: Sequence[Place]
) -> list[tuple[int, int]]:
    kinematics, found = problem.kinematics, []
    held, label = _held(problem, base, places), base.pieces
    for part in np.unique(label):
        vertices = np.flatnonzero(np.bincount(base.cells[label == part].ravel()))
        names, motions = kinematics.rigid_motions(base.points[vertices])
        stopped = motions[held[vertices]]
        free = (
            linalg.null_space(np.linalg.qr(stopped, mode="r"), 1e-9)
            if len(stopped)
            else np.eye(len(names))
        )
        if free.size and not problem.is_self_balanced:
            where = (
                f"the part around {geometry.show(base.points[vertices].mean(axis=0))}"
                if label.any()
                else "the body"
            )
            slides = [name for name, moved in zip(names, stopped.T, strict=True) if not moved.any()]
            motion = "move" if not len(stopped) else [*slides, "rotate"][0]
            raise InputError(
                f"boundary.displacement: nothing holds {where}, which is free to {motion}; "
                "prescribe a displacement that stops it"
            )
        found += [(vertices[vertex], axis) for vertex, axis in _pins(motions @ free)]
    return found


def _held(problem: Problem, base: BaseMesh, places: Sequence[Place]) -> np.ndarray:
    held = np.zeros((len(base.points), problem.kinematics.components), bool)
    for place in places:
        held[place.vertices[place.vertices < len(held)]] |= held_components(problem, place)
    return held


def _pins(motions: np.ndarray) -> list[tuple[int, int]]:
    """As many pins as there are motions carry no force. Pivoting sets them far apart."""
    if not motions.size:
        return []
    moved = motions.reshape(-1, motions.shape[2])
    triangle, order = linalg.qr(moved.T, mode="r", pivoting=True)
    count = np.sum(np.abs(triangle.diagonal()) > _FREE)  # A tool may move by itself.
    return [divmod(int(chosen), motions.shape[1]) for chosen in order[:count]]


def free_motions(problem: Problem, base: BaseMesh, conditions: Sequence[Condition]) -> FreeMotions:
    """Of a body with tools, as if each could pull as well as push. Such is a slide on rollers."""
    mesh, kinematics = AdaptedMesh.unrefined(base), problem.kinematics
    places = places_on(mesh, conditions, oriented=False)
    tools, pieces = Tools(problem, places), []
    for part in np.unique(base.pieces):
        vertices = np.unique(base.cells[base.pieces == part])
        own = kinematics.rigid_motions(base.points[vertices]).displacements
        pieces.append(np.zeros((len(base.points), *own.shape[1:])))
        pieces[-1][vertices] = own
    of_body = np.concatenate(pieces, axis=2)
    of_tools = np.eye(tools.is_free.size)[:, tools.is_free.ravel()]

    count = of_body.shape[2]
    stopped = [np.pad(of_body[_held(problem, base, places)], ((0, 0), (0, of_tools.shape[1])))]
    if (ties := ties_on(problem, mesh, tools)) is not None:
        positions = linalg.block_diag(of_body[ties.vertices].reshape(-1, count), of_tools)
        stopped.append((ties.matrix @ positions)[ties.tool != FACES])
    free = linalg.null_space(np.linalg.qr(np.vstack(stopped), mode="r"), _FREE)
    return FreeMotions(of_body @ free[:count], of_tools @ free[count:])
