"""Minimising the energy over the phase field, between bounds."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...problem import Solver
from ...support.parallel import anywhere, total
from ...support.stopwatch import Stopwatch
from ..linear import assembly, options

# The part of the residual that an exact solve leaves.
_EXACT = 1e-9
# A rough solve leaves this many times the usual part, but at most that much.
_ROUGHER, _ROUGHEST = 10, 0.3
# The linear solves that only mend the damage's rim still cut their residual to this part.
_LOOSEST_LINEAR = 0.2
# The nodes on each rank that are enough to try the user's options on.
_TRIAL_NODES = 2000


class Forms:
    """The SNES callbacks. They hold no SNES, so that a replaced mesh can be freed."""

    def __init__(self, energy: ufl.Form, v: fd.Function, watch: Stopwatch) -> None:
        residual = fd.derivative(energy, v)
        jacobian = fd.derivative(residual, v)
        self.quadratic = not assembly.depends_on(jacobian, v)
        self.residual_form = residual
        self.gradient: Callable[[], np.ndarray] = assembly.vector(residual)
        self.matrix = assembly.Matrix(jacobian)
        self._v, self._watch = v, watch
        self._origin, self._offset = self.matrix.petsc.createVecs()
        self._gradient_at_origin = self._origin.duplicate()
        self._current = False
        self._moving = fd.Function(v.function_space())
        self.linear_goal = 0.0
        self._around: np.ndarray | None = None

    def focus(self, moving: np.ndarray | None) -> None:
        """Renew the Hessian only at these nodes. Elsewhere an old one steers the rim as well."""
        self._moving.dat.data_wo[:] = 0 if moving is None else moving
        self._around = None if moving is None else self._moving.dat.data_ro_with_halos > 0

    def begin(self) -> np.ndarray:
        """The gradient at the present v, from which a quadratic energy's follows by a product."""
        with self._watch.phase("assembly"):
            self._gradient_at_origin.array[:] = self.gradient()
        self._origin.array[:] = self._v.dat.data_ro
        self._current = False
        return np.asarray(self._gradient_at_origin.array_r)

    def residual(self, _: PETSc.SNES, x: PETSc.Vec, out: PETSc.Vec) -> None:
        if not self.quadratic:
            self._v.dat.data_wo[:] = x.array_r
            with self._watch.phase("assembly"):
                out.array[:] = self.gradient()
        elif self._current:
            self._offset.waxpy(-1, self._origin, x)
            self.matrix.petsc.multAdd(self._offset, self._gradient_at_origin, out)
        else:
            self._gradient_at_origin.copy(out)

    def jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        if self.linear_goal and snes.getIterationNumber():
            # Later iterations mend the rim, and need leave no less of a residual than the first.
            enough = self.linear_goal / snes.getFunctionNorm()
            snes.getKSP().setTolerances(rtol=min(enough, _LOOSEST_LINEAR))
        if not (self.quadratic and self._current):
            with self._watch.phase("assembly"):
                self.matrix.assemble(self._around)
            self._current = True
            # Rounding v alone leaves a residual of about this size.
            self.matrix.petsc.getDiagonal(self._offset)
            self._offset.pointwiseMult(self._offset, x)
            noise = np.finfo(float).eps * self._offset.norm()
            snes.setTolerances(atol=max(snes.getTolerances()[1], noise))


def free_nodes(
    v: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Those that no bound holds."""
    return np.asarray(np.where(gradient > 0, v > lower, (v < upper) & (gradient != 0)))


def _roughened(reduction: float) -> float:
    return max(reduction, min(_ROUGHER * reduction, _ROUGHEST))


class PhaseFieldSolver:
    """SNES `vinewtonrsls`. `energy` must be scaled so that its gradient has no units."""

    def __init__(self, energy: ufl.Form, v: fd.Function, solver: Solver, watch: Stopwatch) -> None:
        self._v, self._solver, self._watch = v, solver, watch
        self._comm = v.function_space().mesh().comm
        self.forms = forms = Forms(energy, v, watch)
        self._x, residual = forms.matrix.petsc.createVecs()
        self._bounds = forms.matrix.petsc.createVecs()
        self._snes = PETSc.SNES().create(self._comm)
        self._snes.setOptionsPrefix("v_")
        self._snes.setFunction(forms.residual, residual)
        self._snes.setJacobian(forms.jacobian, forms.matrix.petsc)
        self._used: set[str] = set()
        defaults = options.phase_field_options(solver, self._comm.size)
        self.options = partial(options.inserted, "v_", defaults, solver, self._used)
        with self.options():
            self._snes.setFromOptions()
        self._reductions = self._snes.getTolerances()[0], self._snes.getKSP().getTolerances()[0]

    def gradient(self) -> np.ndarray:
        return self.forms.gradient().copy()

    def hessian(self, around: np.ndarray) -> PETSc.Mat:
        """It is that of the present fields in the rows of those nodes."""
        self.forms.matrix.assemble(around)
        return self.forms.matrix.petsc

    def forget(self) -> None:
        self.forms.matrix.forget()

    def trial(self) -> set[str]:
        """Let a few nodes heal, and undo it. Returns the user's options that PETSc has read."""
        v = self._v.dat.data_ro.copy()
        room = np.zeros_like(v)
        room[: min(len(v) // 2, _TRIAL_NODES)] = 1
        self._v.dat.data_wo[:] = v + room / 4
        with suppress(ConvergenceError):
            self.solve(v - room, v + room, exact=False)
        self._v.dat.data_wo[:] = v
        return self._used

    def solve(self, lower: np.ndarray, upper: np.ndarray, exact: bool, rough: bool = False) -> None:
        """Lower the energy from the present v, which is within the bounds."""
        gradient, v = self.forms.begin(), self._v.dat.data_ro
        free = free_nodes(v, gradient, lower, upper)
        if not anywhere(self._comm, free):
            return
        self.forms.focus(None if exact or not self.forms.quadratic else free)
        self._x.array[:] = v
        self._bounds[0].array[:], self._bounds[1].array[:] = lower, upper
        self._snes.setVariableBounds(*self._bounds)
        reduction, linear = map(_roughened, self._reductions) if rough else self._reductions
        self._snes.setTolerances(rtol=_EXACT if exact else reduction)
        self._snes.getKSP().setTolerances(rtol=linear)
        self.forms.linear_goal = 0.0
        if not exact:
            size = math.sqrt(total(self._comm, np.sum(gradient[free] ** 2)))
            self.forms.linear_goal = linear * size
        with self.options(), self._watch.phase("phase_field"):
            self._snes.solve(None, self._x)
        if self._snes.getConvergedReason() <= 0:
            raise ConvergenceError(
                f"the phase-field solve failed (SNES reason {self._snes.getConvergedReason()})"
            )
        self._v.dat.data_wo[:] = self._x.array_r
