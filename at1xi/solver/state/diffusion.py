"""Diffusion of a field at the vertices, by backward Euler, for any physics that needs it."""

import math
from collections.abc import Callable, Sequence

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...model import Expr
from ...support.parallel import anywhere, greatest_of, least_of
from ..linear import assembly
from .domain import Domain

# Its steps are at most this part of the time since the start, or since a table last bent. That
# leaves an error of 0.2%.
_STEP = 1 / 64
_LEAST_STEPS = 4
_TOLERANCE, _ITERATIONS = 1e-7, 20_000

# Functions of t. The first gives each node's value, or NaN where it is free. The second gives each
# node's conductance to its surroundings, and their value.
Held = Callable[[float], np.ndarray]
Exchange = Callable[[float], tuple[np.ndarray, np.ndarray]]


class Diffusion:
    """Capacities are lumped, which keeps a sudden change from ringing.

    `turns` are the times at which the boundary's values bend, and `level` is any value near the
    field's own, from which rounding does not hide their differences.
    """

    def __init__(
        self,
        domain: Domain,
        field: fd.Function,
        conductivity: Expr,
        capacity: Expr,
        turns: Sequence[float],
        level: float,
    ) -> None:
        self._field, self._turns, self._level, self._comm = field, turns, level, domain.comm
        trial, test = fd.TrialFunction(domain.linear), fd.TestFunction(domain.linear)
        flux = _as_ufl(conductivity) * fd.inner(fd.grad(trial), fd.grad(test))
        self._capacities = domain.lumped(_as_ufl(capacity))
        self._conduction = assembly.Matrix(flux * domain.dx)
        self._conduction.assemble()

    def advance(
        self, start: float, end: float, held: Held, exchange: Exchange | None = None
    ) -> tuple[float, float]:
        """Take the field from t = `start` to `end`. Nothing flows through the rest of the outline.

        Returns the least and the greatest value that it, or its surroundings, had meanwhile.
        """
        values = self._field.dat.data_ro.copy()
        low, high = self._extremes(values)
        count = self._step_count(start, end)
        no_exchange = np.zeros_like(values), np.full_like(values, np.nan)
        change, inflow = self._conduction.petsc.createVecs()
        solver, prepared_for = PETSc.KSP().create(self._comm), None
        for t in np.linspace(start, end, count + 1)[1:]:
            fixed = held(t)
            is_held = ~np.isnan(fixed)
            conductance, ambient = exchange(t) if exchange else no_exchange
            conditions = np.where(is_held, -1, conductance)
            if anywhere(self._comm, prepared_for is None or conditions != prepared_for):
                storage = self._capacities * count / (end - start)
                self._prepare(solver, storage + conductance, is_held)
                prepared_for = conditions

            values[is_held] = fixed[is_held]
            change.array[:] = self._level - values
            self._conduction.petsc.mult(change, inflow)
            from_outside = np.nan_to_num(conductance * (ambient - values))
            inflow.array[:] = np.where(is_held, 0, inflow.array_r + from_outside)
            solver.solve(inflow, change)
            if solver.getConvergedReason() < 0:
                raise ConvergenceError(f"the diffusion of {self._field.name()} did not converge")

            least, greatest = self._extremes(np.concatenate([fixed, ambient]))
            low, high = min(low, least), max(high, greatest)
            # Obtuse cells can overshoot a little, which diffusion cannot.
            values = np.clip(values + change.array_r, low, high)
        self._field.dat.data_wo[:] = values
        return low, high

    def _step_count(self, start: float, end: float) -> int:
        if end <= start:
            return 0
        elapsed = end - max((t for t in self._turns if t <= start), default=0.0)
        return max(math.ceil((end - start) / (_STEP * elapsed)), _LEAST_STEPS)

    def _extremes(self, values: np.ndarray) -> tuple[float, float]:
        values = values[~np.isnan(values)]
        return least_of(self._comm, values), greatest_of(self._comm, values)

    def _prepare(self, solver: PETSc.KSP, diagonal: np.ndarray, is_held: np.ndarray) -> None:
        matrix = self._conduction.petsc.copy()
        added = matrix.createVecLeft()
        added.array[:] = diagonal
        matrix.setDiagonal(added, PETSc.InsertMode.ADD_VALUES)
        rows = (matrix.getOwnershipRange()[0] + np.flatnonzero(is_held)).astype(PETSc.IntType)
        matrix.zeroRowsColumns(rows, diag=added.max()[1])
        solver.setOperators(matrix)
        solver.setType("cg")
        solver.getPC().setType("bjacobi")
        solver.setTolerances(rtol=_TOLERANCE, atol=0, max_it=_ITERATIONS)


def _as_ufl(value: Expr) -> Expr:
    """A bare number would be compiled into the kernel, anew for each value."""
    return fd.Constant(value) if isinstance(value, int | float) else value
