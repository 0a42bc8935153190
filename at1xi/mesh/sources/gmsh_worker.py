"""The process in which Gmsh opens a file. It leaves a Listing, or the reason why not."""

import pickle
import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from ...errors import InputError
from ..base import CURVE_SAMPLES, refuse_too_many
from .listing import Listing, Shape

Entity = tuple[int, int]
# The name of the script that merges a CAD file.
CAD_SCRIPT = "cad.geo"


def _extract(gmsh: ModuleType, source: Path, size: float) -> Listing:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    model, is_script = gmsh.model, source.suffix == ".geo"
    if not is_script:
        source.write_bytes(_one_group_an_entity(gmsh, source.read_bytes()))
    gmsh.open(str(source))
    if model.getNumberOfPartitions():
        model.mesh.unpartition()
    joined = _join_solids(gmsh) if source.name == CAD_SCRIPT else {}
    top = 3 if model.getEntities(3) else 2
    scale = gmsh.option.getNumber("Mesh.ScalingFactor") if is_script else 1.0
    if is_script and model.getEntities(top) and not len(model.mesh.getElementTypes(top)):
        limit_size(gmsh, size / scale)
        _generate(gmsh, top)

    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    tags, points = tags[order], coordinates.reshape(-1, 3)[order]
    listed, left_out = Listing(scale * points), _unsaved(gmsh, top) if is_script else []
    if left_out:
        numbers, kind = [number for _, number in left_out], "Volume" if top == 3 else "Surface"
        listed.conversions.append(
            f"{kind.lower()}s {numbers} left out, being in no Physical {kind}"
        )
    elements: dict[Entity, np.ndarray] = {}
    for entity in model.getEntities():
        added = [np.zeros(0, int)]
        for kind, _, nodes in zip(*model.mesh.getElements(*entity), strict=True):
            _, dimension, _, count, _, corners = model.mesh.getElementProperties(kind)
            block = np.searchsorted(tags, nodes).reshape(-1, count)
            if (dimension, count) == (3, 10):  # Its last two mid-nodes are VTK's, swapped.
                block = block[:, [*range(8), 9, 8]]
            if entity not in left_out:
                added.append(listed.add(Shape(dimension, max(corners, 1)), block))
            if is_script and 0 < dimension < top:
                ends = np.stack([block[:, :corners], np.roll(block[:, :corners], 1, axis=1)], 2)
                edges = np.unique(np.sort(ends.reshape(-1, 2)), axis=0)
                _add_curves(gmsh, listed, entity, points, edges, scale)
        elements[entity] = np.concatenate(added)
    if joined:
        listed.conversions.append("its solids joined where they touch, keeping the faces' numbers")
        elements = {
            old: np.concatenate([elements[e] for e in new]) for old, new in joined.items() if new
        }
    _name(gmsh, listed, elements)
    return listed


def _join_solids(gmsh: ModuleType) -> dict[Entity, list[Entity]]:
    """That renumbers them, so it returns what each entity that Gmsh shows the user has become."""
    solids = gmsh.model.getEntities(3)
    if len(solids) < 2:
        return {}
    parts = gmsh.model.getEntities(2) + gmsh.model.getEntities(1)
    before = {part: _signature(gmsh, part) for part in parts}
    _, successors = gmsh.model.occ.fragment(solids, parts)
    gmsh.model.occ.synchronize()
    # Gmsh loses track of those that it has only renumbered.
    after = gmsh.model.getEntities(2) + gmsh.model.getEntities(1)
    same = {_signature(gmsh, part): [part] for part in after}
    return {
        old: new or same.get(before[old], [])
        for old, new in zip(solids + parts, successors, strict=True)
    }


def _signature(gmsh: ModuleType, entity: Entity) -> tuple[float, ...]:
    """Its dimension, size and place."""
    occ = gmsh.model.occ
    return entity[0], occ.getMass(*entity), *occ.getCenterOfMass(*entity)


def _one_group_an_entity(gmsh: ModuleType, data: bytes) -> bytes:
    """In format 2 each element has its own physical tag, but Gmsh gives them to whole entities."""
    version = re.match(rb"\$MeshFormat\s+2\S*\s+([01])", data)
    section = re.search(rb"\$Elements\s*?\n\s*\d+\s*?\n(.*)\$EndElements", data, re.DOTALL)
    if not version or not section:
        return data
    entities: dict[tuple[int, int], int] = {}
    if version[1] == b"0":
        rows = [line.split() for line in section[1].splitlines()]
        for row in (row for row in rows if len(row) > 3 and int(row[2])):
            if int(row[2]) == 1:
                row[2:4] = [b"2", row[3], b"1"]
            row[4] = b"%d" % entities.setdefault((int(row[3]), int(row[4])), len(entities) + 1)
        body = b"\n".join(map(b" ".join, rows)) + b"\n"
    else:
        numbers, at = np.frombuffer(section[1], np.int32, len(section[1]) // 4).copy(), 0
        while at + 3 < len(numbers):
            kind, count, tags = map(int, numbers[at : at + 3])
            width = 1 + tags + gmsh.model.mesh.getElementProperties(kind)[3]
            block = numbers[at + 3 : (at := at + 3 + max(count, 0) * width)].reshape(-1, width)
            for element in block if tags > 1 else ():
                element[2] = entities.setdefault((element[1], element[2]), len(entities) + 1)
        body = numbers.tobytes() + b"\n"
    if not any(physical for physical, _ in entities):
        return data
    # $Periodic names the old entities, and says only how the mesh was made.
    rest = re.sub(rb"\$Periodic.*?\$EndPeriodic\s*", b"", data[section.end(1) :], flags=re.DOTALL)
    return data[: section.start(1)] + body + rest


def limit_size(gmsh: ModuleType, size: float) -> None:
    for name in ("Mesh.MeshSizeMax", "Mesh.MeshSizeMin") if size else ():
        limit = size / gmsh.option.getNumber("Mesh.MeshSizeFactor")
        gmsh.option.setNumber(name, min(gmsh.option.getNumber(name), limit))


def _generate(gmsh: ModuleType, top: int) -> None:
    """Mesh it, unless the cell sizes asked for would give too many cells."""
    box = gmsh.model.getBoundingBox(-1, -1)
    volume = np.prod(np.subtract(box[3:], box[:3])[:top])
    corners = gmsh.model.getBoundary(gmsh.model.getEntities(2), combined=False, recursive=True)
    sizes = gmsh.model.mesh.getSizes(corners)
    from_points = len(sizes) and min(sizes) > 0 and gmsh.option.getNumber("Mesh.MeshSizeFromPoints")
    largest = min(max(sizes) if from_points else np.inf, gmsh.option.getNumber("Mesh.MeshSizeMax"))
    largest = max(largest, gmsh.option.getNumber("Mesh.MeshSizeMin"))
    refuse_too_many(top * volume / (largest * gmsh.option.getNumber("Mesh.MeshSizeFactor")) ** top)
    gmsh.model.mesh.generate(top)


def _unsaved(gmsh: ModuleType, top: int) -> list[Entity]:
    """The surfaces, or volumes, that Gmsh would not save."""
    model = gmsh.model
    if gmsh.option.getNumber("Mesh.SaveAll") or not model.getPhysicalGroups(top):
        return []
    return [e for e in model.getEntities(top) if not len(model.getPhysicalGroupsForEntity(*e))]


def _name(gmsh: ModuleType, listed: Listing, elements: dict[Entity, np.ndarray]) -> None:
    """By the physical groups; where the file has none, by the curves' and surfaces' numbers."""
    model = gmsh.model
    for dimension, number in model.getPhysicalGroups():
        name = model.getPhysicalName(dimension, number) or None
        entities = model.getEntitiesForPhysicalGroup(dimension, number)
        parts = [elements[dimension, abs(entity)] for entity in entities]
        listed.name_elements(name, abs(int(number)), np.concatenate([np.zeros(0, int), *parts]))
    for (dimension, number), members in () if model.getPhysicalGroups() else elements.items():
        if dimension:
            listed.name_elements(None, int(number), members)


def _add_curves(
    gmsh: ModuleType,
    listed: Listing,
    entity: Entity,
    points: np.ndarray,
    edges: np.ndarray,
    scale: float,
) -> None:
    if gmsh.model.getType(*entity) not in ("Line", "Plane", "Discrete curve", "Discrete surface"):
        start, end = points[edges[:, :1]], points[edges[:, 1:]]
        on_chord = start + CURVE_SAMPLES[:, None] * (end - start)
        on_curve = gmsh.model.getClosestPoint(*entity, on_chord.ravel())[0]
        listed.curves += zip(edges, scale * np.reshape(on_curve, on_chord.shape), strict=True)


def _work(source: Path, size: float) -> Listing | str:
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
    Path(sys.argv[2]).write_bytes(pickle.dumps(_work(Path(sys.argv[1]), float(sys.argv[3]))))
