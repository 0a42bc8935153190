"""Versioned, checksummed HDF5 files."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError

FORMAT_VERSION = 3


class DamagedFile(InputError):
    """A stored file is cut off, altered or not ours."""


def to_bytes(arrays: Mapping[str, np.ndarray], attributes: Mapping[str, Any]) -> bytes:
    """Built in memory, because HDF5 does not recover from a disk that fills under it."""
    buffer = io.BytesIO()
    # The 1.8 layout has checksums on its metadata, and every ParaView reads it.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        for name, value in attributes.items():
            # Fixed-length strings, unlike the others, are covered by those checksums.
            file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value
        for name, values in arrays.items():
            if values.size:
                chunk = (min(len(values), 2**22), *values.shape[1:])
                file.create_dataset(name, data=values, chunks=chunk, fletcher32=True)
            else:
                file[name] = values
    return buffer.getvalue()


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
