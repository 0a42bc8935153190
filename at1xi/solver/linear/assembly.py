"""Assembling the same Firedrake forms again and again, with no set-up in between."""

from collections.abc import Callable
from typing import cast

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from ...support import private
from ...support.parallel import largest

# A plan is faster, but takes about 50 bytes for each entry of each cell's matrix.
_MOST_PLANNED = 40e6
# Past this part of the cells, adding their changes one by one is slower than the plan.
_MOST_UPDATED = 0.25
# A sum that has shrunk by this factor through updates is left with too much of its rounding.
_MOST_SHRUNK = 1e-9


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


def matrix(form: ufl.Form, held: np.ndarray | None = None) -> "PlannedMatrix | InsertedMatrix":
    """A bilinear form over cells, with identity in the rows and columns that are `held`."""
    space = form.arguments()[0].function_space()
    nodes = space.cell_node_map().values
    entries = largest(space.mesh().comm, len(nodes) * (nodes.shape[1] * space.block_size) ** 2)
    return PlannedMatrix(form, held) if entries < _MOST_PLANNED else InsertedMatrix(form, held)


class InsertedMatrix:
    """Firedrake's own assembly, which needs no memory beside the matrix."""

    def __init__(self, form: ufl.Form, held: np.ndarray | None) -> None:
        self._assemble = private.assembler(form, mat_type="aij")
        self._tensor = cast(fd.Matrix, self._assemble())
        self.petsc = self._tensor.petscmat
        self.petsc.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        first = self.petsc.getOwnershipRange()[0]
        self._held = None if held is None else (first + np.flatnonzero(held)).astype(PETSc.IntType)

    def assemble(self, around: np.ndarray | None = None) -> None:
        self._assemble(tensor=self._tensor)
        if self._held is not None:
            self.petsc.zeroRowsColumns(self._held)
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)


class PlannedMatrix:
    """Firedrake's kernel writes each cell's matrix to an array, which PETSc adds up by a plan."""

    def __init__(self, form: ufl.Form, held: np.ndarray | None = None) -> None:
        space = form.arguments()[0].function_space()
        nodes, block = space.cell_node_map().values, space.block_size
        size = nodes.shape[1] * block

        fixed = fd.Function(space)
        fixed.dat.data.reshape(-1)[:] = 0 if held is None else held.ravel()
        numbers = private.global_numbers(space).ravel()
        # PETSc ignores negative indices.
        free = np.where(fixed.dat.data_ro_with_halos.ravel() > 0, -1, numbers)
        self._dofs = dofs = free.reshape(-1, block)[nodes].reshape(-1, size)
        diagonal = numbers[np.flatnonzero(fixed.dat.data_ro)]
        rows = np.concatenate([diagonal, np.repeat(dofs, size, axis=1).ravel()])
        columns = np.concatenate([diagonal, np.tile(dofs, size).ravel()])
        values = np.ones(len(diagonal) + len(space.cell_node_map().values_with_halo) * size**2)
        self._values, with_halo = values[: len(rows)], values[len(diagonal) :]
        self._add = private.cell_matrices(form, with_halo.reshape(-1, size, size))
        self._by_cell = with_halo.reshape(-1, size**2)[: len(nodes)]
        self._nodes, self._comm = nodes.T.astype(np.intp, order="C"), space.mesh().comm
        self._every_cell = np.arange(len(nodes), dtype=PETSc.IntType)
        self._floor: np.ndarray | None = None

        owned = (fixed.dat.data_ro.size, PETSc.DECIDE)
        self.petsc = PETSc.Mat().create(self._comm)
        self.petsc.setSizes((owned, owned), bsize=block)
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows, columns)

    def assemble(self, around: np.ndarray | None = None) -> None:
        """`around` marks nodes, the halo's too. Cells without one may keep their last matrix."""
        if around is None or not self._update(around):
            self._by_cell[:] = 0
            self._add(self._every_cell)
            self.petsc.setValuesCOO(self._values)
            self._floor = _MOST_SHRUNK * self._by_cell[:, 0]
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)

    def _update(self, around: np.ndarray) -> bool:
        if self._floor is None:
            return False
        cells = np.flatnonzero(around[self._nodes].any(axis=0))
        share = largest(self._comm, len(cells) / max(len(self._by_cell), 1))
        if not 0 < share < _MOST_UPDATED:
            return not share
        before = self._by_cell[cells]
        self._by_cell[cells] = 0
        self._add(cells)
        after, dofs = self._by_cell[cells], self._dofs[cells]
        if largest(self._comm, float(np.any(after[:, 0] < self._floor[cells]))):
            return False
        if len(cells):
            self.petsc.setValuesRCV(dofs, dofs, after - before, addv=True)
        self.petsc.assemble()
        return True
