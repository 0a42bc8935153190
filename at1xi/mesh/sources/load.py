"""From whatever a problem names as its mesh to a BaseMesh."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...problem.specimen import (
    GEOMETRY_FORMATS,
    Box,
    MeshFile,
    NetgenGeometry,
    Polygon,
    Rectangle,
    SlitSquare,
)
from ...support.parallel import Comm, OnRoot, on_root
from .. import bending, geometry, stored
from ..base import BaseMesh
from . import abaqus, dolfin_files, gmsh_files, med_files, netgen_files, shapes
from .drawing import Flat
from .drawn import drawn
from .extrusion import extruded
from .shifts import shifted

_REMESHINGS = 5


def load_base(
    source: object, pins: shapes.Pins, comm: Comm, refined: bool = False
) -> OnRoot[BaseMesh]:
    """`pins` are where supports need vertices.

    If it is to be `refined`, a geometry is meshed finely enough for its curves to be followed.
    """
    if hasattr(source, "topology_dm"):
        from . import firedrake_mesh

        parts = firedrake_mesh.gather(source, comm)
        read = firedrake_mesh.from_parts
        return on_root(comm, lambda: _named("the Firedrake mesh", read, source, parts.value))
    return on_root(comm, lambda: _unfolded(source, pins) if refined else _load(source, pins))


def _unfolded(source: object, pins: shapes.Pins) -> BaseMesh:
    mesh, size = _load(source, pins), np.inf
    if not isinstance(source, MeshFile | NetgenGeometry):
        return mesh
    is_geometry = isinstance(source, NetgenGeometry) or source.format in GEOMETRY_FORMATS
    for _ in range(_REMESHINGS if is_geometry else 0):
        folded = mesh.cells[bending.folded(mesh)]
        if not len(folded):
            break
        edges = geometry.edges(folded).reshape(-1, 2)
        size = min(size, float(geometry.edge_lengths(mesh.points, edges).max())) / 2
        mesh = _load(replace(source, size=size), pins)
        note = f"meshed with cells of at most {size:.3g}, as larger ones cannot follow its curves"
        mesh = replace(mesh, conversions=[*mesh.conversions, note])
    return mesh


def _named(name: str, reader: Callable[..., BaseMesh], *arguments: object) -> BaseMesh:
    try:
        mesh: BaseMesh = reader(*arguments)
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {error}") from None
    return mesh


def _load(source: object, pins: shapes.Pins) -> BaseMesh:
    if isinstance(source, Box):
        plane = Rectangle(source.size, source.width, source.height, source.structured)
        return extruded(_as_given(plane, pins), source.depth, pins.depths, source.size)
    mesh, depth = _as_given(source, pins), getattr(source, "extrude", None)
    if shifts := getattr(source, "shifts", None):
        mesh = shifted(mesh, shifts)
    return extruded(mesh, depth, pins.depths) if depth else mesh


def _as_given(source: object, pins: shapes.Pins) -> BaseMesh:
    if isinstance(source, Flat) and source.is_drawn:
        return drawn(source, pins)
    if isinstance(source, Polygon):
        return _named("mesh.corners", shapes.polygon, source, pins)
    if isinstance(source, SlitSquare):
        return _named("mesh.size", shapes.slit_square, source, pins)
    if isinstance(source, Rectangle):
        return _named("mesh.size", shapes.rectangle, source, pins)
    if isinstance(source, MeshFile):
        source.check_readable()
        return _named(f"mesh.file {source.file}", _read, source)
    if isinstance(source, NetgenGeometry):
        return _named("the geometry", netgen_files.from_geometry, source.geometry, source.size)
    if hasattr(source, "Elements2D"):
        return _named("the Netgen mesh", netgen_files.from_mesh, source)
    raise InputError(
        f"mesh: a {type(source).__name__} is not a mesh; give a shape, a path, "
        "a Netgen geometry or a Firedrake mesh"
    )


def _read(source: MeshFile) -> BaseMesh:
    if source.format in (".msh", ".geo", ".step"):
        return gmsh_files.read(source.file, source.size)
    if source.format == ".inp":
        return abaqus.read(source.file)
    if source.format == ".h5":
        return stored.read_base(source.file)
    if source.format == ".xdmf":
        from . import xdmf_files

        return xdmf_files.read(source.file, source.facets)
    if source.format == ".exo":
        from . import exodus

        return exodus.read(source.file)
    if source.format == ".vtu":
        from . import vtk_files

        return vtk_files.read(source.file)
    if source.format == ".med":
        return med_files.read(source.file)
    if source.format == ".xml":
        return dolfin_files.read(source.file, source.facets)
    return netgen_files.read(source.file, source.size)
