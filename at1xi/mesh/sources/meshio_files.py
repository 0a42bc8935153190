"""VTU and MED files, read by meshio."""

import re
from collections import defaultdict
from pathlib import Path

import meshio
import numpy as np

from ...errors import InputError
from ..base import BaseMesh
from . import listing
from .listing import Listing
from .tags import tagged

_SHAPES = {
    "vertex": listing.POINT, "line": listing.LINE, "triangle": listing.TRIANGLE,
    "quad": listing.QUADRILATERAL, "tetra": listing.TETRAHEDRON, "pyramid": listing.PYRAMID,
    "wedge": listing.WEDGE, "hexahedron": listing.HEXAHEDRON,
}  # fmt: skip


def _opened(path: Path, kind: str) -> tuple[meshio.Mesh, Listing, list[np.ndarray]]:
    """Also the indices of each block's elements."""
    try:
        # meshio.read would end the process on a damaged file.
        mesh = getattr(meshio, kind).read(str(path))
    except Exception as error:  # Its parsers let every kind of error through.
        raise InputError(f"it is damaged or not a {kind.upper()} mesh ({error!r})") from None
    listed, elements = Listing(mesh.points), []
    for block in mesh.cells:
        shape = _SHAPES.get(block.type.rstrip("0123456789"))
        if shape is None:
            raise InputError(f"cells of type {block.type} are not supported; triangulate them")
        elements.append(listed.add(shape, block.data))
    return mesh, listed, elements


def read_vtu(path: Path) -> BaseMesh:
    mesh, listed, elements = _opened(path, "vtu")
    # meshio passes over the types of cell that it does not know, and all pieces but the last.
    pieces = re.findall(rb"<Piece\b[^>]*NumberOfCells=[\"']\s*(\d+)", path.read_bytes())
    if len(pieces) > 1:
        raise InputError("it has several pieces; merge them, with Clean to Grid in ParaView")
    if sum(map(int, pieces)) != sum(map(len, elements)):
        raise InputError("it has cells of a type that is not supported; triangulate them")
    for dimension in {block.dim for block in mesh.cells}:
        blocks = [i for i, block in enumerate(mesh.cells) if block.dim == dimension]
        arrays = {
            n: np.concatenate([data[i] for i in blocks]) for n, data in mesh.cell_data.items()
        }
        names = {
            int(tag[0]): name
            for name, data in mesh.field_data.items()
            if len(tag := np.ravel(data)) == 1 or (len(tag) == 2 and tag[1] == dimension)
        }
        own = np.concatenate([elements[i] for i in blocks])
        for name, number, members in tagged(arrays, names):
            listed.name_elements(name, number, own[members])
    for name, number, members in tagged(mesh.point_data, {}, numbered=False):
        listed.name_nodes(name, number, members)
    return listed.mesh()


def read_med(path: Path) -> BaseMesh:
    """Each element and node is in one family, and each family in any number of groups."""
    mesh, listed, elements = _opened(path, "med")

    def groups(families: dict[int, list[str]], of: np.ndarray) -> dict[str, np.ndarray]:
        numbers = defaultdict(list)
        for family, names in families.items():
            for name in names:
                numbers[name].append(family)
        return {name: np.flatnonzero(np.isin(of, own)) for name, own in numbers.items()}

    if "cell_tags" in mesh.cell_data:
        family, own = np.concatenate(mesh.cell_data["cell_tags"]), np.concatenate(elements)
        for name, members in groups(mesh.cell_tags, family).items():
            listed.name_elements(name, None, own[members])
    if "point_tags" in mesh.point_data:
        for name, members in groups(mesh.point_tags, mesh.point_data["point_tags"]).items():
            listed.name_nodes(name, None, members)
    return listed.mesh()
