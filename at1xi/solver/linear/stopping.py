"""When a linear solve for the displacement has done enough."""

import math
from dataclasses import dataclass

from firedrake.petsc import PETSc

# Errors in the energy norm, relative to u's: the most that an inexact solve may leave, and
# the least that is worth removing.
ROUGH, EXACT = 1e-4, 1e-10


@dataclass
class StoppingTest:
    """A KSP's convergence test.

    It must not lead back to the KSP: conda-forge's petsc4py cannot free a cycle that runs through
    a callback, so each replaced mesh would be kept for ever.
    """

    reduction: float
    norm_of_u: float
    # The squared norm of the part of the update that the initial guess already has.
    known: float
    # How far the last solve brought the error down.
    decades: float = 0.0
    _first: float = 0.0
    _goal: float = 0.0

    def __call__(self, _: PETSc.KSP, iteration: int, norm: float) -> int:
        if iteration == 0:
            self._first = norm
            wanted = min(self.reduction * math.sqrt(norm**2 + self.known), ROUGH * self.norm_of_u)
            self._goal = max(wanted, EXACT * self.norm_of_u, EXACT * norm)
        if not math.isfinite(norm):
            return int(PETSc.KSP.ConvergedReason.DIVERGED_NANORINF)
        self.decades = math.log10(self._first / norm) if self._first and norm else 0.0
        return int(PETSc.KSP.ConvergedReason.CONVERGED_RTOL) if norm <= self._goal else 0
