"""Netgen meshes, geometries and their files."""

from __future__ import annotations

import gzip
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import CELLS, EDGES, BaseMesh, Group, refuse_too_many
from . import listing
from .listing import Listing
from .tidy import from_elements

if TYPE_CHECKING:
    from netgen import meshing

# Netgen's element types. Those past the quadrilateral have mid-nodes.
_TRIANGLE, _QUADRILATERAL, _SECOND_ORDER_TRIANGLE = 10, 11, 12
# Each type's shape, and the nodes that are kept, in VTK's order.
_IN_SPACE = {
    10: (listing.TRIANGLE, [0, 1, 2]), 12: (listing.TRIANGLE, [0, 1, 2, 5, 3, 4]),
    **dict.fromkeys((11, 13, 14), (listing.QUADRILATERAL, [0, 1, 2, 3])),
    **dict.fromkeys((20, 21), (listing.TETRAHEDRON, [0, 1, 2, 3])),
    **dict.fromkeys((22, 28), (listing.PYRAMID, [0, 1, 2, 3, 4])),
    **dict.fromkeys((23, 24, 27), (listing.WEDGE, [0, 1, 2, 3, 4, 5])),
    **dict.fromkeys((25, 26), (listing.HEXAHEDRON, [0, 1, 2, 3, 4, 5, 6, 7])),
}  # fmt: skip
_STALE = "its stored geometry left out, as the mesh no longer fits it, so its edges stay straight"


def read(path: Path, size: float | None) -> BaseMesh:
    from netgen import geom2d, meshing

    try:
        if path.suffix.lower() == ".in2d":
            return from_geometry(geom2d.SplineGeometry(str(path)), size)
        content = path.read_bytes()
        content = gzip.decompress(content) if path.suffix == ".gz" else content
        if b"endmesh" not in content:
            raise InputError("it is cut off ('endmesh' is missing); save or copy it again")
        mesh = meshing.Mesh()
        mesh.Load(str(path))
    except (meshing.NgException, RuntimeError, EOFError) as error:
        raise InputError(f"Netgen cannot read it ({error}); save it again") from None
    # Netgen crashes when it curves a face that its geometry lacks.
    stored = re.search(rb"csgsurfaces\s+(\d+)", content)
    if stored and any(face.surfnr >= int(stored[1]) for face in mesh.FaceDescriptors()):
        return _from_volume_mesh(mesh, is_stale=True)
    return from_mesh(mesh)


def from_geometry(shape: meshing.NetgenGeometry, size: float | None) -> BaseMesh:
    from netgen import geom2d

    mesh = shape.GenerateMesh()
    if size is not None and len(mesh.Points()):
        refuse_too_many(mesh.dim * np.prod(np.ptp(mesh.Coordinates(), axis=0) / size))
        mesh = shape.GenerateMesh(maxh=size)
    return from_mesh(mesh, by_condition=isinstance(shape, geom2d.SplineGeometry))


def from_mesh(mesh: meshing.Mesh, by_condition: bool | None = None) -> BaseMesh:
    """`by_condition` numbers the boundaries by a spline geometry's `bc`, not by their order.

    By default they are if the mesh still has those numbers, which Netgen does not save.
    """
    from netgen import geom2d

    if len(mesh.Elements3D()):
        return _from_volume_mesh(mesh)
    faces = mesh.Elements2D().NumPy()
    elements = np.array(faces["nodes"][:, :4]) - 1
    elements = np.pad(elements, ((0, 0), (0, 4 - elements.shape[1])), constant_values=-1)
    elements[np.isin(faces["type"], (_TRIANGLE, _SECOND_ORDER_TRIANGLE)), 3] = -1
    edges, labels = _segments(mesh)

    conditions = {n: edge.index for n, edge in enumerate(mesh.EdgeDescriptors(), 1)}
    if by_condition is None:
        is_spline = isinstance(mesh.GetGeometry(), geom2d.SplineGeometry)
        by_condition = is_spline and len(set(conditions.values())) > 1

    groups = []
    for dimension, members, numbers in (
        (EDGES, edges, labels),
        (CELLS, np.arange(len(elements)), faces["index"]),
    ):
        names = names_of(mesh, dimension)
        renumbered = conditions if by_condition and dimension == EDGES else {}
        for number in map(int, np.unique(numbers)):
            own = members[numbers == number]
            groups.append(Group(dimension, names.get(number), renumbered.get(number, number), own))
    midnodes = bool(np.any(faces["type"] > _QUADRILATERAL))
    curves = [] if midnodes or not len(elements) else _curves(mesh, edges)
    points = np.array(mesh.Coordinates())
    if _fit(points, curves):
        return from_elements(points, elements, groups, curves, midnodes)
    base = from_elements(points, elements, groups, [], midnodes)
    return replace(base, conversions=[*base.conversions, _STALE])


def _fit(points: np.ndarray, curves: list[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether the curves run smoothly through their edges' ends. Not so if the mesh was moved."""
    if not curves:
        return True
    stations = np.array([[points[ends[0]], *samples, points[ends[1]]] for ends, samples in curves])
    chords = (stations[:, -1] - stations[:, 0])[:, None]
    heights = geometry.cross(chords, stations - stations[:, :1]) / np.sum(chords**2, axis=2)
    bend, kink = (np.abs(np.diff(heights, order)).max(axis=1) for order in (2, 4))
    return bool(np.sum((kink > 0.75 * bend) & (bend > 1e-6)) <= np.sum(bend > 1e-6) / 3)


def _faces_fit(curved: meshing.Mesh) -> bool:
    """Whether the mid-nodes stay near their edges, and in the planes of flat faces."""
    faces, points = curved.Elements2D().NumPy(), np.array(curved.Coordinates())
    for index in np.unique(faces["index"]):
        own = faces[(faces["index"] == index) & (faces["type"] == _SECOND_ORDER_TRIANGLE)]
        if not len(own):
            continue
        at = points[np.array(own["nodes"])[:, :6] - 1]
        ends = geometry.edges(at[:, :3])
        lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2, keepdims=True)
        offsets = (at[:, 3:] - ends.mean(axis=2)) / lengths
        normals = geometry.area_vectors(at[:, :3])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        is_flat = np.ptp(normals, axis=0).max() < 1e-6
        if np.median(np.abs(offsets @ normals[0])) > (1e-4 if is_flat else 0.3):
            return False
    return True


def _from_volume_mesh(mesh: meshing.Mesh, is_stale: bool = False) -> BaseMesh:
    """`is_stale` if its geometry is known not to be its own any more."""
    stored, curved = mesh.GetGeometry(), mesh
    is_stale |= len(mesh.FaceDescriptors()) > len(getattr(stored, "faces", mesh.FaceDescriptors()))
    if stored is not None and not is_stale and len(next(iter(mesh.Elements3D())).points) == 4:
        curved = mesh.Copy()
        curved.SetGeometry(stored)
        curved.SecondOrder()
        if is_stale := not _faces_fit(curved):
            curved = mesh
    listed = Listing(np.array(curved.Coordinates()))
    listed.conversions += [_STALE] * is_stale
    conditions = np.array([0, *(face.bc for face in mesh.FaceDescriptors())])
    for dimension, elements in ((2, curved.Elements2D()), (3, curved.Elements3D())):
        table, names = elements.NumPy(), names_of(mesh, dimension)
        nodes = np.array(table["nodes"]) - 1
        numbers = conditions[table["index"]] if dimension == 2 else table["index"]
        for kind, number in np.unique(np.column_stack([table["type"], numbers]), axis=0).tolist():
            if kind not in _IN_SPACE:
                raise InputError(f"elements of Netgen's type {kind} are not supported")
            shape, order = _IN_SPACE[kind]
            own = nodes[(table["type"] == kind) & (numbers == number)][:, order]
            listed.name_elements(names.get(number), number, listed.add(shape, own))
    base = listed.mesh()
    notes = [note for note in base.conversions if curved is mesh or "mid-nodes" not in note]
    return replace(base, conversions=notes)


def names_of(mesh: meshing.Mesh, dimension: int) -> dict[int, str]:
    names = enumerate(mesh.GetRegionNames(dim=dimension), 1)
    return {number: name for number, name in names if name not in ("", "default")}


def _segments(mesh: meshing.Mesh) -> tuple[np.ndarray, np.ndarray]:
    segments = list(mesh.Elements1D())
    ends = [[vertex.nr - 1 for vertex in segment.vertices[:2]] for segment in segments]
    return np.array(ends, int).reshape(-1, 2), np.array([s.index for s in segments], int)


def _curves(mesh: meshing.Mesh, edges: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Netgen puts new vertices on its geometry, so refining a copy twice samples every curve."""
    fine = mesh.Copy()
    fine.SetGeometry(mesh.GetGeometry())
    stations = np.array(mesh.Coordinates())[edges]
    for _ in range(2):
        known = len(fine.Points())
        fine.Refine()
        added = np.unique(_segments(fine)[0])
        candidates = np.array(fine.Coordinates())[added[added >= known]]
        if not len(candidates):
            return []
        middles = candidates[
            geometry.tree(candidates).query((stations[:, 1:] + stations[:, :-1]) / 2)[1]
        ]
        stations = np.insert(stations, np.arange(1, stations.shape[1]), middles, axis=1)
    return list(zip(edges, stations[:, 1:-1], strict=True))
