"""From the solver's accepted step to a checkpoint's arrays, and back."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..problem.physics import own_fields
from ..solver.progress import Progress
from ..solver.step import FIELDS
from ..solver.steps.ledger import Accepted
from ..support.parallel import OnRoot, on_root
from . import history
from .checkpoint import Checkpoint, Kind, padded


def kinds_of(problem: Problem) -> dict[str, Kind]:
    """Of the physics' fields that are not plain numbers at the vertices."""
    kinds = {field.name: Kind(field.in_cells, field.shape) for field in own_fields(problem)}
    return {name: kind for name, kind in kinds.items() if kind != Kind()}


def gather_arrays(accepted: Accepted) -> OnRoot[Mapping[str, np.ndarray]]:
    layout, step = accepted.layout, accepted.step
    functions = {name: getattr(step, name) for name in FIELDS} | dict(step.fields)
    fields = {name: layout.gather(function) for name, function in functions.items()}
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


def restored_mesh(stored: Checkpoint, base: BaseMesh, problem: Problem) -> AdaptedMesh:
    names = sorted(field.name for field in own_fields(problem))
    if names != sorted(stored.own_fields) or kinds_of(problem) != stored.kinds:
        raise InputError(
            f"cannot resume: the physics' fields {names} differ in name or kind from the stored "
            f"ones, {stored.own_fields}; restore them, or start a new run in another folder"
        )
    arrays, fields = stored.arrays, {name: stored.field(name) for name in ("u", "v", *names)}
    in_cells = {name: values for name, values in fields.items() if stored.is_in_cells(name)}
    at_vertices = {name: values for name, values in fields.items() if name not in in_cells}
    return AdaptedMesh(
        base,
        arrays.get("restart/flat_points", arrays["points"]),
        arrays["cells"],
        arrays["restart/parents"],
        arrays["restart/base_cell"],
        at_vertices | {"v_earlier": arrays["restart/v_earlier"]},
        in_cells,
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
