"""Netgen meshes, geometries and their files."""

from __future__ import annotations

import gzip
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


def read(path: Path, size: float | None) -> BaseMesh:
    from netgen import geom2d, meshing

    try:
        if path.suffix.lower() == ".in2d":
            return from_geometry(geom2d.SplineGeometry(str(path)), size)
        content = path.read_bytes()
        if b"endmesh" not in (gzip.decompress(content) if path.suffix == ".gz" else content):
            raise InputError("it is cut off ('endmesh' is missing); save or copy it again")
        mesh = meshing.Mesh()
        mesh.Load(str(path))
    except (meshing.NgException, RuntimeError, EOFError) as error:
        raise InputError(f"Netgen cannot read it ({error}); save it again") from None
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
    return from_elements(np.array(mesh.Coordinates()), elements, groups, curves, midnodes)


def _from_volume_mesh(mesh: meshing.Mesh) -> BaseMesh:
    if mesh.GetGeometry() is not None and len(next(iter(mesh.Elements3D())).points) == 4:
        curved = mesh.Copy()
        curved.SetGeometry(mesh.GetGeometry())
        curved.SecondOrder()
    else:
        curved = mesh
    listed = Listing(np.array(curved.Coordinates()))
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
