"""checkpoints/step_NNNN.h5: what ParaView shows and what a restart needs, in one file.

Each array is the whole mesh's, so any number of ranks can read it, each a run of its rows.
docs/run-folder.md has the format.
"""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..mesh.balance import BASE_CELL
from ..mesh.spread.blocks import Blocks
from ..support import hdf5
from ..support.parallel import Comm, from_root, on_root, together, warn
from .history import WHOLE_NUMBERS, Row

# The stored column of each component of the stress, by the number of columns. Format 2 has six in
# 3D, but ParaView's readers disagree on their order.
_STRESS_COLUMNS = {
    3: [[0, 2], [2, 1]],
    6: [[0, 1, 2], [1, 3, 4], [2, 4, 5]],
    9: [[0, 1, 2], [3, 4, 5], [6, 7, 8]],
}
_MESH = ("points", "cells")
_AT_VERTICES, _IN_CELLS = ("u", "v"), ("xi", "stress", "energy_density")


class Kind(NamedTuple):
    """Of a physics' field. One that has no entry in a checkpoint has these defaults."""

    in_cells: bool = False
    shape: tuple[int, ...] = ()


@dataclass(frozen=True)
class Checkpoint:
    """`rows` are the history since the checkpoint before; the last is this step's.

    The `arrays` are whole, unless several ranks have read them. `counts` are those of the whole
    mesh's vertices and cells.
    """

    arrays: Mapping[str, np.ndarray]
    progress: Mapping[str, Any]
    rows: list[Row]
    kinds: Mapping[str, Kind]
    counts: tuple[int, int]

    @property
    def time(self) -> float:
        """For ParaView. Where a path is followed t may fall, so it is the step's number."""
        return float(self.rows[-1]["step" if self.progress.get("first_increment") else "t"])

    @property
    def dimension(self) -> int:
        return int(self.arrays["points"].shape[1])

    @property
    def components(self) -> int:
        return self.dimension if self.arrays["u"].ndim == 2 else 1

    @property
    def own_fields(self) -> list[str]:
        """Those of the run's physics."""
        of_core = (*_MESH, *_AT_VERTICES, *_IN_CELLS)
        return [name for name in self.arrays if name not in of_core and "/" not in name]

    @property
    def fields(self) -> list[str]:
        return [*_AT_VERTICES, *_IN_CELLS, *self.own_fields]

    def is_in_cells(self, name: str) -> bool:
        return name in (*_IN_CELLS, "cells", BASE_CELL) or self.kinds.get(name, Kind()).in_cells

    def field(self, name: str) -> np.ndarray:
        """A field as the solver holds it, without the padding that ParaView wants."""
        values = self.arrays[name]
        if name in self.kinds:
            shape = self.kinds[name].shape
            in_space = values.reshape(len(values), *(3 for _ in shape))
            return in_space[tuple(slice(size) for size in (len(values), *shape))]
        if name == "stress" and self.components > 1:
            return np.asarray(values[:, _STRESS_COLUMNS[values.shape[1]]])
        return values[:, : self.dimension] if values.ndim == 2 else values

    def blocks(self, comm: Comm) -> tuple[Blocks, Blocks]:
        """The arrays at the vertices and in the cells, as those ranks have read them."""
        fields = {n: self.field(n) if n in self.fields else a for n, a in self.arrays.items()}
        in_cells = {name: own for name, own in fields.items() if self.is_in_cells(name)}
        at_vertices = {name: own for name, own in fields.items() if name not in in_cells}
        return Blocks(comm, self.counts[0], at_vertices), Blocks(comm, self.counts[1], in_cells)


def padded(name: str, values: np.ndarray) -> np.ndarray:
    """The inverse of `Checkpoint.field`: 3 columns for a vector or a plane stress, else 9."""
    if name == "stress" and values.shape[1:] == (2, 2):
        return values.reshape(len(values), 4)[:, [0, 3, 1]]
    if values.ndim == 1:
        return values
    in_space = np.pad(values, [(0, 0), *((0, 3 - size) for size in values.shape[1:])])
    return in_space.reshape(len(values), 3 ** (values.ndim - 1))


def relative_path(number: int) -> str:
    return f"checkpoints/step_{number:04d}.h5"


def stored_steps(folder: Path) -> list[int]:
    names = (re.fullmatch(r"step_(\d{4,})\.h5", p.name) for p in folder.glob("checkpoints/*"))
    return sorted(int(name[1]) for name in names if name)


def write(
    folder: Path,
    mesh: tuple[Blocks, Blocks],
    progress: Mapping[str, Any],
    rows: list[Row],
    kinds: Mapping[str, Kind],
) -> Checkpoint:
    """All ranks call this, with the arrays at the vertices and in the cells. Returns the shapes."""
    comm = mesh[0].comm
    arrays = {n: hdf5.Rows(part.length, own) for part in mesh for n, own in part.arrays.items()}
    shapes = {
        n: _shape_alone((rows.length, *rows.own.shape[1:]), rows.own.dtype)
        for n, rows in arrays.items()
    }
    table = np.array([list(row.values()) for row in rows])
    arrays["history"] = hdf5.Rows(len(table), table[hdf5.run_of(len(table), comm)])
    attributes = {"progress": json.dumps(progress), "columns": json.dumps(list(rows[0]))}
    if kinds:
        attributes["fields"] = json.dumps({name: kind._asdict() for name, kind in kinds.items()})
    when = {"step": rows[-1]["step"], "t": rows[-1]["t"]}
    hdf5.write(folder / relative_path(progress["number"]), arrays, attributes | when, comm)
    return Checkpoint(shapes, progress, rows, kinds, (mesh[0].length, mesh[1].length))


def _shape_alone(shape: tuple[int, ...], kind: np.dtype) -> np.ndarray:
    return np.broadcast_to(np.zeros((), kind), shape)


def read(
    folder: Path,
    number: int,
    restart: bool = False,
    lazily: bool = False,
    comm: "Comm | None" = None,
    only: Collection[str] = (),
) -> Checkpoint:
    """Read a checkpoint, which checks its checksums. `lazily` gives the arrays' shapes alone.

    With `comm` each rank reads its run of rows. `only` names the fields to read, if not all.
    """

    def load(dataset: h5py.Dataset) -> np.ndarray:
        if lazily:
            return _shape_alone(dataset.shape, dataset.dtype)
        return np.asarray(dataset[hdf5.run_of(len(dataset), comm) if comm else ()])

    with (
        together(comm) if comm else nullcontext(),
        hdf5.opened(folder / relative_path(number)) as file,
    ):
        names = [*_MESH, *only] if only else [n for n in file if n not in ("history", "restart")]
        arrays = {name: load(file[name]) for name in names}
        if restart:
            arrays |= {f"restart/{name}": load(data) for name, data in file["restart"].items()}
        columns = json.loads(file.attrs["columns"])
        rows = [dict(zip(columns, row, strict=True)) for row in file["history"][()].tolist()]
        for row in rows:
            row |= {name: int(row[name]) for name in WHOLE_NUMBERS}
        kinds = {
            name: Kind(kind["in_cells"], tuple(kind["shape"]))
            for name, kind in json.loads(file.attrs.get("fields", "{}")).items()
        }
        counts = len(file["points"]), len(file["cells"])
        return Checkpoint(arrays, json.loads(file.attrs["progress"]), rows, kinds, counts)


def first_rows(folder: Path, number: int, name: str, count: int) -> np.ndarray:
    """As they are stored. Those of the base mesh's vertices come first."""
    with hdf5.opened(folder / relative_path(number)) as file:
        return np.asarray(file[name][:count])


def last_whole(folder: Path, comm: Comm) -> Checkpoint | None:
    """The newest that passes its checksums, with its restart state. All ranks read a part."""
    for number in reversed(from_root(comm, lambda: stored_steps(folder))):
        try:
            return read(folder, number, restart=True, comm=comm)
        except hdf5.DamagedFile as error:
            on_root(comm, partial(warn, f"{error}; falling back to the checkpoint before it"))
    return None
