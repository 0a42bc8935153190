"""A rank's piece of a checkpoint, which it can put aside without waiting for the others.

That is for when a signal leaves no time to meet. A resumed run joins the pieces.
"""

import json
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..mesh.spread.blocks import Arrays, Blocks
from ..support import hdf5
from ..support.files import PARTIAL, write_whole
from ..support.parallel import Comm, from_root, on_root, together, warn
from . import checkpoint
from .history import Row


class Some(NamedTuple):
    """The rows with these `numbers`, of arrays that have `length` in all."""

    length: int
    numbers: np.ndarray
    arrays: Arrays


class Piece(NamedTuple):
    at_vertices: Some
    in_cells: Some

    def blocks(self, comm: Comm) -> tuple[Blocks, Blocks]:
        """All ranks call this."""
        return Blocks.of_rows(comm, *self.at_vertices), Blocks.of_rows(comm, *self.in_cells)


def _path(folder: Path, step: int, rank: int, ranks: int) -> Path:
    return folder / f"{checkpoint.relative_path(step)}{PARTIAL}.{rank}-of-{ranks}"


def put_aside(
    folder: Path,
    piece: Piece,
    progress: Mapping[str, Any],
    rows: list[Row],
    kinds: Mapping[str, checkpoint.Kind],
    comm: Comm,
) -> Path:
    """Returns its file. All but the piece itself will be taken from rank 0's."""
    arrays: dict[str, np.ndarray] = {}
    layout = []
    for place, some in enumerate(piece):
        arrays |= {f"{place}/arrays/{name}": values for name, values in some.arrays.items()}
        arrays[f"{place}/numbers"] = some.numbers
        layout.append([some.length, list(some.arrays)])
    about = json.dumps([layout, progress, rows, kinds]).encode()
    content = hdf5.to_bytes(arrays | {"about": np.frombuffer(about, np.uint8)}, {})
    path = _path(folder, progress["number"], comm.rank, comm.size)
    write_whole(path, content)
    return path


def join(folder: Path, comm: Comm) -> None:
    """Make a checkpoint of the newest step that every rank has put aside, if it has none."""
    if paths := from_root(comm, lambda: _newest_set(folder)):
        try:
            with together(comm):
                piece, progress, rows, kinds = _read(paths[0], paths[comm.rank :: comm.size])
        except hdf5.DamagedFile as error:
            on_root(comm, partial(warn, f"{error}; falling back to the checkpoint before it"))
        else:
            checkpoint.write(folder, piece.blocks(comm), progress, rows, kinds)


def _newest_set(folder: Path) -> list[Path]:
    last = max(checkpoint.stored_steps(folder), default=0)
    pattern = rf"step_(\d+)\.h5{re.escape(PARTIAL)}\.0-of-(\d+)"
    names = (re.fullmatch(pattern, path.name) for path in folder.glob("checkpoints/*"))
    for step, ranks in sorted(((int(n[1]), int(n[2])) for n in names if n), reverse=True):
        paths = [_path(folder, step, rank, ranks) for rank in range(ranks)]
        if step > last and all(path.exists() for path in paths):
            return paths
    return []


def _read(
    first: Path, own: list[Path]
) -> tuple[Piece, dict[str, Any], list[Row], dict[str, checkpoint.Kind]]:
    """A rank's `own` files as one piece. It may have none."""

    def joined(name: str) -> np.ndarray:
        parts = []
        for path, rows in [(first, slice(0)), *((path, slice(None)) for path in own)]:
            with hdf5.opened(path) as file:
                parts.append(file[name][rows])
        return np.concatenate(parts)

    with hdf5.opened(first) as file:
        layout, progress, rows, kinds = json.loads(file["about"][()].tobytes())
    parts = (
        Some(length, joined(f"{place}/numbers"), {n: joined(f"{place}/arrays/{n}") for n in names})
        for place, (length, names) in enumerate(layout)
    )
    kinds = {
        name: checkpoint.Kind(in_cells, tuple(shape)) for name, (in_cells, shape) in kinds.items()
    }
    return Piece(*parts), progress, rows, kinds
