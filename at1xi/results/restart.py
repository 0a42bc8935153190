"""From the solver's accepted step to a checkpoint's arrays, and back."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..solver.ledger import Accepted
from ..solver.progress import Progress
from ..support.parallel import OnRoot, on_root
from . import history
from .checkpoint import CENTRES, Checkpoint, padded


def gather_arrays(accepted: Accepted) -> OnRoot[Mapping[str, np.ndarray]]:
    layout = accepted.layout
    fields = {
        name: layout.gather(function)
        for name in CENTRES
        if (function := getattr(accepted.step, name)) is not None
    }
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
        {"u": stored.field("u"), "v": arrays["v"], "v_earlier": arrays["restart/v_earlier"]}
        | {name: arrays[name] for name in ("temperature",) if name in arrays},
    )


def with_peaks(done: Progress, folder: Path) -> Progress:
    """Format 1 has the reactions' peaks only in its history."""
    rows = [row for row in history.read_rows(folder / "history.csv") if row["step"] <= done.number]
    if done.peaks or not rows:
        return done
    names = ["crack_length", "t", *history.reaction_columns(rows[0])]
    points = np.abs([[row[name] for name in names] for row in rows])
    penalty = rows[-1]["penalty_energy"]
    return replace(
        done, trail=points[-3:].tolist(), peaks=points.max(axis=0).tolist(), penalty_energy=penalty
    )
