"""The temperature on one mesh: prescribed, or conducted from the last accepted step."""

import math

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ..errors import ConvergenceError
from ..problem import Heat
from ..setup.loads import Loads
from ..support.parallel import largest
from .linear import assembly

# Backward Euler's steps are at most this part of the time so far, which leaves an error of 0.2%.
_STEP = 1 / 64
_LEAST_STEPS = 4


class Thermal:
    """`conduction` is the bilinear form of the conductivity, and `capacity` each node's own."""

    def __init__(
        self,
        settings: Heat,
        fields: dict[str, fd.Function],
        loads: Loads,
        conduction: tuple[ufl.Form, np.ndarray] | None,
    ) -> None:
        self._settings, self._loads, self._conduction = settings, loads, conduction
        self.temperature, self._previous = fields["temperature"], fields["temperature_prev"]
        self._comm = self.temperature.function_space().mesh().comm
        self.range = 0.0
        """How far the temperature, and that of the surroundings, spread from the initial one."""
        if conduction:
            self._stiffness = assembly.Matrix(conduction[0])
            self._stiffness.assemble()

    def advance(self, start: float, end: float) -> None:
        """To its value at the time `end`."""
        if self._settings.temperature is not None:
            values = self._loads.field(self._settings.temperature, end, "heat.temperature")
            low, high = self._span(values)
        else:
            values, low, high = self._conduct(start, end)
        self.temperature.dat.data_wo[:] = values
        self.range = max(high, self._settings.initial) - min(low, self._settings.initial)

    def _span(self, *arrays: np.ndarray) -> tuple[float, float]:
        values = np.concatenate(arrays)
        values = values[~np.isnan(values)]
        return -largest(self._comm, -values.min(initial=np.inf)), largest(
            self._comm, values.max(initial=-np.inf)
        )

    def _conduct(self, start: float, end: float) -> tuple[np.ndarray, float, float]:
        """With lumped capacities, which keep a sudden change from ringing."""
        assert self._conduction is not None
        boundary, at_nodes, initial = (
            self._loads.boundary,
            self._loads.at_nodes,
            self._settings.initial,
        )
        values = self._previous.dat.data_ro.copy()
        low, high = self._span(values)
        count = max(math.ceil((end - start) / (_STEP * end)), _LEAST_STEPS) if end > start else 0
        change, residual = self._stiffness.petsc.createVecs()
        solver, solved_for = PETSc.KSP().create(self._comm), np.full(len(values), np.nan)
        for t in np.linspace(start, end, count + 1)[1:]:
            fixed = at_nodes(boundary.temperatures(t))
            film, ambient = map(at_nodes, boundary.films(t))
            held, film = ~np.isnan(fixed), np.nan_to_num(film)
            inertia = self._conduction[1] * count / (end - start)
            if largest(self._comm, float(not np.array_equal(film, solved_for))):
                self._prepare(solver, inertia + film, held)
                solved_for = film
            values[held] = fixed[held]
            change.array[:] = initial - values
            self._stiffness.petsc.mult(change, residual)
            residual.array[:] = np.where(
                held, 0, residual.array_r + np.nan_to_num(film * (ambient - values))
            )
            solver.solve(residual, change)
            if solver.getConvergedReason() < 0:
                raise ConvergenceError("the conduction's linear solve failed")
            given = self._span(fixed, ambient)
            low, high = min(low, given[0]), max(high, given[1])
            # Obtuse cells can overshoot a little, which heat cannot.
            values = np.clip(values + change.array_r, low, high)
        return values, low, high

    def _prepare(self, solver: PETSc.KSP, diagonal: np.ndarray, held: np.ndarray) -> None:
        matrix = self._stiffness.petsc.copy()
        added = matrix.createVecLeft()
        added.array[:] = diagonal
        matrix.setDiagonal(added, PETSc.InsertMode.ADD_VALUES)
        rows = (matrix.getOwnershipRange()[0] + np.flatnonzero(held)).astype(PETSc.IntType)
        matrix.zeroRowsColumns(rows, diag=added.max()[1])
        solver.setOperators(matrix)
        solver.setType("cg")
        solver.getPC().setType("bjacobi")
        solver.setTolerances(rtol=1e-7, atol=0, max_it=20_000)
