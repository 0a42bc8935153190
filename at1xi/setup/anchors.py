"""What holds a body beside its supports: an axis of revolution, and pins for a free body."""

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
    base, kinematics = mesh.base, problem.kinematics
    found = kinematics.held_by_symmetry(mesh.points, base.extent.max())
    held = np.zeros((len(base.points), kinematics.components), bool)
    for place in places:
        held[place.vertices[place.vertices < len(held)]] |= held_components(problem, place)
    label = base.pieces
    for part in np.unique(label):
        vertices = np.unique(base.cells[label == part])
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
        if free.size:
            # As many pins as there are motions carry no force. Pivoting sets them far apart.
            moved = (motions @ free).reshape(-1, free.shape[1])
            chosen = linalg.qr(moved.T, mode="r", pivoting=True)[1][: free.shape[1]]
            found += [(vertices[n // held.shape[1]], n % held.shape[1]) for n in chosen]
    return np.array(found, int).reshape(-1, 2)
