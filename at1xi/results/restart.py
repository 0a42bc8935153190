"""From the solver's accepted step to a checkpoint's arrays, and back."""

from collections.abc import Mapping

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..solver.simulation import Accepted
from ..solver.step import FIELDS
from .checkpoint import Checkpoint, padded


def gather_arrays(accepted: Accepted) -> Mapping[str, np.ndarray]:
    """All ranks must call this; rank 0 gets the arrays."""
    layout, mesh = accepted.layout, accepted.mesh
    fields = {name: layout.gather(getattr(accepted.step, name)) for name in FIELDS}
    v_earlier = layout.gather(accepted.v_earlier)
    if layout.comm.rank:
        return {}
    return {
        "points": mesh.points,
        "cells": mesh.cells.astype(np.int32),
        **{name: padded(name, values) for name, values in fields.items()},
        "restart/v_earlier": v_earlier,
        "restart/parents": mesh.parents.astype(np.int32),
        "restart/base_cell": mesh.base_cell.astype(np.int32),
        **({} if mesh.points is mesh.flat else {"restart/flat_points": mesh.flat}),
    }


def restored_mesh(stored: Checkpoint, base: BaseMesh) -> AdaptedMesh:
    arrays = stored.arrays
    return AdaptedMesh(
        base,
        arrays.get("restart/flat_points", arrays["points"]),
        arrays["cells"],
        arrays["restart/parents"],
        arrays["restart/base_cell"],
        {"u": stored.field("u"), "v": arrays["v"], "v_earlier": arrays["restart/v_earlier"]},
    )
