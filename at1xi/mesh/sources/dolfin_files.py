"""Legacy FEniCS's XML meshes, with the tags that `dolfin-convert` puts in files beside them."""

import gzip
import itertools
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ..base import BaseMesh
from .listing import Listing, Shape


def read(path: Path, facets: Path | None) -> BaseMesh:
    stem = re.sub(r"\.xml(\.gz)?$", "", path.name, flags=re.IGNORECASE)

    def beside(kind: str) -> list[Path]:
        files = (path.with_name(f"{stem}_{kind}_region{end}") for end in (".xml", ".xml.gz"))
        return [file for file in files if file.is_file()][:1]

    found = beside("physical") + ([] if facets else beside("facet"))
    try:
        listed = _listing([_root(file) for file in (path, *found, *filter(None, [facets]))])
    except InputError:
        raise
    except (
        ElementTree.ParseError,
        KeyError,
        IndexError,
        ValueError,
        EOFError,
        zlib.error,
    ) as error:
        raise InputError(f"it is damaged or not a DOLFIN mesh ({error!r})") from None
    listed.conversions += [f"numbers taken from {file.name}" for file in found]
    return listed.mesh()


def _root(path: Path) -> Element:
    data = path.read_bytes()
    return ElementTree.fromstring(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data)


def _table(parent: Element, tag: str, names: list[str], kind: type = int) -> np.ndarray:
    rows = [[kind(item.attrib[name]) for name in names] for item in parent.iter(tag)]
    return np.array(rows, float).astype(kind).reshape(-1, len(names))


def _listing(roots: list[Element]) -> Listing:
    mesh = roots[0].find("mesh")
    if mesh is None:
        raise InputError("it has no <mesh>; name the mesh's file, not its tags'")
    kind = mesh.attrib["celltype"]
    if kind not in ("triangle", "tetrahedron"):
        raise InputError(f"cells of type {kind} are not supported")
    top = 2 if kind == "triangle" else 3
    vertices = _table(mesh, "vertex", ["index", *"xyz"[: int(mesh.attrib["dim"])]], float)
    cells = _table(mesh, kind, ["index", *(f"v{n}" for n in range(top + 1))])
    # DOLFIN sorts each cell's vertices as it reads them, and numbers the rest by that.
    cells = np.sort(cells[np.argsort(cells[:, 0]), 1:])
    listed = Listing(vertices[np.argsort(vertices[:, 0]), 1:])
    listed.add(Shape(top, top + 1), cells)
    for tags in (item for root in roots for item in root.iter() if item.tag.startswith("mesh_")):
        if "dim" in tags.attrib and len(tags) and tags[0].tag in ("entity", "value"):
            dimension = int(tags.attrib["dim"])
            entities, values = _tagged(tags, cells, dimension)
            # 0 marks the sides that have no tag, and so does the largest number.
            for value in np.unique(values[(values >= (dimension < top)) & (values < 2**31)]):
                own = listed.add(Shape(dimension, dimension + 1), entities[values == value])
                listed.name_elements(None, int(value), own)
    return listed


def _tagged(tags: Element, cells: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of each entity that has a value, and the value."""
    # Within a cell, entities are in the order of the vertices that they lack.
    local = list(itertools.combinations(range(cells.shape[1]), dimension + 1))
    parts = cells[:, local[::-1] if dimension else local]
    values = _table(tags, tags[0].tag, ["value"], float)[:, 0]
    if tags[0].tag == "value":
        cell, entity = _table(tags, "value", ["cell_index", "local_entity"]).T
        return parts[cell, entity], values
    entities = parts.reshape(-1, dimension + 1)
    entities = cells if len(local) == 1 else np.unique(entities, axis=0)
    if int(tags.attrib["size"]) != len(entities):
        raise InputError("a file of its tags belongs to another mesh; convert the mesh again")
    return entities[_table(tags, "entity", ["index"])[:, 0]], values
