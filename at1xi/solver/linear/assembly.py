"""Assembling the same Firedrake forms again and again, with no set-up in between."""

from collections.abc import Callable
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

        own, other, pair = _pairs_of(space.mesh())
        self._node_count = len(is_held)
        numbers, columns = map(private.global_numbers, (space, of_columns))
        pattern = Pattern(own, other, numbers, columns, is_held, len(fixed.dat.data_ro))
        self._rows = Rows(pattern, space.mesh().comm)
        self.petsc, self._runs, self._is_assembled = self._rows.petsc, self._rows.runs, False
        places = self._rows.of_pairs[pair[:, :, None], np.arange(block)[:, None]]
        self._add = private.matrix_adder(
            form, places.reshape(len(nodes), block * nodes.shape[1] ** 2), self._runs
        )

    def assemble(self, around: np.ndarray | None = None) -> None:
        """`around` marks nodes, the halo's too. Cells without one are taken to be as they were."""
        cells = None if around is None or not self._is_assembled else self._cells_at(around)
        if cells is None or len(cells) > _MOST_UPDATED * self._nodes.shape[1]:
            self._runs[:] = 0
            self._add(np.arange(self._nodes.shape[1]))
        else:
            self._renew_rows(self._marks(cells))
        self._is_assembled = True
        self._rows.publish()
        if self._is_square:
            self.petsc.setOption(PETSc.Mat.Option.SPD, True)

    def forget(self) -> None:
        """The next assembly will be of every cell."""
        self._is_assembled = False

    def _renew_rows(self, marked: np.ndarray) -> None:
        """Their cells reach into the rows around them too, which must stay as they are."""
        cells = self._cells_at(marked)
        around = self._rows.runs_of(self._marks(cells) & ~marked)
        kept = self._runs[around]
        self._runs[self._rows.runs_of(marked)] = 0
        self._add(cells)
        self._runs[around] = kept

    def _cells_at(self, marked: np.ndarray) -> np.ndarray:
        return np.flatnonzero(marked.take(self._nodes).any(axis=0))

    def _marks(self, cells: np.ndarray) -> np.ndarray:
        marked = np.zeros(self._node_count, bool)
        marked[self._nodes.take(cells, axis=1)] = True
        return marked


_KNOWN_PAIRS: WeakKeyDictionary[fd.MeshGeometry, tuple[np.ndarray, ...]] = WeakKeyDictionary()


def _pairs_of(mesh: fd.MeshGeometry) -> tuple[np.ndarray, ...]:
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
