"""Assembling the same Firedrake forms again and again, with no set-up in between."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from ...support import private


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

    Firedrake's kernel writes each cell's matrix to an array, which PETSc adds up by a plan made
    once.
    """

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
