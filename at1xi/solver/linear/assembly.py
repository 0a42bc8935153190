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

    def assemble(self) -> None:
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
        self._cell_matrices = private.cell_matrices(form, size)

        fixed = fd.Function(space)
        fixed.dat.data.reshape(-1)[:] = 0 if held is None else held.ravel()
        numbers = private.global_numbers(space).ravel()
        # PETSc ignores negative indices.
        free = np.where(fixed.dat.data_ro_with_halos.ravel() > 0, -1, numbers)
        dofs = free.reshape(-1, block)[nodes].reshape(-1, size)
        diagonal = numbers[np.flatnonzero(fixed.dat.data_ro)]
        rows = np.concatenate([np.repeat(dofs, size, axis=1).ravel(), diagonal])
        columns = np.concatenate([np.tile(dofs, size).ravel(), diagonal])
        self._values, self._count = np.ones(len(rows)), len(rows) - len(diagonal)

        owned = (fixed.dat.data_ro.size, PETSc.DECIDE)
        self.petsc = PETSc.Mat().create(space.mesh().comm)
        self.petsc.setSizes((owned, owned), bsize=block)
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows, columns)

    def assemble(self) -> None:
        self._values[: self._count] = self._cell_matrices().ravel()
        self.petsc.setValuesCOO(self._values)
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)
