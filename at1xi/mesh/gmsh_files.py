"""Gmsh meshes (.msh) and geometries (.geo), read by Gmsh itself.

Gmsh runs in a process of its own: it can crash on a damaged file, it keeps global state, and it
bundles an OpenCASCADE that differs from Netgen's.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..textfile import decode
from .base import CELLS, CURVE_SAMPLES, EDGES, BaseMesh, Group, from_elements, refuse_too_many


def read(path: Path, size: float | None) -> BaseMesh:
    is_script = path.suffix.lower() == ".geo"
    content = _clean_script(path) if is_script else _clean_mesh(path.read_bytes())
    with tempfile.TemporaryDirectory() as scratch:
        source, answer = Path(scratch, "input" + path.suffix.lower()), Path(scratch, "answer")
        source.write_bytes(content)
        worker = subprocess.run(
            [sys.executable, "-m", __name__, str(source), str(answer), repr(size or 0.0)],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            check=False,
        )
        if not answer.exists():
            raise InputError("Gmsh crashed on it, so it is probably damaged; save it again")
        result = pickle.loads(answer.read_bytes())
    if worker.returncode or isinstance(result, str):
        raise InputError(str(result).replace(str(source), path.name))
    return from_elements(*result)


def _clean_mesh(data: bytes) -> bytes:
    """The file as Gmsh wants it: UTF-8 names and no byte-order mark."""
    if re.match(rb"\s*\$MeshFormat\s+\S+\s+1\s", data):
        names = re.compile(rb"\$PhysicalNames.*?\$EndPhysicalNames", re.DOTALL)
        data = names.sub(lambda block: decode(block[0])[0].encode(), data, count=1)
    else:
        data = decode(data)[0].lstrip().encode()
        header = re.search(rb"\$Elements\n *(?:\d+ +)?(\d{1,30})\b", data)
        refuse_too_many(int(header[1]) if header else 0)
    # Gmsh would run anything else as a script.
    if not data.startswith(b"$MeshFormat"):
        raise InputError("it does not start with $MeshFormat; save it from Gmsh as 2.2 or 4.1")
    if b"$EndElements" not in data:
        raise InputError("it is cut off or empty ($EndElements is missing); save or copy it again")
    return data


def _clean_script(path: Path) -> bytes:
    script = decode(path.read_bytes())[0]
    code = re.sub(r'"[^"\n]*"|//[^\n]*|/\*.*?\*/', "", script, flags=re.DOTALL)
    if re.search(r"\b((NonBlocking)?SystemCall|System|OnelabRun)\b", code):
        raise InputError("it runs shell commands; mesh it with Gmsh yourself and give the .msh")
    # The copy that Gmsh reads is elsewhere, so the files that it names need their full paths.
    named = re.compile(r'\b((?:Include|Merge|ShapeFromFile)\s*\(?\s*)"([^"\n]+)"')
    folder = path.resolve().parent
    return (named.sub(lambda m: f'{m[1]}"{folder / m[2]}"', script) + "\n").encode()


def _extract(gmsh: Any, source: str, size: float) -> tuple[Any, ...]:
    """The arguments of `from_elements`."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    if size:
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.open(source)
    model, is_script = gmsh.model, source.endswith(".geo")
    if len(model.mesh.getElementTypes(3)) or (is_script and model.getEntities(3)):
        raise InputError("it is three-dimensional; give a flat mesh in the x-y plane")
    if is_script and model.getEntities(2) and not len(model.mesh.getElementTypes(2)):
        _generate(gmsh)

    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    tags, points = tags[order], coordinates.reshape(-1, 3)[order]
    blocks: dict[tuple[int, int], np.ndarray] = {}
    midnodes = False
    for dimension, entity in model.getEntities():
        rows = [np.full((0, (1, 2, 4, 0)[dimension]), -1)]
        for kind, _, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            _, _, degree, count, _, corners = model.mesh.getElementProperties(kind)
            midnodes |= degree > 1
            block = np.searchsorted(tags, nodes).reshape(-1, count)[:, : max(corners, 1)]
            padding = rows[0].shape[1] - block.shape[1]
            rows.append(np.pad(block, ((0, 0), (0, padding)), constant_values=-1))
        blocks[dimension, entity] = np.concatenate(rows)

    curves = _curves(model, points, blocks) if is_script else []
    elements, start = [np.zeros((0, 4), int)], 0
    for (dimension, entity), block in blocks.items():
        if dimension == CELLS:
            elements.append(block)
            blocks[dimension, entity] = start + np.arange(len(block))
            start += len(block)
    return points, np.concatenate(elements), _groups(model, blocks), curves, midnodes


def _generate(gmsh: Any) -> None:
    """Mesh the surfaces, unless the cell sizes asked for would give too many cells."""
    box = gmsh.model.getBoundingBox(-1, -1)
    area = (box[3] - box[0]) * (box[4] - box[1])
    sizes = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0))
    at_points = max(sizes) if len(sizes) and max(sizes) > 0 else np.inf
    largest = min(at_points, gmsh.option.getNumber("Mesh.MeshSizeMax"))
    refuse_too_many(2 * area / (largest * gmsh.option.getNumber("Mesh.MeshSizeFactor")) ** 2)
    gmsh.model.mesh.generate(2)


def _groups(model: Any, blocks: dict[tuple[int, int], np.ndarray]) -> list[Group]:
    """The physical groups; where the file has none, the numbered curves and surfaces."""
    groups = []
    for dimension, number in model.getPhysicalGroups():
        entities = model.getEntitiesForPhysicalGroup(dimension, number)
        if len(entities) and dimension <= CELLS:
            members = np.concatenate([blocks[dimension, entity] for entity in entities])
            name = model.getPhysicalName(dimension, number) or None
            groups.append(Group(dimension, name, int(number), members))
    return groups or [
        Group(dimension, None, int(entity), members)
        for (dimension, entity), members in blocks.items()
        if dimension in (EDGES, CELLS)
    ]


def _curves(model: Any, points: np.ndarray, blocks: dict[tuple[int, int], np.ndarray]) -> list[Any]:
    curves: list[Any] = []
    for _, entity in model.getEntities(EDGES):
        edges = blocks[EDGES, entity]
        if len(edges) and model.getType(EDGES, entity) not in ("Line", "Discrete curve"):
            start, end = points[edges[:, :1]], points[edges[:, 1:]]
            on_chord = start + CURVE_SAMPLES[:, None] * (end - start)
            on_curve = model.getClosestPoint(EDGES, entity, on_chord.ravel())[0]
            curves += zip(edges, np.reshape(on_curve, on_chord.shape), strict=True)
    return curves


def _work(source: str, size: float) -> tuple[Any, ...] | str:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        return f"Gmsh does not load ({error}); install the libraries named in docs/install.md"
    try:
        return _extract(gmsh, source, size)
    except InputError as error:
        return str(error)
    except Exception as error:  # Gmsh raises nothing more specific.
        return f"Gmsh cannot read it ({error}); correct it or save it again"


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(pickle.dumps(_work(sys.argv[1], float(sys.argv[3]))))
