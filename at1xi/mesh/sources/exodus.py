"""Exodus II files, through netCDF4: meshio reads neither side sets nor the blocks' names."""

import re
from pathlib import Path

import netCDF4
import numpy as np

from ...errors import InputError
from ...support.textfile import decode
from ..base import BaseMesh
from . import listing
from .listing import SIDES, Listing, Shape

_SHAPES = {
    "SPHERE|CIRCLE": listing.POINT, "BAR|BEAM|TRUSS|EDGE": listing.LINE, "TRI": listing.TRIANGLE,
    "QUAD|SHELL": listing.QUADRILATERAL, "TET": listing.TETRAHEDRON, "PYR": listing.PYRAMID,
    "WEDGE": listing.WEDGE, "HEX": listing.HEXAHEDRON,
}  # fmt: skip
_SIDES = SIDES | {
    listing.TETRAHEDRON: [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    listing.PYRAMID: [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [0, 3, 2, 1]],
    listing.WEDGE: [SIDES[listing.WEDGE][i] for i in (2, 3, 4, 0, 1)],
    listing.HEXAHEDRON: [SIDES[listing.HEXAHEDRON][i] for i in (2, 3, 4, 5, 0, 1)],
}


def read(path: Path) -> BaseMesh:
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            file.set_auto_chartostring(False)
            listed = _listing(file)
    except InputError:
        raise
    except (OSError, KeyError, IndexError, AttributeError, ValueError, RuntimeError) as error:
        raise InputError(f"it is damaged or not an Exodus II mesh ({error!r})") from None
    return listed.mesh()


def _labels(file: netCDF4.Dataset, kind: str) -> list[tuple[str | None, int]]:
    """The name and the number of each block (eb), side set (ss) or node set (ns)."""
    variables = file.variables
    numbers = variables[f"{kind}_prop1"][:].tolist() if f"{kind}_prop1" in variables else []
    rows = variables[f"{kind}_names"][:] if f"{kind}_names" in variables else []
    names = [decode(row.tobytes().partition(b"\0")[0])[0].strip() or None for row in rows]
    return list(zip(names or [None] * len(numbers), numbers, strict=True))


def _shape(kind: str) -> Shape:
    for pattern, shape in _SHAPES.items():
        if re.match(pattern, kind):
            return shape
    raise InputError(f"elements of type {kind} are not supported")


def _listing(file: netCDF4.Dataset) -> Listing:
    variables = file.variables
    axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
    listed = Listing(np.transpose(axes or variables["coord"][:]))
    # Each element's corners, its sides, and the number of the first of those.
    elements: list[tuple[np.ndarray, list[list[int]], int]] = []
    for index, (name, number) in enumerate(_labels(file, "eb"), 1):
        if block := variables.get(f"connect{index}"):
            kind, nodes = block.elem_type.upper(), block[:] - 1
            shape = _shape(kind)
            listed.name_elements(name, number, listed.add(shape, nodes))
            # A shell's first two sides are its faces, and a triangle in space is a shell.
            in_space = shape == listing.TRIANGLE and listed.points.shape[1] == 3
            first = 3 if "SHELL" in kind or in_space else 1
            elements += [(corners, _SIDES.get(shape, []), first) for corners in nodes]

    side_sets = _labels(file, "ss")
    for index, (name, number) in enumerate(side_sets, 1):
        if f"elem_ss{index}" in variables:
            sides = []
            pairs = zip(*(variables[f"{v}_ss{index}"][:] for v in ("elem", "side")), strict=True)
            for element, side in pairs:
                corners, own, first = elements[element - 1]
                if side < first:
                    reason = "has the faces of shells, not their edges; save it with two dimensions"
                    listed.unusable[name or str(number)] = reason
                else:
                    sides.append(corners[own[side - first]].tolist())
            listed.name_sides(name, number, sides)
    for index, (name, number) in enumerate(_labels(file, "ns"), 1):
        if f"node_ns{index}" in variables:
            nodes = variables[f"node_ns{index}"][:] - 1
            if number in (taken for _, taken in side_sets):  # The bare number is the side set's.
                listed.name_nodes(name or f"nodeset {number}", None, nodes)
            else:
                listed.name_nodes(name, number, nodes)
    return listed
