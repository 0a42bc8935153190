"""checkpoints/step_NNNN.h5: what ParaView shows and what a restart needs, in one file.

The arrays are whole and in rank 0's numbering, so the number of ranks leaves no trace.
docs/run-folder.md has the format.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..support import hdf5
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
    """`rows` are the history since the checkpoint before; the last is this step's."""

    arrays: Mapping[str, np.ndarray]
    progress: Mapping[str, Any]
    rows: list[Row]
    kinds: Mapping[str, Kind] = field(default_factory=dict)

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
        return name in _IN_CELLS or self.kinds.get(name, Kind()).in_cells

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


def padded(name: str, values: np.ndarray) -> np.ndarray:
    """The inverse of `Checkpoint.field`: 3 columns for a vector or a plane stress, else 9."""
    if name == "stress" and values.shape[1:] == (2, 2):
        return values.reshape(len(values), 4)[:, [0, 3, 1]]
    if values.ndim == 1:
        return values
    in_space = np.pad(values, [(0, 0), *((0, 3 - size) for size in values.shape[1:])])
    return in_space.reshape(len(values), -1)


def relative_path(number: int) -> str:
    return f"checkpoints/step_{number:04d}.h5"


def stored_steps(folder: Path) -> list[int]:
    names = (re.fullmatch(r"step_(\d{4,})\.h5", p.name) for p in folder.glob("checkpoints/*"))
    return sorted(int(name[1]) for name in names if name)


def to_bytes(checkpoint: Checkpoint) -> bytes:
    rows = checkpoint.rows
    arrays = {**checkpoint.arrays, "history": np.array([list(row.values()) for row in rows])}
    attributes = {"progress": json.dumps(checkpoint.progress), "columns": json.dumps(list(rows[0]))}
    if checkpoint.kinds:
        kinds = {name: kind._asdict() for name, kind in checkpoint.kinds.items()}
        attributes["fields"] = json.dumps(kinds)
    return hdf5.to_bytes(arrays, attributes | {"step": rows[-1]["step"], "t": rows[-1]["t"]})


def read(folder: Path, number: int, restart: bool = False, lazily: bool = False) -> Checkpoint:
    """Read a checkpoint, which checks its checksums. `lazily` gives the arrays' shapes alone."""

    def load(dataset: h5py.Dataset) -> np.ndarray:
        return (
            np.broadcast_to(np.zeros((), dataset.dtype), dataset.shape) if lazily else dataset[()]
        )

    with hdf5.opened(folder / relative_path(number)) as file:
        arrays = {name: load(file[name]) for name in file if name not in ("history", "restart")}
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
        return Checkpoint(arrays, json.loads(file.attrs["progress"]), rows, kinds)
