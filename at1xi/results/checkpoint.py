"""checkpoints/step_NNNN.h5: what ParaView shows and what a restart needs, in one file.

The arrays are whole and in rank 0's numbering, so the number of ranks leaves no trace.
docs/run-folder.md has the format.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
CENTRES = {
    "u": "Node",
    "v": "Node",
    "xi": "Cell",
    "stress": "Cell",
    "energy_density": "Cell",
    "temperature": "Node",
}


@dataclass(frozen=True)
class Checkpoint:
    """`rows` are the history since the checkpoint before; the last is this step's."""

    arrays: Mapping[str, np.ndarray]
    progress: Mapping[str, Any]
    rows: list[Row]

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
    def fields(self) -> list[str]:
        return [name for name in CENTRES if name in self.arrays]

    def field(self, name: str) -> np.ndarray:
        """A field as the solver holds it, without the padding that ParaView wants."""
        values = self.arrays[name]
        if name == "stress" and self.components > 1:
            return np.asarray(values[:, _STRESS_COLUMNS[values.shape[1]]])
        return values[:, : self.dimension] if values.ndim == 2 else values


def padded(name: str, values: np.ndarray) -> np.ndarray:
    """The inverse of `Checkpoint.field`."""
    if name == "stress" and values.ndim == 3:
        flat = values.reshape(len(values), -1)
        return flat[:, [0, 3, 1]] if values.shape[1] == 2 else flat
    return np.pad(values, ((0, 0), (0, 3 - values.shape[1]))) if values.ndim == 2 else values


def relative_path(number: int) -> str:
    return f"checkpoints/step_{number:04d}.h5"


def stored_steps(folder: Path) -> list[int]:
    names = (re.fullmatch(r"step_(\d{4,})\.h5", p.name) for p in folder.glob("checkpoints/*"))
    return sorted(int(name[1]) for name in names if name)


def to_bytes(checkpoint: Checkpoint) -> bytes:
    rows = checkpoint.rows
    arrays = {**checkpoint.arrays, "history": np.array([list(row.values()) for row in rows])}
    attributes = {"progress": json.dumps(checkpoint.progress), "columns": json.dumps(list(rows[0]))}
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
        return Checkpoint(arrays, json.loads(file.attrs["progress"]), rows)
