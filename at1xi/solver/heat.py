"""The temperature on one mesh: prescribed, or conducted from the last accepted step."""

import math

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ..errors import ConvergenceError
from ..problem import Problem
from ..problem.steps import with_turns
from ..setup.loads import Loads
from ..support.parallel import largest
from .linear import assembly

# Backward Euler's steps are at most this part of the time since the start, or since a table last
# bent. That leaves an error of 0.2%.
_STEP = 1 / 64
_LEAST_STEPS = 4


class Thermal:
    """`conduction` is the bilinear form of the conductivity, and `capacity` each node's own."""

    def __init__(
        self,
        problem: Problem,
        fields: dict[str, fd.Function],
        initial: fd.Function,
        loads: Loads,
        conduction: tuple[ufl.Form, np.ndarray] | None,
    ) -> None:
        assert problem.heat is not None
        self._settings, self._loads, self._conduction = problem.heat, loads, conduction
        self.temperature, self._previous = fields["temperature"], fields["temperature_prev"]
        self._comm = self.temperature.function_space().mesh().comm
        self._initial_span, self._turns = self._span(initial.dat.data_ro), _turns(problem)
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
        self.range = max(high, self._initial_span[1]) - min(low, self._initial_span[0])

    def _span(self, *arrays: np.ndarray) -> tuple[float, float]:
        values = np.concatenate(arrays)
        values = values[~np.isnan(values)]
        return -largest(self._comm, -values.min(initial=np.inf)), largest(
            self._comm, values.max(initial=-np.inf)
        )

    def _conduct(self, start: float, end: float) -> tuple[np.ndarray, float, float]:
        """With lumped capacities, which keep a sudden change from ringing."""
        assert self._conduction is not None
        boundary, at_nodes = self._loads.boundary, self._loads.at_nodes
        values = self._previous.dat.data_ro.copy()
        low, high = self._span(values)
        elapsed = end - max((t for t in self._turns if t <= start), default=0.0)
        count = (
            max(math.ceil((end - start) / (_STEP * elapsed)), _LEAST_STEPS) if end > start else 0
        )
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
            # From a level near the temperatures, or rounding would hide their differences.
            change.array[:] = self._initial_span[0] - values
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


def _turns(problem: Problem) -> list[float]:
    """The times at which the table of a boundary's temperature or film bends."""
    given = [
        getattr(boundary, name) for boundary in problem.boundaries for name in boundary.thermal
    ]
    end = problem.loading.schedule()[-1:]
    return with_turns(end, [value for value in given if isinstance(value, tuple)])[:-1]
