"""From whatever a problem names as its mesh to a BaseMesh."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel import on_root
from ..specimen import MeshFile, NetgenGeometry, Rectangle, SlitSquare
from . import abaqus, geometry, gmsh_files, netgen_files, shapes, stored
from .base import CELLS, EDGES, BaseMesh, Group, from_elements, with_curves


def load_base(source: Any, pins: shapes.Pins, comm: Any) -> BaseMesh:
    """The base mesh on rank 0, and None elsewhere. `pins` are where supports need vertices."""
    if hasattr(source, "topology_dm"):
        parts = _gather_firedrake(source, comm)
        return on_root(comm, lambda: _named("the Firedrake mesh", _from_firedrake, source, parts))
    return on_root(comm, lambda: _load(source, pins))


def _named(name: str, reader: Any, *arguments: Any) -> BaseMesh:
    try:
        mesh: BaseMesh = reader(*arguments)
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {error}") from None
    return mesh


def _load(source: Any, pins: shapes.Pins) -> BaseMesh:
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
    if source.format in (".msh", ".geo"):
        return gmsh_files.read(source.file, source.size)
    if source.format == ".inp":
        return abaqus.read(source.file)
    if source.format == ".h5":
        return stored.read_base(source.file)
    return netgen_files.read(source.file, source.size)


def _gather_firedrake(mesh: Any, comm: Any) -> Any:
    """Each rank's owned vertices, cells and labels, in global vertex numbers, on rank 0."""
    import firedrake as fd

    if mesh.topological_dimension != 2 or mesh.extruded:
        raise InputError("mesh: the Firedrake mesh must be two-dimensional and not extruded")
    if mesh.comm.size not in (1, comm.size):
        raise InputError("mesh: the Firedrake mesh lives on other ranks than the run")
    if mesh.coordinates.function_space().finat_element.is_dg() and not hasattr(mesh, "netgen_mesh"):
        raise InputError("mesh: periodic Firedrake meshes are not supported")
    space = fd.VectorFunctionSpace(mesh, "CG", 1)
    number = space.dof_dset.lgmap.block_indices
    points = fd.Function(space).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
    nodes = number[space.cell_node_map().values]
    cells = np.pad(nodes, ((0, 0), (0, 1)), constant_values=-1)[:, [0, 1, 3, 2]]
    if nodes.shape[1] == 3:
        cells = cells[:, [0, 1, 3, 2]]

    plex, section = mesh.topology_dm, space.dm.getLocalSection()
    labelled: dict[tuple[int, int], np.ndarray] = {}
    for label in plex.getLabelIdIS("Face Sets").indices if plex.hasLabel("Face Sets") else ():
        edges = plex.getStratumIS("Face Sets", label).indices
        ends = [plex.getCone(edge) for edge in edges if plex.getPointDepth(edge) == 1]
        local = [[section.getOffset(vertex) for vertex in e] for e in ends]
        labelled[EDGES, int(label)] = number[np.array(local, int).reshape(-1, 2)]
    regions = plex.getLabelIdIS("Cell Sets").indices if plex.hasLabel("Cell Sets") else ()
    for label in sorted(set().union(*mesh.comm.allgather(set(regions)))):
        members = mesh.cell_subset(int(label)).indices
        labelled[CELLS, int(label)] = members[members < len(cells)]
    return mesh.comm.gather((points, cells, labelled))


def _from_firedrake(source: Any, parts: list[Any]) -> BaseMesh:
    groups, start = [], 0
    for _, cells, labelled in parts:
        for (dimension, label), members in labelled.items():
            groups.append(Group(dimension, None, label, members + start * (dimension == CELLS)))
        start += len(cells)
    points, cells = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
    higher_order = source.coordinates.ufl_element().degree() not in (1, (1, 1))
    mesh = from_elements(points, cells, groups, (), higher_order)
    if not hasattr(source, "netgen_mesh"):
        return mesh

    # Firedrake keeps Netgen's numbers, but neither its names nor its geometry.
    netgen = netgen_files.from_mesh(source.netgen_mesh)
    names = {(group.dimension, group.number): group.name for group in netgen.groups}
    groups = [g._replace(name=names.get((g.dimension, g.number))) for g in mesh.groups]
    vertex_at = {tuple(point): vertex for vertex, point in enumerate(mesh.points)}
    ends = [[vertex_at.get(tuple(p), -1) for p in netgen.points[e]] for e in netgen.curved_edges]
    edges = np.array(ends, int).reshape(-1, 2)
    known = geometry.edge_keys(mesh.cells[:, geometry.EDGE_CORNERS])
    kept = geometry.among(geometry.edge_keys(edges), known)
    curves = list(zip(edges[kept], netgen.curve_points[kept], strict=True))
    return with_curves(replace(mesh, groups=groups), curves)
