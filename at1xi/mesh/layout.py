"""A Firedrake mesh, spread over the ranks, of triangles that rank 0 holds as arrays."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list

from ..parallel import on_root, total


class Layout:
    """Builds the mesh and moves fields between it and rank 0's arrays, in their numbering.

    Each layout is partitioned afresh, which is what rebalances a refined mesh.
    """

    def __init__(self, comm: Any, points: np.ndarray | None, cells: np.ndarray | None) -> None:
        self.comm = comm
        # The mesh is built with each vertex's index for its x, to learn where Firedrake puts it:
        # coordinates could not tell the faces of a slit apart.
        indices = None if points is None else np.outer(np.arange(len(points)), [1.0, 0.0])
        self.mesh = fd.Mesh(plex_from_cell_list(2, cells, indices, comm), comm=comm)
        coordinates = self.mesh.coordinates
        self._vertex_of_node = np.rint(coordinates.dat.data_ro_with_halos[:, 0]).astype(np.int64)
        self.owned_vertices = self._vertex_of_node[: len(coordinates.dat.data_ro)]
        self.vertex_count: int = total(comm, len(self.owned_vertices))
        self.cell_nodes = coordinates.cell_node_map().values
        self._vertices = comm.gather(self.owned_vertices)
        self._cells = self._match(cells, comm.gather(self._vertex_of_node[self.cell_nodes]))

        in_plex = self.mesh.topology_dm.getCoordinatesLocal().array.reshape(-1, 2)
        in_plex[:] = self._scatter(points, comm.gather(np.rint(in_plex[:, 0]).astype(np.int64)))
        everywhere = self._scatter(points, comm.gather(self._vertex_of_node))
        coordinates.dat.data_with_halos[:] = everywhere
        self.corners = everywhere[self.cell_nodes]
        self._by_vertex = np.argsort(self.owned_vertices)

    @staticmethod
    def _match(cells: np.ndarray | None, by_rank: list[np.ndarray]) -> list[np.ndarray]:
        if cells is None:
            return []
        ours, theirs = (np.lexsort(np.sort(c).T) for c in (cells, np.concatenate(by_rank)))
        index = np.empty(len(cells), np.int64)
        index[theirs] = ours
        return np.split(index, np.cumsum([len(part) for part in by_rank])[:-1])

    def space(self, family: str, shape: tuple[int, ...] = ()) -> Any:
        """Linear ("CG") or cellwise constant ("DG") functions with values of that shape."""
        degree = int(family == "CG")
        if len(shape) == 1:
            return fd.VectorFunctionSpace(self.mesh, family, degree, dim=shape[0])
        if shape:
            return fd.TensorFunctionSpace(self.mesh, family, degree, shape=shape)
        return fd.FunctionSpace(self.mesh, family, degree)

    def _scatter(self, values: Any, indices: Any) -> np.ndarray:
        parts = [values[part] for part in indices] if self.comm.rank == 0 else [None]
        return np.asarray(parts[0] if self.comm.size == 1 else self.comm.scatter(parts))

    def _indices(self, function: Any) -> Any:
        return self._vertices if function.ufl_element().degree() else self._cells

    def fill(self, function: Any, values: np.ndarray | None) -> Any:
        """Set a function from rank 0's vertex or cell values, and return it."""
        function.dat.data_wo[:] = self._scatter(values, self._indices(function))
        return function

    def at_nodes(self, job: Callable[[], np.ndarray]) -> np.ndarray:
        """This rank's part of vertex values that rank 0 computes."""
        return self._scatter(on_root(self.comm, job), self._vertices)

    def gather(self, function: Any) -> Any:
        """A function's values on rank 0, and None elsewhere."""
        owned = function.dat.data_ro
        parts = [owned] if self.comm.size == 1 else self.comm.gather(owned)
        if parts is None:
            return None
        values = np.empty((sum(map(len, parts)), *owned.shape[1:]))
        values[np.concatenate(self._indices(function))] = np.concatenate(parts)
        return values

    def owned(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the vertices this rank owns, and the nodes of those."""
        ordered = np.append(self.owned_vertices[self._by_vertex], -1)
        position = np.searchsorted(ordered[:-1], vertices)
        mine = ordered[position] == vertices
        return mine, self._by_vertex[position[mine]]
