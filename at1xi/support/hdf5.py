"""Versioned, checksummed HDF5 files, of which each rank writes and reads a run of rows."""

import io
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..errors import InputError
from .files import PARTIAL, write_whole, writing
from .parallel import Comm, on_root, together

FORMAT_VERSION = 3
# The 1.8 layout has checksums on its metadata, and every ParaView reads it.
_LAYOUT = ("v108", "v108")
# The most rows under one checksum, which are read and written together.
_CHUNK = 2**18


class DamagedFile(InputError):
    """A stored file is cut off, altered or not ours."""


class Rows(NamedTuple):
    """A rank's run of an array that has `length` rows in all."""

    length: int
    own: np.ndarray


def _chunk(length: int, ranks: int) -> int:
    even = max(math.ceil(length / ranks), 1)
    return math.ceil(even / math.ceil(even / _CHUNK))


def rows_of_a_rank(length: int, ranks: int) -> int:
    """Whole chunks, so that no two ranks write the same one. The last ranks may have fewer."""
    chunk = _chunk(length, ranks)
    return chunk * max(math.ceil(length / ranks / chunk), 1)


def run_of(length: int, comm: Comm) -> slice:
    count = rows_of_a_rank(length, comm.size)
    return slice(min(comm.rank * count, length), min((comm.rank + 1) * count, length))


def to_bytes(arrays: Mapping[str, np.ndarray], attributes: Mapping[str, Any]) -> bytes:
    """Built in memory, because HDF5 does not recover from a disk that fills under it."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=_LAYOUT) as file:
        _describe(file, attributes)
        for name, values in arrays.items():
            _dataset(file, name, Rows(len(values), values), ranks=1)[...] = values
    return buffer.getvalue()


def _describe(file: h5py.File, attributes: Mapping[str, Any]) -> None:
    file.attrs["format_version"] = FORMAT_VERSION
    for name, value in attributes.items():
        # Fixed-length strings, unlike the others, are covered by those checksums.
        file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def _dataset(file: h5py.File, name: str, rows: Rows, ranks: int) -> h5py.Dataset:
    shape = rows.length, *rows.own.shape[1:]
    if not math.prod(shape):
        return file.create_dataset(name, shape, rows.own.dtype)
    chunk = _chunk(rows.length, ranks), *shape[1:]
    return file.create_dataset(
        name, shape, rows.own.dtype, chunks=chunk, fletcher32=True, fill_time="never"
    )


def write(
    path: Path, arrays: Mapping[str, Rows], attributes: Mapping[str, Any], comm: Comm
) -> None:
    """All ranks write one file, under another name, which it loses once all have flushed it."""
    if comm.size == 1:
        return write_whole(path, to_bytes({n: own for n, (_, own) in arrays.items()}, attributes))
    partial = path.with_name(path.name + PARTIAL)
    try:
        on_root(comm, lambda: _try_the_room(path, partial, arrays, comm.size))
        with together(comm), writing(path):
            _write_in_parallel(partial, arrays, attributes, comm)
        with together(comm), writing(path), partial.open("rb") as file:
            os.fsync(file.fileno())
        with together(comm), writing(path):
            if comm.rank == 0:
                partial.replace(path)
    finally:
        if comm.rank == 0:
            with suppress(OSError):
                partial.unlink()


def _try_the_room(path: Path, partial: Path, arrays: Mapping[str, Rows], ranks: int) -> None:
    """A full disk must show here, and not within HDF5."""
    size = 2**20
    for length, own in arrays.values():
        size += (length + _chunk(length, ranks)) * own.itemsize * math.prod(own.shape[1:])
    with writing(path), partial.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, size)


def _write_in_parallel(
    path: Path, arrays: Mapping[str, Rows], attributes: Mapping[str, Any], comm: Comm
) -> None:
    collective = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    collective.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    with h5py.File(path, "w", driver="mpio", comm=comm, libver=_LAYOUT, locking=False) as file:
        _describe(file, attributes)
        for name, rows in arrays.items():
            # By h5py's slices, a rank with no rows would skip the call, and the others wait for it.
            dataset, own = _dataset(file, name, rows, comm.size).id, np.ascontiguousarray(rows.own)
            in_file, in_memory = dataset.get_space(), h5py.h5s.create_simple(own.shape)
            start = run_of(rows.length, comm).start, *(0 for _ in own.shape[1:])
            in_file.select_hyperslab(start, own.shape)
            dataset.write(in_memory, in_file, own, dxpl=collective)


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = file.attrs["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this at1xi reads up to "
                    f"{FORMAT_VERSION}; upgrade at1xi"
                )
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise DamagedFile(f"{path} is damaged or was not written by at1xi ({error})") from None
