"""Salome's MED files, which are HDF5. meshio fails on many that Salome and Gmsh write."""

from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np

from ...errors import InputError
from ...support.textfile import decode
from ..base import BaseMesh
from . import listing
from .listing import Listing

_SHAPES = {
    "PO1": listing.POINT,
    **dict.fromkeys(("SE2", "SE3", "SE4"), listing.LINE),
    **dict.fromkeys(("TR3", "TR6", "TR7"), listing.TRIANGLE),
    **dict.fromkeys(("QU4", "QU8", "QU9"), listing.QUADRILATERAL),
    **dict.fromkeys(("TE4", "T10"), listing.TETRAHEDRON),
    **dict.fromkeys(("PY5", "P13"), listing.PYRAMID),
    **dict.fromkeys(("PE6", "P15", "P18"), listing.WEDGE),
    **dict.fromkeys(("HE8", "H20", "H27"), listing.HEXAHEDRON),
}
_NAME_LENGTH = 80


def read(path: Path) -> BaseMesh:
    try:
        with h5py.File(path, "r", locking=False) as file:
            listed = _listing(file)
    except InputError:
        raise
    except (OSError, KeyError, IndexError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"it is damaged or not a MED mesh ({error!r})") from None
    return listed.mesh()


def _listing(file: h5py.File) -> Listing:
    """Each element and node is in one family, and each family in any number of groups."""
    names = list(file["ENS_MAA"])
    if len(names) != 1:
        raise InputError(f"it has the meshes {names}; save the one that is wanted by itself")
    mesh = file["ENS_MAA"][names[0]]
    families = file.get(f"FAS/{names[0]}") or mesh.get("FAS") or {}
    step = mesh if "NOE" in mesh else mesh[min(mesh)]
    listed = Listing(_table(step["NOE/COO"]))
    elements, family = [np.zeros(0, int)], [np.zeros(0, int)]
    for kind, block in step["MAI"].items():
        if kind not in _SHAPES:
            raise InputError(f"cells of type {kind} are not supported; triangulate them")
        elements.append(listed.add(_SHAPES[kind], _table(block["NOD"]) - 1))
        family.append(block["FAM"][()] if "FAM" in block else 0 * elements[-1])
    for name, numbers in _groups(families.get("ELEME", {})).items():
        members = np.isin(np.concatenate(family), numbers)
        listed.name_elements(name, None, np.concatenate(elements)[members])
    for name, numbers in _groups(families.get("NOEUD", {})).items() if "NOE/FAM" in step else ():
        listed.name_nodes(name, None, np.flatnonzero(np.isin(step["NOE/FAM"][()], numbers)))
    return listed


def _table(dataset: h5py.Dataset) -> np.ndarray:
    """It is stored column by column."""
    return np.asarray(dataset[()]).reshape(-1, int(dataset.attrs["NBR"])).T


def _groups(families: h5py.Group) -> dict[str, list[int]]:
    """The numbers of the families in each group."""
    numbers = defaultdict(list)
    for family in families.values():
        text = family["GRO/NOM"][()].tobytes() if "GRO/NOM" in family else b""
        for start in range(0, len(text), _NAME_LENGTH):
            name = decode(text[start : start + _NAME_LENGTH].partition(b"\0")[0])[0].strip()
            numbers[name].append(int(family.attrs["NUM"]))
    return {name: own for name, own in numbers.items() if name}
