"""Refinement by Firedrake's `refine_marked_elements`, applied to the patch that changes.

Its cost goes with the size of the mesh that it is given, so it is given only the marked cells
and those that conformity drags in. Each rank keeps its own cells, and splices their parts back.
"""

import firedrake as fd
import numpy as np

from ...support import private
from ...support.forests import Meeting
from ...support.parallel import anywhere
from .. import geometry
from ..adapted import AdaptedMesh
from ..geometry import EDGE_CORNERS
from ..spread.blocks import hosts_of
from ..spread.partition import compact
from .bisection import bisect
from .midpoints import new_numbers, with_cells, with_midpoints


def refine(mesh: AdaptedMesh, marked: np.ndarray) -> AdaptedMesh:
    """Split marked triangles in four, or tetrahedra in two. New vertices come last."""
    if mesh.dimension == 3:
        return bisect(mesh, marked)
    patch = np.flatnonzero(_affected(mesh, marked))
    corners, parent = _refine_patch(mesh, mesh.cells[patch], marked[patch])
    parent = patch[parent]

    # Each corner of a child is a corner of its parent, or halfway between two of them.
    outer = mesh.cells[parent]
    halves = np.rint(2 * geometry.barycentric(mesh.flat[outer][:, None], corners))
    ends = np.stack([(halves > 0).argmax(axis=2), 2 - (halves[..., ::-1] > 0).argmax(axis=2)], -1)
    ends = np.take_along_axis(outer[:, None], ends, axis=2)
    is_new = ends[..., 0] != ends[..., 1]
    keys, number = np.unique(geometry.edge_keys(ends[is_new]), return_inverse=True)
    children = ends[..., 0]
    children[is_new] = len(mesh.flat) + number
    children = np.where(geometry.signed_volumes(corners)[:, None] < 0, children[:, ::-1], children)

    halved = geometry.edges_of_keys(keys)
    return with_cells(
        with_midpoints(mesh, halved, new_numbers(mesh, halved, mesh.vertex_count)[0]),
        np.concatenate([np.delete(mesh.cells, patch, axis=0), children]),
        np.concatenate([np.delete(np.arange(len(mesh.cells)), patch), parent]),
    )


def _affected(mesh: AdaptedMesh, marked: np.ndarray) -> np.ndarray:
    """The cells that refinement can reach: one with a split edge has its longest edge split too."""
    keys, edge = np.unique(geometry.edge_keys(mesh.cells[:, EDGE_CORNERS]), return_inverse=True)
    edge, edges = edge.reshape(-1, 3), geometry.edges_of_keys(keys)
    seam = np.flatnonzero(mesh.shared.marks[edges].all(axis=1))
    split = np.zeros(len(keys), bool)
    split[edge[marked]] = True
    affected = marked.copy()
    with Meeting(mesh.comm, geometry.edge_keys(mesh.numbers[edges[seam]])) as ranks:
        while True:
            split[seam] = ranks.combined(np.logical_or, split[seam])
            reached = np.flatnonzero(split[edge].any(axis=1) & ~affected)
            if not anywhere(mesh.comm, len(reached) > 0):
                return affected
            affected[reached] = True
            ends = mesh.flat[mesh.cells[reached][:, EDGE_CORNERS]]
            lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)
            # Every edge that ties counts, whichever of them PETSc picks.
            is_longest = lengths >= (1 - 1e-9) * lengths.max(axis=1, keepdims=True)
            split[edge[reached][is_longest]] = True


def _refine_patch(
    mesh: AdaptedMesh, cells: np.ndarray, marked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the refined patch's cells, and the index in `cells` of each one's parent."""
    comm, (used, local) = mesh.comm, compact(cells)
    numbers = mesh.numbers[used]
    # Its numbering breaks ties between edges: another would change the meshes of old cases.
    with Meeting(comm, numbers, hosts_of(numbers, mesh.vertex_count, comm)) as ranks:
        in_patch, points = ranks.numbered(), ranks.hosted(mesh.flat[used])
    plex = private.plex_from_slices(in_patch[local], points, comm)
    as_it_is = {"partition": False, "overlap_type": (fd.DistributedMeshOverlapType.NONE, 0)}
    coarse = fd.Mesh(plex, reorder=False, distribution_parameters=as_it_is, comm=comm)

    def corners_and_parents(patch: fd.MeshGeometry) -> tuple[np.ndarray, np.ndarray]:
        points = patch.coordinates
        corners = points.dat.data_ro_with_halos[points.cell_node_map().values]
        if not len(cells):
            return corners, np.zeros(0, int)
        return corners, geometry.locate(mesh.flat[cells], geometry.centroids(corners))[0]

    marker = fd.Function(fd.FunctionSpace(coarse, "DG", 0))
    marker.dat.data[marker.cell_node_map().values[:, 0]] = marked[corners_and_parents(coarse)[1]]
    return corners_and_parents(coarse.refine_marked_elements(marker))
