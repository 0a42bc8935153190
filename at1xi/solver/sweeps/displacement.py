"""Minimising the energy over the displacement."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import ufl
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...support.parallel import anywhere, total
from ..linear import assembly
from ..linear.krylov import Krylov
from ..state.state import State
from .tangent import Tangent

_NEWTON_STEPS = 100
# Newton's method ends once a step would gain less than this part of the energy.
_NO_GAIN = 1e-12
# The line search halves a step until it gains this part of what its slope promises (Armijo's
# rule), give or take the energy's rounding.
_HALVINGS, _ENOUGH_GAIN, _ROUNDING = 40, 1e-4, 1e-13
# A full step whose gain is this close to the quadratic model's needs no second one.
_AS_MODELLED = 0.1
# Forces that do this many times the strain energy in plastic work, in one solve, meet no limit.
_COLLAPSE = 1e4


class Collapse(ConvergenceError):
    """The forces are above the limit load."""


class Search(NamedTuple):
    """The part of a step that was taken, and whether it gained what the quadratic model said."""

    length: float
    is_as_modelled: bool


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
        self._state, self._matrix = state, Tangent(state)
        self._linear = self._matrix.is_linear
        self._v, self._assembled_for = v, np.full_like(v.dat.data_ro_with_halos, np.nan)
        self._strain_energy = assembly.scalar(strain)
        self.internal_forces = internal
        self.springs: Springs | None = None
        self._on_diagonal: np.ndarray | None = None
        self._vector, self._product = self._matrix.petsc.createVecs()
        self._krylov = self._new_krylov(self._matrix.petsc)

    def _new_krylov(self, matrix: PETSc.Mat) -> Krylov:
        points = self._u.function_space().mesh().coordinates.dat.data_ro
        keeps_volume = bool(self._state.volumes or self._state.physics.flowing)
        return Krylov(matrix, points, self._solver, self._watch, self._comm, keeps_volume)

    def forget(self) -> None:
        self._krylov.forget()

    def trial(self) -> set[str]:
        """Solve for some load, leaving u alone. Returns the user's options that PETSc has read."""
        self._state.relax()
        self._assemble(exact=True)
        return self._krylov.trial(np.where(self._held, 0.0, 1.0))

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return float(total(self._comm, np.vdot(a, b)))

    def solve(self, forces: np.ndarray, exact: bool) -> None:
        """Lower the energy from the present u, which has its boundary values already.

        Unless `exact`, the error only shrinks by a factor: the next sweep changes the problem.
        """
        state = self._state
        state.relax()
        may_collapse = state.physics.flowing and state.problem.has_forces
        at_first = self._strain_energy() if may_collapse else 0.0
        for _ in range(_NEWTON_STEPS):
            start = self._u.dat.data_ro.copy()
            internal, scale = self.linearise(exact)
            residual = np.where(self._held, 0, internal - forces)
            update, decrement = self.newton_step(residual, scale, exact)
            if self._linear or decrement <= _NO_GAIN * scale:
                state.move_to(start - update)
                return
            search = self.backtrack(
                start, update, self._energy, self._dot(forces, update), decrement
            )
            if search.is_as_modelled and not exact:
                return
            if may_collapse:
                self._refuse_collapse(self._strain_energy() - at_first)
        raise ConvergenceError(f"the displacement did not converge in {_NEWTON_STEPS} iterations")

    def _refuse_collapse(self, work: float) -> None:
        if work > _COLLAPSE * self._state.meter.measure().energies.strain:
            raise Collapse("it flows without bound")

    def linearise(self, exact: bool) -> tuple[np.ndarray, float]:
        """Assemble. Returns the body's forces, with its inertia's, and the scale of its energy."""
        u = self._u.dat.data_ro
        with self._watch.phase("assembly"):
            internal = self.internal_forces().copy()
            self._assemble(exact)
        scale = self._energy_scale(internal, u)
        if self.springs:
            return internal + self.springs.forces(u), max(scale, self.springs.scale)
        return internal, scale

    def whole_stiffness_times(self, values: np.ndarray) -> np.ndarray:
        """With the held rows and columns too."""
        with self._watch.phase("assembly"):
            product = self._matrix.whole_times(values)
        return product + self.springs.stiffnesses * values if self.springs else product

    def linearised(self, forces: np.ndarray) -> tuple[Krylov, np.ndarray]:
        """The stiffness at the present fields, and the residual. u's unknowns come first."""
        with self._watch.phase("assembly"):
            self._assemble(exact=False)
            residual = np.where(self._held, 0, self.internal_forces() - forces)
        return self._krylov, residual.ravel()

    def newton_step(
        self, residual: np.ndarray, scale: float, exact: bool
    ) -> tuple[np.ndarray, float]:
        """What to take off u, and twice the energy that the quadratic model gains by that."""
        update = self._krylov.solve(residual, math.sqrt(scale), exact)
        return update, self._dot(residual, update)

    def own_energy(self) -> float:
        """The body's, without that of any ties."""
        return self._strain_energy() + self.energy_of_springs()

    def _energy(self) -> float:
        return self.own_energy()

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

    def backtrack(
        self,
        start: np.ndarray,
        update: np.ndarray,
        energy: Callable[[], float],
        work: float,
        decrement: float,
    ) -> Search:
        """Take less and less of `update` off u until the potential falls.

        `work` is that of the forces along the update.
        """
        with self._watch.phase("assembly"):
            before = energy()
            for length in 0.5 ** np.arange(_HALVINGS):
                self._state.move_to(start - length * update)
                gain = before - energy() - length * work
                if gain >= _ENOUGH_GAIN * length * decrement - _ROUNDING * abs(before):
                    as_modelled = abs(2 * gain - decrement) < _AS_MODELLED * decrement
                    return Search(float(length), bool(length == 1 and as_modelled))
        raise ConvergenceError("the displacement's line search found no lower energy")
