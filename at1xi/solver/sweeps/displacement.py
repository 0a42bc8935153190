"""Minimising the energy over the displacement."""

import math
from contextlib import suppress

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...model.energy import Additions
from ...problem import Solver
from ...support.parallel import anywhere, total
from ...support.stopwatch import Stopwatch
from ..linear import assembly, options
from ..linear.recent import Recent
from ..linear.renewal import Ageing, Renewal
from ..linear.stopping import EXACT, StoppingTest

_NEWTON_STEPS = 100
# Newton's method ends once a step would gain less than this part of the energy.
_NO_GAIN = 1e-12
# The line search halves a step until it gains this part of what its slope promises (Armijo's
# rule), give or take the energy's rounding.
_HALVINGS, _ENOUGH_GAIN, _ROUNDING = 40, 1e-4, 1e-13
# A full step whose gain is this close to the quadratic model's needs no second one.
_AS_MODELLED = 0.1
# A fresh preconditioner costs about this many CG iterations.
_SETUP_COST = {"direct": 20, "multigrid": 6}
# New aggregates for multigrid cost about this many.
_AGGREGATION_COST = 20
# The "auto" preset takes multigrid from this many unknowns, where it becomes the faster, and gives
# it up after this many iterations.
_MULTIGRID_FROM, _MULTIGRID_ITERATIONS = 12_000, 100
_MULTIGRID_FROM_IN_3D, _FACTORS_UP_TO_IN_3D = 6_000, 200_000


class DisplacementSolver:
    """Newton's method. The linear solves are CG, with an earlier factorisation to precondition."""

    def __init__(
        self,
        strain: ufl.Form,
        u: fd.Function,
        v: fd.Function,
        held: np.ndarray,
        solver: Solver,
        watch: Stopwatch,
        added: Additions,
    ) -> None:
        self._is_prestressed = bool(added.free_strains or added.works or added.energies)
        self._changes_with_v_alone = not (added.substitutes or added.energies)
        self._u, self._held, self._solver, self._watch = u, held, solver, watch
        self._comm = u.function_space().mesh().comm
        self._used: set[str] = set()
        self._recent = Recent(self._comm)
        residual = fd.derivative(strain, u)
        jacobian = fd.derivative(residual, u)
        self._linear = not assembly.depends_on(jacobian, u)
        self._v, self._assembled_for = v, np.full_like(v.dat.data_ro_with_halos, np.nan)
        self._strain_energy = assembly.scalar(strain)
        self.internal_forces = assembly.vector(residual)
        self._matrix = assembly.Matrix(jacobian, held)
        self._update, self._residual = self._matrix.petsc.createVecs()
        self._can_factorise = True
        self._use(self._preset_for_size() if solver.preset == "auto" else solver.preset)

    def _preset_for_size(self) -> str:
        unknowns = self._update.getSize()
        if self._u.ufl_shape != (3,):
            return "multigrid" if unknowns >= _MULTIGRID_FROM else "direct"
        # A factor in three dimensions fills in far faster.
        self._can_factorise = unknowns < _FACTORS_UP_TO_IN_3D
        return "multigrid" if unknowns >= _MULTIGRID_FROM_IN_3D else "direct"

    def _use(self, preset: str) -> None:
        if preset == "multigrid" and self._u.ufl_shape:
            self._matrix.petsc.setNearNullSpace(self._rigid_modes())
        self._options = options.displacement_options(
            preset, self._comm.size, self._update.getBlockSize()
        )
        is_chosen_by_us = self._solver.preset == "auto" and preset == "multigrid"
        self._may_fall_back = is_chosen_by_us and self._can_factorise
        if self._may_fall_back:
            self._options["ksp_max_it"] = _MULTIGRID_ITERATIONS
        self._ksp = PETSc.KSP().create(self._comm)
        self._ksp.setOptionsPrefix("u_")
        self._ksp.setOperators(self._matrix.petsc)
        with options.inserted("u_", self._options, self._solver, self._used):
            self._ksp.setFromOptions()
        self._reduction, _, _, self._max_iterations = self._ksp.getTolerances()
        self._in_energy_norm = self._ksp.getNormType() == PETSc.KSP.NormType.NATURAL
        self._renewal = Renewal(_SETUP_COST[preset])
        self._ageing = Ageing(_AGGREGATION_COST if preset == "multigrid" else math.inf)

    def forget(self) -> None:
        """Be as a resumed run's solver is, but for multigrid's aggregates, which are too dear."""
        self._recent = Recent(self._comm)
        self._renewal = Renewal(self._renewal.setup_cost)

    def _rigid_modes(self) -> PETSc.NullSpace:
        coordinates = self._update.duplicate()
        coordinates.array[:] = self._u.function_space().mesh().coordinates.dat.data_ro.ravel()
        return PETSc.NullSpace().createRigidBody(coordinates)

    def trial(self) -> set[str]:
        """Solve for some load, leaving u alone. Returns the user's options that PETSc has read."""
        self._assemble(exact=True)
        with suppress(ConvergenceError):
            self._solve_linear(np.where(self._held, 0.0, 1.0), 0.0, exact=False)
        self._renewal.due = True
        return self._used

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
            residual = np.where(self._held, 0, internal - forces)
            update = self._solve_linear(residual, math.sqrt(scale), exact)
            decrement = self._dot(residual, update)
            if self._linear or decrement <= _NO_GAIN * scale:
                self._u.dat.data_wo[:] = start - update
                return
            if self._search(start, update, forces, decrement) and not exact:
                return
        raise ConvergenceError(f"the displacement did not converge in {_NEWTON_STEPS} iterations")

    def _energy_scale(self, internal: np.ndarray, u: np.ndarray) -> float:
        """The square of u's energy norm, against which its errors are measured."""
        scale = abs(self._dot(internal, u))
        if self._is_prestressed:  # The body then moves with no force on it.
            self._update.array[:] = np.where(self._held, 0, u).ravel()
            self._matrix.petsc.mult(self._update, self._residual)
            scale = max(scale, self._update.dot(self._residual))
        return scale

    def _assemble(self, exact: bool) -> None:
        """Without a split or a physics' terms, the stiffness changes only where v does."""
        v = self._v.dat.data_ro_with_halos
        changed = v != self._assembled_for
        if exact or not (self._linear and self._changes_with_v_alone):
            self._matrix.assemble()
        elif anywhere(self._comm, changed):  # Else PETSc keeps its factor too.
            self._matrix.assemble(changed)
        self._assembled_for[:] = v

    def _search(
        self, start: np.ndarray, update: np.ndarray, forces: np.ndarray, decrement: float
    ) -> bool:
        """Backtrack until the energy falls. True if it fell as the quadratic model said."""
        with self._watch.phase("assembly"):
            before, work = self._strain_energy(), self._dot(forces, update)
            for length in 0.5 ** np.arange(_HALVINGS):
                self._u.dat.data_wo[:] = start - length * update
                gain = before - self._strain_energy() - length * work
                if gain >= _ENOUGH_GAIN * length * decrement - _ROUNDING * abs(before):
                    as_modelled = abs(2 * gain - decrement) < _AS_MODELLED * decrement
                    return bool(length == 1 and as_modelled)
        raise ConvergenceError("the displacement's line search found no lower energy")

    def _solve_linear(self, residual: np.ndarray, norm_of_u: float, exact: bool) -> np.ndarray:
        if self._ageing.is_over:
            self._use("multigrid")
        if not self._in_energy_norm:  # Under a user's own method, the shortcuts have no measure.
            exact, norm_of_u = True, 0.0
        self._residual.array[:] = residual.ravel()
        known = 0.0
        if not exact:
            with self._watch.phase("solves"):
                known = self._recent.project(self._matrix.petsc, self._residual, self._update)
        self._ksp.setInitialGuessNonzero(known > 0)
        test = StoppingTest(EXACT if exact else self._reduction, norm_of_u, known)
        self._ksp.setConvergenceTest(test)
        with options.inserted("u_", self._options, self._solver, self._used):
            reused = not (exact or self._renewal.due) and self._iterate(test, fresh=False)
            if reused or self._iterate(test, fresh=True):
                self._recent.add(self._update.array_r)
                return np.asarray(self._update.array_r.reshape(residual.shape))
        if not self._may_fall_back:
            reason = self._ksp.getConvergedReason()
            raise ConvergenceError(f"the displacement's linear solve failed (KSP reason {reason})")
        # Multigrid stalls on nearly incompressible material and on thin cells.
        self._use("direct")
        return self._solve_linear(residual, norm_of_u, exact)

    def _iterate(self, test: StoppingTest, fresh: bool) -> bool:
        self._ksp.setTolerances(max_it=self._max_iterations if fresh else self._renewal.patience)
        self._ksp.getPC().setReusePreconditioner(not fresh)
        with self._watch.phase("factorisation"):
            self._ksp.setUp()
        with self._watch.phase("solves"):
            self._ksp.solve(self._residual, self._update)
        iterations, converged = self._ksp.getIterationNumber(), self._ksp.getConvergedReason() > 0
        if fresh:
            self._renewal.renewed(iterations)
            self._ageing.renewed(iterations, test.decades)
        else:
            self._renewal.reused(iterations, converged)
        return bool(converged)
