"""Netgen meshes, geometries and their files."""

from __future__ import annotations

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ..base import CELLS, EDGES, BaseMesh, Group, refuse_too_many
from .tidy import from_elements

if TYPE_CHECKING:
    from netgen import meshing

# Netgen's element types. Those past the quadrilateral have mid-nodes.
_TRIANGLE, _QUADRILATERAL, _SECOND_ORDER_TRIANGLE = 10, 11, 12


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
        refuse_too_many(2 * np.prod(np.ptp(mesh.Coordinates(), axis=0)[:2]) / size**2)
        mesh = shape.GenerateMesh(maxh=size)
    return from_mesh(mesh, by_condition=isinstance(shape, geom2d.SplineGeometry))


def from_mesh(mesh: meshing.Mesh, by_condition: bool | None = None) -> BaseMesh:
    """`by_condition` numbers the boundaries by a spline geometry's `bc`, not by their order.

    By default they are if the mesh still has those numbers, which Netgen does not save.
    """
    from netgen import geom2d

    if len(mesh.Elements3D()):
        raise InputError("it is three-dimensional; give a flat mesh in the x-y plane")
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
        middles = candidates[cKDTree(candidates).query((stations[:, 1:] + stations[:, :-1]) / 2)[1]]
        stations = np.insert(stations, np.arange(1, stations.shape[1]), middles, axis=1)
    return list(zip(edges, stations[:, 1:-1], strict=True))
