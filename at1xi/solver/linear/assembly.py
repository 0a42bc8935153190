"""Assembling the same Firedrake forms again and again, with no set-up in between."""

from collections.abc import Callable
from functools import cached_property
from weakref import WeakKeyDictionary

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from ...support import private
from .rows import Pattern, Rows

# Past this part of the cells, finding what has to change costs more than it saves.
_MOST_UPDATED = 0.4


def scalar(form: ufl.Form) -> Callable[[], float]:
    assemble = private.assembler(form)
    return lambda: float(assemble())


def vector(form: ufl.Form) -> Callable[[], np.ndarray]:
    """A function that returns the owned entries. The array is overwritten by the next call."""
    assemble = private.assembler(form)
    result = fd.Cofunction(form.arguments()[0].function_space().dual())

    def entries() -> np.ndarray:
        assemble(tensor=result)
        return np.asarray(result.dat.data_ro)

    return entries


class CellVector:
    """A linear form over any of the cells, the halo's too, so that nothing is sent.

    `entries` has a row for each local node, or each cell. This rank's own rows come first.
    """

    def __init__(self, form: ufl.Form) -> None:
        space = form.arguments()[0].function_space()
        # A copy, as PyOP2 would take the same array for the same map.
        places = space.cell_node_map().values_with_halo.copy()
        self.entries = np.zeros((space.node_set.total_size, space.block_size))
        self.add = private.cell_adder(form, places, self.entries)
        self._all, self._owned = np.arange(len(places), dtype=PETSc.IntType), space.node_set.size

    def of_all_cells(self) -> np.ndarray:
        """This rank's entries, flat. They are overwritten by the next call."""
        self.entries.fill(0)
        self.add(self._all)
        return self.entries[: self._owned].reshape(-1)


def depends_on(form: ufl.Form, function: fd.Function) -> bool:
    return function in expand_derivatives(form).coefficients()


class Matrix:
    """A bilinear form over cells, with identity in the rows and columns that are `held`.

    Firedrake's kernel adds every cell at this rank's nodes, the halo's too, into an array of rows,
    so nothing is sent. Both arguments are linear fields. Only a square matrix may hold any.
    """

    def __init__(self, form: ufl.Form, held: np.ndarray | None = None) -> None:
        space, of_columns = (argument.function_space() for argument in form.arguments())
        nodes, block = space.cell_node_map().values_with_halo, space.block_size
        self._is_square = space == of_columns
        self._nodes = nodes.T.astype(np.intp, order="C")
        fixed = fd.Function(space)
        fixed.dat.data.reshape(-1)[:] = 0 if held is None else held.ravel()
        is_held = fixed.dat.data_ro_with_halos.reshape(-1, block) > 0

        own, other, pair = pairs_of(space.mesh())
        self._node_count = len(is_held)
        numbers, columns = map(private.global_numbers, (space, of_columns))
        pattern = Pattern(own, other, numbers, columns, is_held, len(fixed.dat.data_ro))
        self._rows = Rows(pattern, space.mesh().comm)
        self.petsc, self._runs, self._is_assembled = self._rows.petsc, self._rows.runs, False
        self._mesh, self._owned = space.mesh(), pattern.owned
        self._bare_diagonal: np.ndarray | None = None
        places = self._rows.of_pairs[pair[:, :, None], np.arange(block)[:, None]]
        self._add = private.cell_adder(
            form, places.reshape(len(nodes), block * nodes.shape[1] ** 2), self._runs
        )

    @cached_property
    def _diagonal(self) -> np.ndarray:
        """Its places among a square matrix's entries. Only implicit time steps need them."""
        own, other, _ = pairs_of(self._mesh)
        runs = self._rows.of_pairs[(own == other) & (own < self._owned)]
        return np.asarray(runs.shape[1] * runs + np.arange(runs.shape[1])).ravel()

    def assemble(self, around: np.ndarray | None = None, added: np.ndarray | None = None) -> None:
        """`around` marks nodes, the halo's too. Cells without one are taken to be as they were.

        `added` goes on the diagonal, until the next assembly.
        """
        entries = self._runs.reshape(-1)
        if self._bare_diagonal is not None:
            entries[self._diagonal], self._bare_diagonal = self._bare_diagonal, None
        cells = None if around is None or not self._is_assembled else self.cells_at(around)
        if cells is None or len(cells) > _MOST_UPDATED * self._nodes.shape[1]:
            self._runs[:] = 0
            self._add(np.arange(self._nodes.shape[1]))
        else:
            self.renewer(self._marks(cells))()
        if added is not None:
            self._bare_diagonal = entries[self._diagonal]
            entries[self._diagonal] += added.ravel()
        self._is_assembled = True
        self._rows.publish()
        if self._is_square:
            self.petsc.setOption(PETSc.Mat.Option.SPD, True)

    def forget(self) -> None:
        """The next assembly will be of every cell."""
        self._is_assembled = False

    def renewer(self, marked: np.ndarray) -> Callable[[], None]:
        """A function that assembles those nodes' rows, at the cost of their cells alone.

        The cells reach into the rows around them too, which must stay as they are.
        """
        cells, own = self.cells_at(marked), self._rows.runs_of(marked)
        around = self._rows.runs_of(self._marks(cells) & ~marked)

        def renew() -> None:
            kept = self._runs[around]
            self._runs[own] = 0
            self._add(cells)
            self._runs[around] = kept

        return renew

    def cells_at(self, marked: np.ndarray) -> np.ndarray:
        return np.flatnonzero(marked.take(self._nodes).any(axis=0))

    def _marks(self, cells: np.ndarray) -> np.ndarray:
        marked = np.zeros(self._node_count, bool)
        marked[self._nodes.take(cells, axis=1)] = True
        return marked


_KNOWN_PAIRS: WeakKeyDictionary[fd.MeshGeometry, tuple[np.ndarray, ...]] = WeakKeyDictionary()


def pairs_of(mesh: fd.MeshGeometry) -> tuple[np.ndarray, ...]:
    """All of a mesh's matrices are between linear fields, so they share these."""
    if mesh not in _KNOWN_PAIRS:
        points = mesh.coordinates
        nodes, count = points.cell_node_map().values_with_halo, len(points.dat.data_ro_with_halos)
        _KNOWN_PAIRS[mesh] = _pairs(nodes, count)
    return _KNOWN_PAIRS[mesh]


def _pairs(nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ordered pairs of nodes that share a cell, and which of them each cell's pairs are."""
    keys = nodes[:, :, None].astype(np.int64) * count + nodes[:, None]
    # `np.unique` would take four times the memory to say which is which.
    unique = np.sort(keys, axis=None)
    unique = unique[np.append(True, unique[1:] != unique[:-1])[: len(unique)]]
    pair = np.searchsorted(unique, keys).astype(np.int32)
    own, other = (part.astype(np.int32) for part in np.divmod(unique, max(count, 1)))
    return own, other, pair
