"""A Firedrake mesh, spread over the ranks, of cells that rank 0 holds as arrays."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support import private
from ..support.parallel import Comm, OnRoot, from_root, gathered, on_root, total
from . import geometry

Indices = OnRoot[list[np.ndarray]]


class Layout:
    """Builds the mesh and moves fields between it and rank 0's arrays, in their numbering.

    Each layout is partitioned afresh, which is what rebalances a refined mesh. `arrays` gives the
    points and the cells. It is called on rank 0 alone, as are the jobs that the methods take.
    """

    def __init__(self, comm: Comm, arrays: Callable[[], tuple[np.ndarray, np.ndarray]]) -> None:
        self.comm = comm
        given = on_root(comm, arrays)
        # The mesh is built with each vertex's index for its x, to learn where Firedrake puts it:
        # coordinates could not tell the faces of a slit apart.
        count, dimension = from_root(comm, lambda: given.value[0].shape)
        self.mesh = _numbered_mesh(comm, given, count, dimension)
        coordinates = self.mesh.coordinates
        vertex_of_node = np.rint(coordinates.dat.data_ro_with_halos[:, 0]).astype(np.int64)
        self.owned_vertices = vertex_of_node[: len(coordinates.dat.data_ro)]
        self.vertex_count = total(comm, len(self.owned_vertices))
        self.cell_nodes: np.ndarray = coordinates.cell_node_map().values
        self._vertices = gathered(comm, self.owned_vertices)
        theirs = gathered(comm, vertex_of_node[self.cell_nodes])
        self._cells = on_root(comm, lambda: _match(given.value[1], theirs.value))
        self._vertex_order = on_root(comm, lambda: np.argsort(np.concatenate(self._vertices.value)))
        self._cell_order = on_root(comm, lambda: np.argsort(np.concatenate(self._cells.value)))

        def points_at(vertices: np.ndarray) -> np.ndarray:
            return self._scatter(lambda: given.value[0], gathered(comm, vertices))

        in_plex = self.mesh.topology_dm.getCoordinatesLocal().array.reshape(-1, dimension)
        in_plex[:] = points_at(np.rint(in_plex[:, 0]).astype(np.int64))
        coordinates.dat.data_with_halos[:] = self._points = points_at(vertex_of_node)
        self._by_vertex = np.argsort(self.owned_vertices)

    @property
    def corners(self) -> np.ndarray:
        return np.asarray(self._points[self.cell_nodes])

    def space(self, family: str, shape: tuple[int, ...] = ()) -> fd.FunctionSpace:
        """Linear ("CG") or cellwise constant ("DG") functions with values of that shape."""
        degree = int(family == "CG")
        if len(shape) == 1:
            return fd.VectorFunctionSpace(self.mesh, family, degree, dim=shape[0])
        if shape:
            return fd.TensorFunctionSpace(self.mesh, family, degree, shape=shape)
        return fd.FunctionSpace(self.mesh, family, degree)

    def _scatter(self, job: Callable[[], np.ndarray], indices: Indices) -> np.ndarray:
        values = on_root(self.comm, job)
        parts = None if self.comm.rank else [values.value[part] for part in indices.value]
        return np.asarray(parts[0] if parts and self.comm.size == 1 else self.comm.scatter(parts))

    def _indices(self, function: fd.Function) -> Indices:
        return self._vertices if function.ufl_element().degree() else self._cells

    def fill(self, function: fd.Function, job: Callable[[], np.ndarray]) -> fd.Function:
        """Set a function from the values of all vertices or cells, and return it."""
        function.dat.data_wo[:] = self._scatter(job, self._indices(function))
        return function

    def at_nodes(self, job: Callable[[], np.ndarray]) -> np.ndarray:
        """This rank's part of the values of all vertices."""
        return self._scatter(job, self._vertices)

    def _gather(self, owned: np.ndarray, order: OnRoot[np.ndarray]) -> OnRoot[np.ndarray]:
        parts = gathered(self.comm, owned)
        if self.comm.rank:
            return OnRoot()
        values = parts.value[0] if self.comm.size == 1 else np.concatenate(parts.value)
        return OnRoot(values.take(order.value, axis=0))

    def gather(self, function: fd.Function) -> OnRoot[np.ndarray]:
        order = self._vertex_order if function.ufl_element().degree() else self._cell_order
        return self._gather(function.dat.data_ro, order)

    def gather_nodes(self, values: np.ndarray) -> OnRoot[np.ndarray]:
        return self._gather(values, self._vertex_order)

    def gather_cells(self, values: np.ndarray) -> OnRoot[np.ndarray]:
        return self._gather(values, self._cell_order)

    def owned(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the vertices this rank owns, and the nodes of those."""
        ordered = np.append(self.owned_vertices[self._by_vertex], -1)
        position = np.searchsorted(ordered[:-1], vertices)
        mine = ordered[position] == vertices
        return mine, self._by_vertex[position[mine]]


def _numbered_mesh(
    comm: Comm, given: OnRoot[tuple[np.ndarray, np.ndarray]], count: int, dimension: int
) -> fd.MeshGeometry:
    def numbered(vertices: np.ndarray) -> np.ndarray:
        return np.outer(vertices, np.eye(dimension)[0])

    if comm.size == 1:
        order, cells = _banded(given.value[1], count)
        plex = private.plex_from_cells(dimension, cells, numbered(order), comm)
        return private.mesh_as_numbered(plex, comm)
    if dimension == 2:
        arrays = (None, None) if comm.rank else (given.value[1], numbered(np.arange(count)))
        return fd.Mesh(private.plex_from_cells(dimension, arrays[0], arrays[1], comm), comm=comm)
    # A DMPlex of tetrahedra is large, so each rank builds its own part, which then stays there.
    slices = None
    if comm.rank == 0:
        points, cells = given.value
        order, cells = _banded(cells, count)
        cells = order[cells]
        parts = _bisected(points[cells[:, 0]], np.arange(len(cells)), comm.size)
        slices = [cells[part] for part in parts]
    own = np.array_split(np.arange(count), comm.size)[comm.rank]
    plex = private.plex_from_slices(comm.scatter(slices), numbered(own), count, comm)
    return fd.Mesh(plex, reorder=False, distribution_parameters={"partition": False}, comm=comm)


def _bisected(points: np.ndarray, chosen: np.ndarray, count: int) -> list[np.ndarray]:
    """The chosen points in `count` equal parts, by cuts square to the axis of widest spread."""
    if count == 1 or not len(chosen):
        return [np.sort(chosen)] * count
    along = points[chosen, points[chosen].std(axis=0).argmax()]
    chosen, half = chosen[np.argsort(along, kind="stable")], count // 2
    below, above = np.split(chosen, [len(chosen) * half // count])
    return _bisected(points, below, half) + _bisected(points, above, count - half)


def _banded(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An order of the vertices that keeps neighbours near in memory, and the cells in it."""
    ends = geometry.edges(cells).reshape(-1, 2).T
    graph = sparse.csr_matrix((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))
    order = csgraph.reverse_cuthill_mckee(graph)
    cells = np.argsort(order).astype(np.int32)[cells]
    return order, cells[np.argsort(cells.T.min(axis=0), kind="stable")]


def _match(cells: np.ndarray, by_rank: list[np.ndarray]) -> list[np.ndarray]:
    """The index in `cells` of each rank's cells."""
    ours, theirs = (np.argsort(geometry.keys(c)) for c in (cells, np.concatenate(by_rank)))
    index = np.empty(len(cells), np.int64)
    index[theirs] = ours
    return np.split(index, np.cumsum([len(part) for part in by_rank])[:-1])
