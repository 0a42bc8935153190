"""Exodus II files, through netCDF4: meshio reads neither side sets nor the blocks' names."""

import re
from pathlib import Path
from typing import NamedTuple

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
    if kind in ("SHELL3", "SHELL6", "SHELL7"):
        return listing.TRIANGLE
    if kind in ("SHELL2", "ROD", "ROD2", "ROD3"):
        return listing.LINE
    for pattern, shape in _SHAPES.items():
        if re.match(pattern, kind):
            return shape
    raise InputError(f"elements of type {kind} are not supported")


class _Block(NamedTuple):
    name: str | None
    number: int
    kind: str
    nodes: np.ndarray


def _listing(file: netCDF4.Dataset) -> Listing:
    variables = file.variables
    axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
    listed = Listing(np.transpose(axes or variables["coord"][:]))
    blocks = [
        _Block(name, number, block.elem_type.upper().strip(), block[:] - 1)
        for index, (name, number) in enumerate(_labels(file, "eb"), 1)
        if (block := variables.get(f"connect{index}"))
    ]
    side_sets, node_sets = _labels(file, "ss"), _labels(file, "ns")
    # Each kind of set has its own numbers. A bare one is a side set's, or else a node set's.
    of_sides, of_nodes = ({number for _, number in sets} for sets in (side_sets, node_sets))
    added = [listed.add(_shape(block.kind), block.nodes) for block in blocks]
    for (name, number, kind, _), elements in zip(blocks, added, strict=True):
        is_body = _shape(kind).dimension == listed.dimension
        if is_body or number not in of_sides | of_nodes:
            listed.name_elements(name, number, elements, "block")
        else:
            listed.name_elements(name or f"block {number}", None, elements, "block")
        if not is_body and _shape(kind) != listing.POINT:
            what = "shell" if _shape(kind).dimension == 2 else "beam or truss"
            listed.conversions.append(
                f"the {what} elements ({kind}) of block {name or number} left out, with any load "
                "that they would carry"
            )

    _name_side_sets(file, listed, blocks)
    for index, (name, number) in enumerate(node_sets, 1):
        if f"node_ns{index}" in variables:
            nodes = variables[f"node_ns{index}"][:] - 1
            if number in of_sides:
                listed.name_nodes(name or f"nodeset {number}", None, nodes)
            else:
                listed.name_nodes(name, number, nodes)
    return listed


def _name_side_sets(file: netCDF4.Dataset, listed: Listing, blocks: list[_Block]) -> None:
    elements = [(block.kind, corners) for block in blocks for corners in block.nodes]
    sets = [
        (name, number, np.column_stack([file[f"{v}_ss{index}"][:] for v in ("elem", "side")]))
        for index, (name, number) in enumerate(_labels(file, "ss"), 1)
        if f"elem_ss{index}" in file.variables
    ]
    # A shell's first two sides are its faces. To Cubit a triangle in space is a shell, but
    # libMesh numbered its edges from 1 there too.
    used = {side for *_, pairs in sets for e, side in pairs if elements[e - 1][0][:3] == "TRI"}
    counts_from_one = listed.points.shape[1] == 2 or (used & {1, 2} and max(used) < 4)
    for name, number, pairs in sets:
        sides = []
        for element, side in pairs:
            kind, corners = elements[element - 1]
            is_shell = "SHELL" in kind or (kind[:3] == "TRI" and not counts_from_one)
            first, known = 3 if is_shell else 1, _SIDES.get(_shape(kind), [])
            if first <= side < first + len(known):
                sides.append(corners[known[side - first]].tolist())
            elif is_shell and listed.dimension == 3 and known:  # A skin's face is the body's.
                sides.append(corners[: len(known)].tolist())
            else:
                listed.unusable[name or str(number)] = (
                    "has the faces of shells or the ends of beams, and not the sides of cells; "
                    "save a plane mesh with two dimensions"
                )
        listed.name_sides(name, number, sides)
