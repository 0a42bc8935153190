"""From the solver's accepted step to a checkpoint's arrays, and back."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.balance import BASE_CELL, FLAT, PARENTS, assembled
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..problem.physics import own_fields
from ..solver.progress import Progress
from ..solver.state.fields import as_arrays
from ..solver.step import FIELDS
from ..solver.steps.ledger import Accepted
from ..support.parallel import Comm, first_number
from . import history
from .checkpoint import Checkpoint, Kind, padded
from .pieces import Piece, Some

_V_EARLIER = "restart/v_earlier"


def kinds_of(problem: Problem) -> dict[str, Kind]:
    """Of the physics' fields that are not plain numbers at the vertices."""
    kinds = {field.name: Kind(field.in_cells, field.shape) for field in own_fields(problem)}
    return {name: kind for name, kind in kinds.items() if kind != Kind()}


class Snapshot(NamedTuple):
    """A step's fields on this rank's part of its mesh.

    `counts` are the whole mesh's vertices and cells, and `rows` those of the cells in a checkpoint.
    """

    mesh: AdaptedMesh
    at_vertices: Mapping[str, np.ndarray]
    in_cells: Mapping[str, np.ndarray]
    counts: tuple[int, int]
    rows: np.ndarray

    def as_stored(self) -> Piece:
        mesh, index = self.mesh, np.int32 if self.counts[0] < 2**31 else np.int64
        at_vertices = {name: padded(name, values) for name, values in self.at_vertices.items()}
        at_vertices |= {"points": mesh.points, PARENTS: mesh.parents.astype(index)}
        if len(mesh.base.curved_edges):
            at_vertices[FLAT] = mesh.flat
        in_cells = {name: padded(name, values) for name, values in self.in_cells.items()}
        in_cells["cells"] = mesh.numbers.astype(index)[mesh.cells]
        in_cells[BASE_CELL] = mesh.base_cell.astype(np.int32)
        return Piece(
            Some(self.counts[0], mesh.numbers, at_vertices),
            Some(self.counts[1], self.rows, in_cells),
        )


def snapshot(accepted: Accepted) -> Snapshot:
    """All ranks call this."""
    step, mesh = accepted.step, accepted.mesh
    fields = {name: getattr(step, name) for name in FIELDS} | dict(step.fields)
    fields[_V_EARLIER] = accepted.v_earlier
    at_vertices, in_cells = as_arrays(fields, accepted.layout)
    # Cells go rank after rank, but those of a mesh that is not refined keep the user's order.
    rows = first_number(mesh.comm, len(mesh.cells)) + np.arange(len(mesh.cells))
    if mesh.cell_count == len(mesh.base.cells):
        rows = mesh.base_cell
    return Snapshot(mesh, at_vertices, in_cells, (mesh.vertex_count, mesh.cell_count), rows)


def restored_mesh(stored: Checkpoint, base: BaseMesh, problem: Problem, comm: Comm) -> AdaptedMesh:
    """From the rows that each of those ranks has read."""
    names = sorted(field.name for field in own_fields(problem))
    if names != sorted(stored.own_fields) or kinds_of(problem) != stored.kinds:
        raise InputError(
            f"cannot resume: the physics' fields {names} differ in name or kind from the stored "
            f"ones, {stored.own_fields}; restore them, or start a new run in another folder"
        )
    vertices, cells = stored.blocks(comm)
    own = vertices.arrays
    at_vertices = {name: own[name] for name in ("u", "v", PARENTS, *names) if name in own}
    at_vertices |= {FLAT: own.get(FLAT, own["points"]), "v_earlier": own[_V_EARLIER]}
    in_cells = {name: cells.arrays[name] for name in (BASE_CELL, *names) if name in cells.arrays}
    return assembled(base, vertices._replace(arrays=at_vertices), cells.arrays["cells"], in_cells)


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
