"""XDMF files, as FEniCS, FEniCSx and meshio write them.

meshio reads only a file of one grid, and FEniCSx puts each set of tags in a grid of its own.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import BaseMesh
from . import listing, tags
from .listing import Listing, Shape

# Each type's shape, number of nodes, and code in a mixed topology.
_TYPES = {
    "polyvertex": (listing.POINT, 1, 1), "polyline": (listing.LINE, 2, 2),
    "triangle": (listing.TRIANGLE, 3, 4), "quadrilateral": (listing.QUADRILATERAL, 4, 5),
    "tetrahedron": (listing.TETRAHEDRON, 4, 6), "pyramid": (listing.PYRAMID, 5, 7),
    "wedge": (listing.WEDGE, 6, 8), "hexahedron": (listing.HEXAHEDRON, 8, 9),
    "edge3": (listing.LINE, 3, 34), "triangle6": (listing.TRIANGLE, 6, 36),
    "tri6": (listing.TRIANGLE, 6, 36), "quadrilateral8": (listing.QUADRILATERAL, 8, 37),
    "quad8": (listing.QUADRILATERAL, 8, 37), "quadrilateral9": (listing.QUADRILATERAL, 9, 35),
    "tetrahedron10": (listing.TETRAHEDRON, 10, 38), "tet10": (listing.TETRAHEDRON, 10, 38),
    "hexahedron20": (listing.HEXAHEDRON, 20, 48), "hexahedron27": (listing.HEXAHEDRON, 27, 50),
}  # fmt: skip
# The usual names of the file that holds the facets of NAME.xdmf.
_FACET_FILES = (
    "{}_facets", "{}_facet", "{}_facet_region", "{}_boundaries", "{}_mf", "facet_{}", "facets_{}",
)  # fmt: skip


class _Grid(NamedTuple):
    """`points` is None where the grid refers to another's. `blocks` also have their rows."""

    points: np.ndarray | None
    blocks: list[tuple[Shape, np.ndarray, np.ndarray]]
    cell_data: dict[str, np.ndarray]
    node_data: dict[str, np.ndarray]
    names: dict[tuple[int, int], str]


def read(path: Path, facets: Path | None) -> BaseMesh:
    beside = [path.with_stem(name.format(path.stem)) for name in _FACET_FILES]
    found = [] if facets else [file for file in beside if file.is_file()][:1]
    try:
        grids = [grid for file in (path, *([facets] if facets else found)) for grid in _grids(file)]
        listed = _listing(grids)
    except InputError:
        raise
    except (ElementTree.ParseError, KeyError, IndexError, ValueError, AttributeError) as error:
        raise InputError(f"it is damaged or not an XDMF mesh ({error!r})") from None
    listed.conversions += [f"facets named by {file.name}" for file in found]
    return listed.mesh()


def _listing(grids: list[_Grid]) -> Listing:
    if not grids or grids[0].points is None:
        raise InputError("it has no grid with a geometry; name the mesh's file, not its tags'")
    listed = Listing(grids[0].points)
    tagged = []
    for grid in grids:
        vertex = _vertices(listed.points, grid.points)
        elements, dimensions = np.zeros((2, sum(len(rows) for *_, rows in grid.blocks)), int)
        for shape, nodes, rows in grid.blocks:
            if (vertex[nodes] < 0).any():
                raise InputError(
                    "a grid of tags has nodes that are not the mesh's, or that could be on either "
                    "face of a slit; save the tags with the mesh's own points"
                )
            elements[rows], dimensions[rows] = listed.add(shape, vertex[nodes]), shape.dimension
        tagged.append(tags.Tagged(grid.cell_data, elements, dimensions, grid.names))
        tags.name_nodes(listed, grid.node_data, vertex)
    tags.name_elements(listed, tagged)
    return listed


def _vertices(points: np.ndarray, theirs: np.ndarray | None) -> np.ndarray:
    """Our index of each of their points, or −1 if there is not exactly one."""
    if theirs is None:
        return np.arange(len(points))
    ours, theirs = (np.pad(p, ((0, 0), (0, 3 - p.shape[1]))) for p in (points, theirs))
    tolerance = 1e-9 * np.ptp(ours, axis=0).max()
    if ours.shape == theirs.shape and np.abs(ours - theirs).max() <= tolerance:
        return np.arange(len(points))
    distance, nearest = geometry.tree(ours).query(theirs, k=2)
    return np.where((distance[:, 0] <= tolerance) & (distance[:, 1] > tolerance), nearest[:, 0], -1)


def _grids(path: Path) -> Iterator[_Grid]:
    def uniform(parent: Element) -> Iterator[Element]:
        children = parent.findall("Grid")
        # Of a time series, the first step has the mesh.
        for grid in children[: 1 if parent.get("CollectionType") == "Temporal" else None]:
            yield from uniform(grid) if grid.find("Grid") is not None else [grid]

    root = ElementTree.parse(path).getroot()
    for grid in (grid for domain in root.findall("Domain") for grid in uniform(domain)):
        topology, geometry = grid.find("Topology"), grid.find("Geometry")
        if topology is None or topology.find("DataItem") is None:
            continue
        if grid.find("Set") is not None:
            raise InputError("its Set elements are not supported; save them as attributes")
        points = None
        if geometry is not None and geometry.find("DataItem") is not None:
            kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
            parts = [_data(item, path) for item in geometry.findall("DataItem")]
            if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z"):
                raise InputError(f"a geometry of type {kind} is not supported")
            points = np.column_stack(parts) if "_" in kind else parts[0].reshape(-1, len(kind))
        data: dict[str, dict[str, np.ndarray]] = {"Cell": {}, "Node": {}}
        for attribute in grid.findall("Attribute"):
            centre, item = attribute.get("Center", "Node"), attribute.find("DataItem")
            if centre in data and item is not None:
                data[centre][attribute.get("Name", "")] = _data(item, path)
        yield _Grid(points, _blocks(topology, path), data["Cell"], data["Node"], _names(root))


def _names(root: Element) -> dict[tuple[int, int], str]:
    """meshio keeps Gmsh's physical names as <map key="name" dim="1">tag</map>."""
    text = "".join(item.text or "" for item in root.iter("Information"))
    maps = re.findall(r'<map key="([^"]*)" dim="(\d)">\s*(\d+)', text)
    return {(int(tag), int(dimension)): name for name, dimension, tag in maps}


def _blocks(topology: Element, path: Path) -> list[tuple[Shape, np.ndarray, np.ndarray]]:
    kind = topology.get("TopologyType", topology.get("Type", "")).lower().replace("_", "")
    numbers = _data(topology.findall("DataItem")[0], path).astype(np.int64).ravel()
    offset = int(topology.get("BaseOffset", 0))
    if topology.get("Order"):
        raise InputError("a topology with its own Order is not supported")
    if kind in _TYPES:
        shape, count, _ = _TYPES[kind]
        if int(topology.get("NodesPerElement", count)) != count:
            raise InputError(f"a {kind} of other than {count} nodes is not supported")
        return [(shape, numbers.reshape(-1, count) - offset, np.arange(len(numbers) // count))]
    if kind != "mixed":
        raise InputError(f"a topology of type {kind} is not supported; triangulate it")
    types = {code: (shape, count) for shape, count, code in _TYPES.values()}
    starts: dict[int, dict[int, int]] = {}
    at = row = 0
    while at < len(numbers):
        code = int(numbers[at])
        if code not in types or (code <= 2 and numbers[at + 1] != types[code][1]):
            raise InputError(f"cells of XDMF type {code} are not supported; triangulate them")
        at += 1 + (code <= 2)  # Points and lines give their number of nodes first.
        starts.setdefault(code, {})[row] = at
        at, row = at + types[code][1], row + 1
    return [
        (
            types[code][0],
            numbers[np.add.outer(list(own.values()), np.arange(types[code][1]))] - offset,
            np.array(list(own)),
        )
        for code, own in starts.items()
    ]


def _data(item: Element, path: Path) -> np.ndarray:
    form, text = item.get("Format", "XML"), (item.text or "").strip()
    if item.get("ItemType", "Uniform") != "Uniform" or item.get("Reference") or form == "Binary":
        raise InputError("it has data that is neither plain XML nor HDF5; save it as one of those")
    if form == "XML":
        shape = [int(size) for size in item.get("Dimensions", "-1").split()]
        return np.array(text.split(), float).reshape(shape)
    location, _, part = text.partition("|")
    name, _, dataset = location.rpartition(":")
    try:
        with h5py.File(path.parent / name, "r", locking=False) as file:
            if not part:
                return np.asarray(file[dataset][()])
            # The start, the stride and the count along each axis; then the whole's size.
            starts, strides, counts = (map(int, words.split()) for words in part.split(":")[:3])
            spans = zip(starts, strides, counts, strict=True)
            values = file[dataset][tuple(slice(a, a + step * n, step) for a, step, n in spans)]
            return np.asarray(values).reshape([int(n) for n in item.attrib["Dimensions"].split()])
    except OSError:
        raise InputError(f"its data file {name} is missing or damaged; copy it along") from None
