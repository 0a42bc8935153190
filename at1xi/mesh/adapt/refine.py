"""Refinement by Firedrake's `refine_marked_elements`, applied to the patch that changes.

Its cost goes with the size of the mesh that it is given, so it is given only the marked cells
and those that conformity drags in. The result is spliced back.
"""

import firedrake as fd
import numpy as np

from ...support import private
from .. import geometry
from ..adapted import AdaptedMesh
from ..geometry import EDGE_CORNERS
from .bisection import bisect


def refine(mesh: AdaptedMesh, marked: np.ndarray) -> AdaptedMesh:
    """Split marked triangles in four, or tetrahedra in two. Linear fields carry over exactly."""
    if mesh.dimension == 3:
        return bisect(mesh, marked)
    patch = np.flatnonzero(_affected(mesh, marked))
    corners, parent = _refine_patch(mesh.flat, mesh.cells[patch], marked[patch])
    parent = patch[parent]

    # Each corner of a child is a corner of its parent, or halfway between two of them.
    outer = mesh.cells[parent]
    halves = np.rint(2 * geometry.barycentric(mesh.flat[outer][:, None], corners))
    ends = np.stack([(halves > 0).argmax(axis=2), 2 - (halves[..., ::-1] > 0).argmax(axis=2)], -1)
    ends = np.take_along_axis(outer[:, None], ends, axis=2)
    is_new = ends[..., 0] != ends[..., 1]
    keys, number = np.unique(geometry.edge_keys(ends[is_new]), return_inverse=True)
    parents = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
    children = ends[..., 0]
    children[is_new] = len(mesh.flat) + number
    children = np.where(geometry.signed_volumes(corners)[:, None] < 0, children[:, ::-1], children)

    def extend(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, (values[parents[:, 0]] + values[parents[:, 1]]) / 2])

    source = np.concatenate([np.delete(np.arange(len(mesh.cells)), patch), parent])
    return AdaptedMesh(
        mesh.base,
        extend(mesh.flat),
        np.concatenate([np.delete(mesh.cells, patch, axis=0), children]),
        np.concatenate([mesh.parents, parents]),
        mesh.base_cell[source],
        {name: extend(values) for name, values in mesh.vertex_data.items()},
        {name: values[source] for name, values in mesh.cell_data.items()},
    )


def _affected(mesh: AdaptedMesh, marked: np.ndarray) -> np.ndarray:
    """The cells that refinement can reach: one with a split edge has its longest edge split too."""
    _, edge = np.unique(geometry.edge_keys(mesh.cells[:, EDGE_CORNERS]), return_inverse=True)
    edge = edge.reshape(-1, 3)
    split = np.zeros(edge.max() + 1, bool)
    split[edge[marked]] = True
    affected = marked.copy()
    while len(reached := np.flatnonzero(split[edge].any(axis=1) & ~affected)):
        affected[reached] = True
        ends = mesh.flat[mesh.cells[reached][:, EDGE_CORNERS]]
        lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)
        # Every edge that ties counts, whichever of them PETSc picks.
        split[edge[reached][lengths >= (1 - 1e-9) * lengths.max(axis=1, keepdims=True)]] = True
    return affected


def _refine_patch(
    points: np.ndarray, cells: np.ndarray, marked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the refined patch's cells, and the index in `cells` of each one's parent."""
    used, local = np.unique(cells, return_inverse=True)
    plex = private.plex_from_cells(2, local.reshape(-1, 3), points[used], fd.COMM_SELF)
    # Its numbering breaks ties between edges: another would change the meshes of old cases.
    coarse = fd.Mesh(plex, reorder=False, comm=fd.COMM_SELF)

    def corners_and_parents(mesh: fd.MeshGeometry) -> tuple[np.ndarray, np.ndarray]:
        corners = mesh.coordinates.dat.data_ro[mesh.coordinates.cell_node_map().values]
        return corners, geometry.locate(points[cells], geometry.centroids(corners))[0]

    marker = fd.Function(fd.FunctionSpace(coarse, "DG", 0))
    marker.dat.data[marker.cell_node_map().values[:, 0]] = marked[corners_and_parents(coarse)[1]]
    return corners_and_parents(coarse.refine_marked_elements(marker))
