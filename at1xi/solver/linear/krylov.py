"""The displacement's linear solves: CG, with an earlier factorisation to precondition."""

import math
from contextlib import suppress

import numpy as np
from firedrake.petsc import PETSc

from ...errors import ConvergenceError
from ...problem import Solver
from ...support.parallel import Comm
from ...support.stopwatch import Stopwatch
from . import options
from .recent import Recent
from .renewal import Ageing, Renewal
from .stopping import EXACT, StoppingTest

# A fresh preconditioner costs about this many CG iterations.
_SETUP_COST = {"direct": 20, "multigrid": 6}
# New aggregates for multigrid cost about this many.
_AGGREGATION_COST = 20
# The "auto" preset takes multigrid from this many unknowns, where it becomes the faster, and gives
# it up after this many iterations.
_MULTIGRID_FROM, _MULTIGRID_ITERATIONS = 12_000, 100
_MULTIGRID_FROM_IN_3D, _FACTORS_UP_TO_IN_3D = 6_000, 200_000


class Krylov:
    """For a `matrix` whose values change. `points` are those of this rank's nodes.

    Multigrid stalls in a body that `keeps_volume`, or flows.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        points: np.ndarray,
        solver: Solver,
        watch: Stopwatch,
        comm: Comm,
        keeps_volume: bool = False,
    ) -> None:
        self._matrix, self._points, self._keeps_volume = matrix, points, keeps_volume
        self._solver, self._watch, self._comm = solver, watch, comm
        self._used: set[str] = set()
        self._recent = Recent(comm)
        self._update, self._residual = matrix.createVecs()
        self._can_factorise = True
        self._use(self._preset_for_size() if solver.preset == "auto" else solver.preset)

    def _preset_for_size(self) -> str:
        unknowns = self._update.getSize()
        is_solid = self._update.getBlockSize() == 3
        # A factor in three dimensions fills in far faster.
        self._can_factorise = not is_solid or unknowns < _FACTORS_UP_TO_IN_3D
        if self._keeps_volume and self._can_factorise:
            return "direct"
        is_large = unknowns >= (_MULTIGRID_FROM_IN_3D if is_solid else _MULTIGRID_FROM)
        return "multigrid" if is_large else "direct"

    def _use(self, preset: str) -> None:
        if preset == "multigrid" and self._update.getBlockSize() > 1:
            self._matrix.setNearNullSpace(self._rigid_modes())
        self._options = options.displacement_options(
            preset, self._comm.size, self._update.getBlockSize(), self._keeps_volume
        )
        is_chosen_by_us = self._solver.preset == "auto" and preset == "multigrid"
        self._may_fall_back = is_chosen_by_us and self._can_factorise
        if self._may_fall_back:
            self._options["ksp_max_it"] = _MULTIGRID_ITERATIONS
        self._ksp = PETSc.KSP().create(self._comm)
        self._ksp.setOptionsPrefix("u_")
        self._ksp.setOperators(self._matrix)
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
        coordinates.array[:] = 0  # Unknowns beyond the nodes' have no place.
        coordinates.array[: self._points.size] = self._points.ravel()
        return PETSc.NullSpace().createRigidBody(coordinates)

    def trial(self, load: np.ndarray) -> set[str]:
        """Solve for it, and return the user's options that PETSc has read."""
        with suppress(ConvergenceError):
            self.solve(load, 0.0, exact=False)
        self._renewal.due = True
        return self._used

    def solve(self, residual: np.ndarray, norm_of_u: float, exact: bool) -> np.ndarray:
        """The result is overwritten by the next solve."""
        if self._ageing.is_over:
            self._use("multigrid")
        if not self._in_energy_norm:  # Under a user's own method, the shortcuts have no measure.
            exact, norm_of_u = True, 0.0
        self._residual.array[:] = residual.ravel()
        known = 0.0
        if not exact:
            with self._watch.phase("solves"):
                known = self._recent.project(self._matrix, self._residual, self._update)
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
        return self.solve(residual, norm_of_u, exact)

    def suggest(self, solution: np.ndarray) -> None:
        """The next solve's is likely to be a multiple of this."""
        self._recent.add(solution)

    def times(self, values: np.ndarray) -> np.ndarray:
        self._residual.array[:] = values
        self._matrix.mult(self._residual, self._update)
        return np.array(self._update.array_r)

    def roughly_solved(self, residual: np.ndarray) -> np.ndarray:
        """By the last solve's preconditioner alone."""
        self._residual.array[:] = residual
        self._ksp.getPC().setReusePreconditioner(True)
        self._ksp.getPC().apply(self._residual, self._update)
        return np.array(self._update.array_r)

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
