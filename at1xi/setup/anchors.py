"""What holds a body beside its supports: an axis of revolution, and pins for a free body."""

import itertools

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..problem import Problem
from .conditions import Place, held_components


def anchors(problem: Problem, mesh: AdaptedMesh, places: list[Place]) -> np.ndarray:
    """The (vertex, component) pairs to hold at 0. A body that could drift under a force is
    refused.
    """
    base, found = mesh.base, []
    held = np.zeros((len(base.points), problem.material.elasticity.components), bool)
    for place in places:
        held[place.vertices[place.vertices < len(held)]] |= held_components(problem, place)
    if problem.is_axisymmetric:
        found += [
            (vertex, 0) for vertex in np.flatnonzero(mesh.points[:, 0] < 1e-9 * base.extent.max())
        ]
    label = base.pieces
    for part in np.unique(label):
        vertices = np.unique(base.cells[label == part])
        names, motions = _rigid_motions(problem, base.points[vertices])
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
        if free.size:
            # As many pins as there are motions carry no force. Pivoting sets them far apart.
            moved = (motions @ free).reshape(-1, free.shape[1])
            chosen = linalg.qr(moved.T, mode="r", pivoting=True)[1][: free.shape[1]]
            found += [(vertices[n // held.shape[1]], n % held.shape[1]) for n in chosen]
    return np.array(found, int).reshape(-1, 2)


def _rigid_motions(problem: Problem, points: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Their names, and their displacements as (vertex, component, motion)."""
    components = problem.material.elasticity.components
    sliding = [1] if problem.is_axisymmetric else list(range(components))
    planes = [] if problem.is_axisymmetric else list(itertools.combinations(range(components), 2))
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    motions = np.zeros((len(points), components, len(sliding) + len(planes)))
    motions[:, sliding, range(len(sliding))] = 1
    for motion, (a, b) in enumerate(planes, len(sliding)):
        motions[:, a, motion], motions[:, b, motion] = -arms[:, b], arms[:, a]
    return [f"slide in {'xyz'[axis]}" for axis in sliding] + ["rotate"] * len(planes), motions
