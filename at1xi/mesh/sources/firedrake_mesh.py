"""A user's Firedrake mesh, copied to rank 0."""

from dataclasses import replace
from typing import NamedTuple

import firedrake as fd
import numpy as np

from ...errors import InputError
from ...support import private
from ...support.parallel import Comm, OnRoot, gathered
from ..base import CELLS, EDGES, FACES, BaseMesh, Group
from . import netgen_files
from .solids import from_solids
from .tidy import from_elements, with_curves


class Part(NamedTuple):
    points: np.ndarray
    cells: np.ndarray
    labelled: dict[tuple[int, int], np.ndarray]


def gather(mesh: fd.MeshGeometry, comm: Comm) -> OnRoot[list[Part]]:
    """Each rank's owned vertices, cells and labels, in global vertex numbers."""
    if mesh.extruded or str(mesh.ufl_cell()) not in ("triangle", "quadrilateral", "tetrahedron"):
        raise InputError(
            "mesh: the Firedrake mesh must be of triangles, quadrilaterals or tetrahedra, "
            "and not extruded"
        )
    if mesh.comm.size not in (1, comm.size):
        raise InputError("mesh: the Firedrake mesh lives on other ranks than the run")
    if mesh.coordinates.function_space().finat_element.is_dg() and not hasattr(mesh, "netgen_mesh"):
        raise InputError("mesh: periodic Firedrake meshes are not supported")
    space = fd.VectorFunctionSpace(mesh, "CG", 1)
    number = private.global_numbers(space)[:, 0] // space.block_size
    points = fd.Function(space).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
    nodes = number[space.cell_node_map().values]
    cells = np.pad(nodes, ((0, 0), (0, 1)), constant_values=-1)[:, [0, 1, 3, 2]]
    if nodes.shape[1] == 3:
        cells = cells[:, [0, 1, 3, 2]]
    dimension = mesh.topological_dimension
    if dimension == 3:
        cells = nodes

    plex, section = mesh.topology_dm, space.dm.getLocalSection()
    labelled: dict[tuple[int, int], np.ndarray] = {}
    for label in plex.getLabelIdIS("Face Sets").indices if plex.hasLabel("Face Sets") else ():
        edges = plex.getStratumIS("Face Sets", label).indices
        sides = (side for side in edges if plex.getPointDepth(side) == dimension - 1)
        ends = [plex.getTransitiveClosure(side)[0][-dimension:] for side in sides]
        local = [[section.getOffset(vertex) for vertex in e] for e in ends]
        kind = FACES if dimension == 3 else EDGES
        labelled[kind, int(label)] = number[np.array(local, int).reshape(-1, dimension)]
    regions = plex.getLabelIdIS("Cell Sets").indices if plex.hasLabel("Cell Sets") else ()
    for label in sorted(set().union(*mesh.comm.allgather(set(regions)))):
        members = mesh.cell_subset(int(label)).indices
        labelled[CELLS, int(label)] = members[members < len(cells)]
    return gathered(mesh.comm, Part(points, cells, labelled))


def from_parts(source: fd.MeshGeometry, parts: list[Part]) -> BaseMesh:
    groups, start = [], 0
    for _, cells, labelled in parts:
        for (dimension, label), members in labelled.items():
            groups.append(Group(dimension, None, label, members + start * (dimension == CELLS)))
        start += len(cells)
    points = np.concatenate([part.points for part in parts])
    cells = np.concatenate([part.cells for part in parts])
    higher_order = source.coordinates.ufl_element().degree() not in (1, (1, 1))
    mesh = (from_solids if source.topological_dimension == 3 else from_elements)(
        points, cells, groups, (), higher_order
    )
    if not hasattr(source, "netgen_mesh"):
        return mesh

    # Firedrake keeps Netgen's numbers, but neither its names nor its geometry.
    original = private.unrefined(source).netgen_mesh
    names = {
        mesh.side_kind: netgen_files.names_of(original, mesh.dimension - 1),
        CELLS: netgen_files.names_of(original, mesh.dimension),
    }
    groups = [g._replace(name=names[g.dimension].get(g.number or 0)) for g in mesh.groups]
    # Netgen crashes on refining a mesh that Firedrake has refined, so its curves come from the
    # original, and are kept for the edges that are still whole.
    netgen = netgen_files.from_mesh(original)
    vertex_at = {tuple(point): vertex for vertex, point in enumerate(mesh.points)}
    ends = [[vertex_at.get(tuple(p), -1) for p in netgen.points[e]] for e in netgen.curved_edges]
    curves = list(zip(ends, netgen.curve_points, strict=True))
    return with_curves(replace(mesh, groups=groups), curves)
