"""The Firedrake mesh of the ranks' parts, and the way between its functions and their arrays."""

import firedrake as fd
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support import private
from ..support.parallel import Comm, greatest_of, total
from . import geometry


class Layout:
    """Each rank gives its own `cells`, and their vertices: `points`, with `numbers` in order.

    It keeps those cells, but Firedrake has its own order for them and for the nodes.
    """

    def __init__(
        self, comm: Comm, points: np.ndarray, cells: np.ndarray, numbers: np.ndarray
    ) -> None:
        self.comm = comm
        # The mesh is built with each vertex's number for its x, to learn where Firedrake puts it:
        # coordinates could not tell the faces of a slit apart.
        self.mesh = _numbered_mesh(comm, cells, numbers, points.shape[1])
        coordinates = self.mesh.coordinates
        of_nodes = np.rint(coordinates.dat.data_ro_with_halos[:, 0]).astype(np.int64)
        by_number = np.argsort(of_nodes)

        def nodes_of(wanted: np.ndarray) -> np.ndarray:
            return np.asarray(by_number[np.searchsorted(of_nodes[by_number], wanted)])

        self.cell_nodes: np.ndarray = coordinates.cell_node_map().values
        self._owned_numbers = of_nodes[: len(coordinates.dat.data_ro)]
        self._by_number = by_number[by_number < len(self._owned_numbers)]
        self._node_of_vertex = nodes_of(numbers)
        self._vertex_of_node = np.searchsorted(numbers, self._owned_numbers)
        self._given_cell = _match(self._node_of_vertex[cells], self.cell_nodes)
        self._cell_of_given = np.argsort(self._given_cell)

        self._points = self.fill(coordinates, points).dat.data_ro_with_halos
        in_plex = self.mesh.topology_dm.getCoordinatesLocal().array.reshape(-1, points.shape[1])
        in_plex[:] = self._points[nodes_of(np.rint(in_plex[:, 0]))]

    @property
    def corners(self) -> np.ndarray:
        return np.asarray(self._points[self.cell_nodes])

    @property
    def points(self) -> np.ndarray:
        """Of the nodes that this rank owns."""
        return np.asarray(self._points[: len(self._owned_numbers)])

    def space(self, family: str, shape: tuple[int, ...] = ()) -> fd.FunctionSpace:
        """Linear ("CG") or cellwise constant ("DG") functions with values of that shape."""
        degree = int(family == "CG")
        if len(shape) == 1:
            return fd.VectorFunctionSpace(self.mesh, family, degree, dim=shape[0])
        if shape:
            return fd.TensorFunctionSpace(self.mesh, family, degree, shape=shape)
        return fd.FunctionSpace(self.mesh, family, degree)

    def fill(self, function: fd.Function, values: np.ndarray) -> fd.Function:
        """Set a function from the values at the given vertices or cells, and return it."""
        given = self._vertex_of_node if function.ufl_element().degree() else self._given_cell
        function.dat.data_wo[:] = values[given]
        return function

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """From the given vertices to the nodes that this rank owns."""
        return np.asarray(values[self._vertex_of_node])

    def as_given(self, function: fd.Function) -> np.ndarray:
        """Its values at the given vertices or cells. All ranks call this."""
        if function.ufl_element().degree():
            return np.asarray(function.dat.data_ro_with_halos.take(self._node_of_vertex, axis=0))
        return self.cells_as_given(function.dat.data_ro)

    def cells_as_given(self, values: np.ndarray) -> np.ndarray:
        return values.take(self._cell_of_given, axis=0)

    def owned(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the vertices with these numbers this rank owns, and the nodes of those."""
        ordered = np.append(self._owned_numbers[self._by_number], -1)
        position = np.searchsorted(ordered[:-1], numbers)
        mine = ordered[position] == numbers
        return mine, self._by_number[position[mine]]

    def at(self, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
        """On every rank, the nodes' values at the few vertices with these numbers."""
        mine, nodes = self.owned(numbers)
        own = np.zeros((*numbers.shape, *values.shape[1:]))
        own[mine] = values[nodes]
        return total(self.comm, own)


def _numbered_mesh(
    comm: Comm, cells: np.ndarray, numbers: np.ndarray, dimension: int
) -> fd.MeshGeometry:
    order, cells = _banded(cells, len(numbers)) if len(cells) else (numbers, cells)
    in_order, count = np.append(np.argsort(order), 0), int(greatest_of(comm, numbers + 1.0))
    run = np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
    plex = private.plex_from_slices(
        numbers[order][cells], np.outer(run, np.eye(dimension)[0]), comm
    )
    # Those that only the halo has may go anywhere.
    return private.mesh_as_shared_out(
        plex, lambda at: in_order[np.searchsorted(numbers, at[:, 0])], comm
    )


def _banded(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An order of the vertices that keeps neighbours near in memory, and the cells in it."""
    ends = geometry.edges(cells).reshape(-1, 2).T
    graph = sparse.csr_matrix((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))
    order = csgraph.reverse_cuthill_mckee(graph)
    cells = np.argsort(order).astype(np.int32)[cells]
    return order, cells[np.argsort(cells.T.min(axis=0), kind="stable")]


def _match(cells: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The index in `cells` of each of the others, which are the same in another order."""
    ours, theirs = (np.argsort(geometry.keys(own)) for own in (cells, others))
    index = np.empty(len(cells), np.int64)
    index[theirs] = ours
    return index
