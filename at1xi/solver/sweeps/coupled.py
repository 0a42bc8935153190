"""The energy's Hessian in u and v together, with ξ eliminated by its closed form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ..linear import assembly
from ..state.state import State
from .phase_field import PhaseFieldSolver

# The fill of the incomplete factor of v's block, by the dimension.
_FILL = {2: 4, 3: 0}
_Product = Callable[[PETSc.Vec, PETSc.Vec], None]


class Blocks:
    """The rows of the nodes at which v is free. All arrays are this rank's parts."""

    def __init__(self, by_u: PETSc.Mat, by_v: PETSc.Mat, dimension: int) -> None:
        self._by_u, self._by_v = by_u, by_v
        self._of_u, self._of_v = by_u.createVecs()
        self._result = self._of_v.duplicate()
        self._factor = PETSc.PC().create(PETSc.COMM_SELF)
        self._factor.setOperators(own := by_v.getDiagonalBlock())
        self._factor.setType("icc")
        self._factor.setFactorLevels(_FILL[dimension])
        self._local = own.createVecs()

    @staticmethod
    def _apply(operator: _Product, values: np.ndarray, x: PETSc.Vec, y: PETSc.Vec) -> np.ndarray:
        x.array[:] = values
        operator(x, y)
        return np.array(y.array_r)

    def v_by_u(self, change_of_u: np.ndarray) -> np.ndarray:
        return self._apply(self._by_u.mult, change_of_u, self._of_u, self._result)

    def u_by_v(self, change_of_v: np.ndarray) -> np.ndarray:
        return self._apply(self._by_u.multTranspose, change_of_v, self._of_v, self._of_u)

    def v_by_v(self, change_of_v: np.ndarray) -> np.ndarray:
        return self._apply(self._by_v.mult, change_of_v, self._of_v, self._result)

    def roughly_solved(self, residual: np.ndarray) -> np.ndarray:
        """About the change of v that `v_by_v` takes to the residual."""
        if not len(residual):
            return residual
        return self._apply(self._factor.apply, residual, *self._local)

    def destroy(self) -> None:
        """On several ranks, PETSc would keep them until the step's end."""
        for part in (self._factor, self._by_u, self._by_v, self._of_u, self._of_v, self._result):
            part.destroy()


class CoupledHessian:
    """`loaded` is the energy that depends on u, and `scale` the phase-field solver's factor."""

    def __init__(
        self, state: State, loaded: ufl.Form, phase_field: PhaseFieldSolver, scale: float
    ) -> None:
        self._state, self._phase_field, self._scale = state, phase_field, scale
        space = state.v.function_space()
        by_v = fd.derivative(loaded, state.v, fd.TestFunction(space))
        of_u = fd.TrialFunction(state.u.function_space())
        self._by_u = assembly.Matrix(fd.derivative(by_v, state.u, of_u))
        is_local = state.problem.length.mode == "local"
        self._relief = assembly.Matrix(_relief(state)) if is_local else None
        self._marks = fd.Function(space)

    def gradient(self) -> np.ndarray:
        """By v."""
        return np.asarray(self._phase_field.gradient() / self._scale)

    @contextmanager
    def at(self, free: np.ndarray) -> Iterator[Blocks]:
        """At the present fields, for the `free` nodes of v."""
        with self._state.watch.phase("assembly"):
            self._marks.dat.data_wo[:] = free
            around = self._marks.dat.data_ro_with_halos > 0
            whole = self._phase_field.hessian(around)
            numbers = whole.getOwnershipRange()[0] + np.flatnonzero(free)
            rows = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), self._state.comm)
            by_v = whole.createSubMatrix(rows, rows)
            by_v.scale(1 / self._scale)
            if self._relief:
                self._relief.assemble(around)
                relief = self._relief.petsc.createSubMatrix(rows, rows)
                by_v.axpy(-1, relief, PETSc.Mat.Structure.SAME)
                relief.destroy()
            self._by_u.assemble(around)
            blocks = Blocks(
                self._by_u.petsc.createSubMatrix(rows), by_v, self._state.problem.dimension
            )
            rows.destroy()
        try:
            yield blocks
        finally:
            blocks.destroy()


def _relief(state: State) -> ufl.Form:
    """What v's Hessian loses as each cell's ξ follows v: the Schur complement of ξ."""
    model, v, dx = state.model, state.v, state.domain.dx
    xi = ufl.variable(state.fields.xi)
    slope = ufl.diff(model.cost(model.surface_density(v, xi) + model.penalty_density(xi)), xi)
    test, trial = fd.TestFunction(v.function_space()), fd.TrialFunction(v.function_space())
    mixed = ufl.derivative(slope, v, test) * ufl.derivative(slope, v, trial)
    # ξ answers to the means in its cell, so one point stands for the cell.
    return mixed / ufl.diff(slope, xi) * dx.weight * dx.measure(degree=1)
