"""The base mesh as it is kept in a run folder, in HDF5. docs/run-folder.md has the format."""

import json
from pathlib import Path

from ..support import hdf5
from .base import BaseMesh, Group

_ARRAYS = ("points", "cells", "curved_edges", "curve_points")


def base_bytes(mesh: BaseMesh) -> bytes:
    arrays = {name: getattr(mesh, name) for name in _ARRAYS}
    arrays |= {f"groups/{i}": group.members for i, group in enumerate(mesh.groups)}
    return hdf5.to_bytes(arrays, {"groups": json.dumps([group[:3] for group in mesh.groups])})


def read_base(path: Path) -> BaseMesh:
    with hdf5.opened(path) as file:
        groups = [
            Group(dimension, name, number, file[f"groups/{i}"][()])
            for i, (dimension, name, number) in enumerate(json.loads(file.attrs["groups"]))
        ]
        return BaseMesh(groups=groups, **{name: file[name][()] for name in _ARRAYS})
