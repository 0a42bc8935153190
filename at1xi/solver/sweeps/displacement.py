"""Minimising the energy over the displacement."""

import math
from collections.abc import Callable
from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...support.parallel import anywhere, total
from ..linear import assembly
from ..linear.krylov import Krylov
from ..state.state import State

_NEWTON_STEPS = 100
# Newton's method ends once a step would gain less than this part of the energy.
_NO_GAIN = 1e-12
# The line search halves a step until it gains this part of what its slope promises (Armijo's
# rule), give or take the energy's rounding.
_HALVINGS, _ENOUGH_GAIN, _ROUNDING = 40, 1e-4, 1e-13
# A full step whose gain is this close to the quadratic model's needs no second one.
_AS_MODELLED = 0.1


class Springs(NamedTuple):
    """One from each of u's values to its place in `anchors`: the inertia of an implicit step.

    `scale` is twice the energy that the body has, though its strain may have none of it.
    """

    stiffnesses: np.ndarray
    anchors: np.ndarray
    scale: float

    def forces(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(self.stiffnesses * (u - self.anchors))

    def energy(self, u: np.ndarray) -> float:
        """This rank's part."""
        return float(np.vdot(self.forces(u), u - self.anchors)) / 2


class DisplacementSolver:
    """Newton's method, with a line search."""

    def __init__(self, strain: ufl.Form, state: State, internal: Callable[[], np.ndarray]) -> None:
        u, v, held, added = state.u, state.v, state.loads.held, state.model.added
        self._is_prestressed = bool(added.free_strains or added.works or added.energies)
        self._changes_with_v_alone = not (added.substitutes or added.energies)
        self._u, self._held, self._comm = u, held, state.comm
        self._solver, self._watch = state.problem.solver, state.watch
        jacobian = fd.derivative(fd.derivative(strain, u), u)
        self._linear = not assembly.depends_on(jacobian, u)
        self._v, self._assembled_for = v, np.full_like(v.dat.data_ro_with_halos, np.nan)
        self._strain_energy = assembly.scalar(strain)
        self.internal_forces = internal
        self.springs: Springs | None = None
        self._on_diagonal: np.ndarray | None = None
        self._matrix = assembly.Matrix(jacobian, held)
        self._vector, self._product = self._matrix.petsc.createVecs()
        self._krylov = self._new_krylov(self._matrix.petsc)

    def _new_krylov(self, matrix: PETSc.Mat) -> Krylov:
        points = self._u.function_space().mesh().coordinates.dat.data_ro
        return Krylov(matrix, points, self._solver, self._watch, self._comm)

    def forget(self) -> None:
        self._krylov.forget()

    def trial(self) -> set[str]:
        """Solve for some load, leaving u alone. Returns the user's options that PETSc has read."""
        self._assemble(exact=True)
        return self._krylov.trial(np.where(self._held, 0.0, 1.0))

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return float(total(self._comm, np.vdot(a, b)))

    def solve(self, forces: np.ndarray, exact: bool) -> None:
        """Lower the energy from the present u, which has its boundary values already.

        Unless `exact`, the error only shrinks by a factor: the next sweep changes the problem.
        """
        for _ in range(_NEWTON_STEPS):
            with self._watch.phase("assembly"):
                internal = self.internal_forces()
                self._assemble(exact)
            start = self._u.dat.data_ro.copy()
            scale = self._energy_scale(internal, start)
            if self.springs:
                internal = internal + self.springs.forces(start)
                scale = max(scale, self.springs.scale)
            residual = np.where(self._held, 0, internal - forces)
            update, decrement = self._newton_step(residual, scale, exact)
            if self._linear or decrement <= _NO_GAIN * scale:
                self._u.dat.data_wo[:] = start - update
                return
            if self._search(start, update, forces, decrement) and not exact:
                return
        raise ConvergenceError(f"the displacement did not converge in {_NEWTON_STEPS} iterations")

    def linearised(self, forces: np.ndarray) -> tuple[Krylov, np.ndarray]:
        """The stiffness at the present fields, and the residual. u's unknowns come first."""
        with self._watch.phase("assembly"):
            self._assemble(exact=False)
            residual = np.where(self._held, 0, self.internal_forces() - forces)
        return self._krylov, residual.ravel()

    def _newton_step(
        self, residual: np.ndarray, scale: float, exact: bool
    ) -> tuple[np.ndarray, float]:
        """What to take off u, and twice the energy that the quadratic model gains by that."""
        update = self._krylov.solve(residual, math.sqrt(scale), exact)
        return update, self._dot(residual, update)

    def _energy(self) -> float:
        return self._strain_energy() + self.energy_of_springs()

    def energy_of_springs(self) -> float:
        return total(self._comm, self.springs.energy(self._u.dat.data_ro)) if self.springs else 0.0

    def _stiffness_times(self, values: np.ndarray) -> np.ndarray:
        self._vector.array[:] = values.ravel()
        self._matrix.petsc.mult(self._vector, self._product)
        return np.asarray(self._product.array_r.reshape(values.shape))

    def _energy_scale(self, internal: np.ndarray, u: np.ndarray) -> float:
        """The square of u's energy norm, against which its errors are measured."""
        scale = abs(self._dot(internal, u))
        if self._is_prestressed:  # The body then moves with no force on it.
            free = np.where(self._held, 0, u)
            scale = max(scale, self._dot(free, self._stiffness_times(free)))
        return scale

    def _assemble(self, exact: bool) -> None:
        """Without a split or a physics' terms, the stiffness changes only where v does."""
        v = self._v.dat.data_ro_with_halos
        changed = v != self._assembled_for
        added = self.springs.stiffnesses if self.springs else None
        if exact or not (self._linear and self._changes_with_v_alone):
            self._matrix.assemble(added=added)
        elif added is not self._on_diagonal or anywhere(self._comm, changed):
            self._matrix.assemble(changed, added)  # Else PETSc keeps its factor too.
        self._on_diagonal = added
        self._assembled_for[:] = v

    def _search(
        self, start: np.ndarray, update: np.ndarray, forces: np.ndarray, decrement: float
    ) -> bool:
        """Backtrack until the energy falls. True if it fell as the quadratic model said."""
        with self._watch.phase("assembly"):
            before, work = self._energy(), self._dot(forces, update)
            for length in 0.5 ** np.arange(_HALVINGS):
                self._u.dat.data_wo[:] = start - length * update
                gain = before - self._energy() - length * work
                if gain >= _ENOUGH_GAIN * length * decrement - _ROUNDING * abs(before):
                    as_modelled = abs(2 * gain - decrement) < _AS_MODELLED * decrement
                    return bool(length == 1 and as_modelled)
        raise ConvergenceError("the displacement's line search found no lower energy")
