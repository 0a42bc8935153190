"""Assembling the same Firedrake forms again and again, with no set-up in between."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from firedrake.interpolation import get_interpolator
from firedrake.petsc import PETSc
from firedrake.tsfc_interface import compile_form, extract_firedrake_constants
from pyop2 import op2
from ufl.algorithms import expand_derivatives


def scalar(form: Any) -> Callable[[], float]:
    assembler = get_assembler(form)
    return lambda: float(assembler.assemble())


def vector(form: Any) -> Callable[[], np.ndarray]:
    """A function that returns the owned entries. The array is overwritten by the next call."""
    assembler = get_assembler(form)
    result = fd.Cofunction(form.arguments()[0].function_space().dual())
    return lambda: np.asarray(assembler.assemble(tensor=result).dat.data_ro)


def interpolation(expression: Any, target: Any) -> Callable[[], Any]:
    """A function that interpolates into `target`."""
    interpolator = get_interpolator(fd.interpolate(expression, target.function_space()))
    # The public call builds its loop anew each time, which costs more than running it.
    if hasattr(interpolator, "_get_callable"):
        return interpolator._get_callable(tensor=target)
    return lambda: interpolator.assemble(tensor=target)


def depends_on(form: Any, function: Any) -> bool:
    return function in expand_derivatives(form).coefficients()


class Matrix:
    """A bilinear form over cells, with identity in the rows and columns that are `held`.

    Firedrake's kernel writes each cell's matrix to an array, which PETSc adds up by a plan made
    once. That is several times as fast as inserting the cells one by one.
    """

    def __init__(self, form: Any, held: np.ndarray | None = None) -> None:
        space = form.arguments()[0].function_space()
        mesh, block = space.mesh(), space.block_size
        ((_, kernel),) = compile_form(form, "matrix")
        self._entries = op2.Dat(mesh.cell_set ** (3 * block, 3 * block))
        inputs = [mesh.coordinates] + [
            form.coefficients()[i] for i, _ in kernel.coefficient_numbers
        ]
        constants = extract_firedrake_constants(form)
        self._loop = op2.LegacyParloop(
            kernel.kernel,
            mesh.cell_set,
            self._entries(op2.INC),
            *(function.dat(op2.READ, function.cell_node_map()) for function in inputs),
            *(constants[i].dat(op2.READ) for i in kernel.constant_numbers),
        )

        fixed = fd.Function(space)
        fixed.dat.data.reshape(-1)[:] = 0 if held is None else held.ravel()
        numbers = space.dof_dset.lgmap.indices
        # PETSc ignores negative indices.
        free = np.where(fixed.dat.data_ro_with_halos.ravel() > 0, -1, numbers)
        dofs = free.reshape(-1, block)[space.cell_node_map().values].reshape(-1, 3 * block)
        diagonal = numbers[np.flatnonzero(fixed.dat.data_ro)]
        rows = np.concatenate([np.repeat(dofs, 3 * block, axis=1).ravel(), diagonal])
        columns = np.concatenate([np.tile(dofs, 3 * block).ravel(), diagonal])
        self._values, self._count = np.ones(len(rows)), len(rows) - len(diagonal)

        size = (fixed.dat.data_ro.size, PETSc.DECIDE)
        self.petsc = PETSc.Mat().create(mesh.comm)
        self.petsc.setSizes((size, size), bsize=block)
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows, columns)

    def assemble(self) -> None:
        self._entries.zero()
        self._loop()
        self._values[: self._count] = self._entries.data_ro.ravel()
        self.petsc.setValuesCOO(self._values)
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)
