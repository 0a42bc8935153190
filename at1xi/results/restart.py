"""From the solver's accepted step to a checkpoint's arrays, and back."""

from collections.abc import Mapping

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..solver.ledger import Accepted
from ..solver.step import FIELDS
from ..support.parallel import OnRoot, on_root
from .checkpoint import Checkpoint, padded


def gather_arrays(accepted: Accepted) -> OnRoot[Mapping[str, np.ndarray]]:
    layout = accepted.layout
    fields = {name: layout.gather(getattr(accepted.step, name)) for name in FIELDS}
    v_earlier = layout.gather(accepted.v_earlier)

    def arrays() -> Mapping[str, np.ndarray]:
        mesh = accepted.mesh.value
        return {
            "points": mesh.points,
            "cells": mesh.cells.astype(np.int32),
            **{name: padded(name, values.value) for name, values in fields.items()},
            "restart/v_earlier": v_earlier.value,
            "restart/parents": mesh.parents.astype(np.int32),
            "restart/base_cell": mesh.base_cell.astype(np.int32),
            **({} if mesh.points is mesh.flat else {"restart/flat_points": mesh.flat}),
        }

    return on_root(layout.comm, arrays)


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
