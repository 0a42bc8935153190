"""The solve for v on a band of nodes alone, at a cost that does not grow with the mesh."""

import math

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from ...errors import ConvergenceError
from ...model.length import optimal_ratio
from ...support.parallel import total
from ..linear import assembly
from ..state.state import State
from ..sweeps.phase_field import free_nodes
from ..sweeps.subproblems import Subproblems


class Bands:
    """What all of one mesh's bands share."""

    def __init__(self, solvers: Subproblems) -> None:
        self.state, self.whole = solvers.state, solvers.phase_field
        self.gradient = assembly.CellVector(self.whole.forms.residual_form)
        self.ratios = _ratios(self.state) if self.state.problem.length.mode == "local" else None
        self._marks = fd.Function(self.state.domain.linear)
        own, other, _ = assembly.pairs_of(self.state.layout.mesh)
        count = len(self.gradient.entries)
        links = sparse.csr_matrix((np.ones(len(own), np.float32), (own, other)), (count, count))
        self._links = links[: len(self._marks.dat.data_ro)]
        self._has_matrix = False

    def _with_halo(self, marks: np.ndarray) -> np.ndarray:
        self._marks.dat.data_wo[:] = marks
        return np.asarray(self._marks.dat.data_ro_with_halos > 0)

    def around(self, marks: np.ndarray, layers: int, lower: np.ndarray) -> "Band":
        """Those of this rank's nodes, and so many layers of their neighbours."""
        for _ in range(layers):
            marks = self._links @ self._with_halo(marks).astype(np.float32) > 0
        if not self._has_matrix:
            self.whole.forms.matrix.assemble()
            self._has_matrix = True
        return Band(self, marks, self._with_halo(marks), lower)


def _ratios(state: State) -> assembly.CellVector:
    """In each cell, the integrals whose ratio is ξ²."""
    model, v = state.model, state.v
    w, slope = model.law.dissipation(v), model.slope_squared(v)
    parts = fd.as_vector(optimal_ratio(model.k, w, slope, model.alpha, model.zeta))
    test = fd.TestFunction(state.layout.space("DG", (2,)))
    return assembly.CellVector(fd.inner(parts, test) * state.domain.dx)


class _Equations:
    """The SNES callbacks. They hold no SNES, so that a replaced mesh can be freed."""

    def __init__(self, bands: Bands, marks: np.ndarray, with_halo: np.ndarray) -> None:
        self._v, self._gradient, self._whole = bands.state.v, bands.gradient, bands.whole.forms
        matrix = self._whole.matrix
        self.nodes, self.cells = np.flatnonzero(marks), matrix.cells_at(with_halo)
        rows = (matrix.petsc.getOwnershipRange()[0] + self.nodes).astype(PETSc.IntType)
        self._rows = PETSc.IS().createGeneral(rows, matrix.petsc.comm)
        self._renew = matrix.renewer(with_halo)
        self.matrix = matrix.petsc.createSubMatrix(self._rows, self._rows)
        self._origin, self._offset = self.matrix.createVecs()
        self._at_origin = self._origin.duplicate()

    def _assembled_gradient(self) -> np.ndarray:
        entries = self._gradient.entries.reshape(-1)
        entries[self.nodes] = 0
        self._gradient.add(self.cells)
        return np.asarray(entries[self.nodes])

    def begin(self, v: np.ndarray) -> np.ndarray:
        """The gradient at the present v."""
        self._origin.array[:], self._at_origin.array[:] = v, self._assembled_gradient()
        return np.asarray(self._at_origin.array_r)

    def assemble(self) -> None:
        self._renew()
        self._whole.matrix.petsc.createSubMatrix(self._rows, self._rows, self.matrix)
        self.matrix.setOption(PETSc.Mat.Option.SPD, True)

    def noise(self) -> float:
        """The residual that rounding v alone leaves."""
        self.matrix.getDiagonal(self._offset)
        self._offset.pointwiseMult(self._offset, self._origin)
        return float(np.finfo(float).eps * self._offset.norm())

    def residual(self, _: PETSc.SNES, x: PETSc.Vec, out: PETSc.Vec) -> None:
        if self._whole.quadratic:
            self._offset.waxpy(-1, self._origin, x)
            self.matrix.multAdd(self._offset, self._at_origin, out)
        else:
            self._v.dat.data[self.nodes] = x.array_r
            out.array[:] = self._assembled_gradient()

    def jacobian(self, *_: PETSc.Object) -> None:
        if not self._whole.quadratic:
            self.assemble()


class Band:
    """SNES `vinewtonrsls`, as for the whole mesh. Beyond the band v and ξ stay as they are."""

    def __init__(
        self, bands: Bands, marks: np.ndarray, with_halo: np.ndarray, lower: np.ndarray
    ) -> None:
        self.marks, self._bands, self._state = marks, bands, bands.state
        self._equations = equations = _Equations(bands, marks, with_halo)
        self._own_cells = equations.cells[equations.cells < len(self._state.domain.cell_sizes)]
        self._x, residual = equations.matrix.createVecs()
        self._lower, self._upper = equations.matrix.createVecs()
        self._lower.array[:] = lower[equations.nodes]
        self._snes = PETSc.SNES().create(self._state.comm)
        self._snes.setOptionsPrefix("v_")
        self._snes.setFunction(equations.residual, residual)
        self._snes.setJacobian(equations.jacobian, equations.matrix)
        with bands.whole.options():
            self._snes.setFromOptions()
        self._reduction, self._least_residual = self._snes.getTolerances()[:2]
        self._fall = np.zeros(len(equations.nodes))

    def solve(self) -> None:
        """Lower the energy over v, which cannot rise, and then over ξ."""
        state, equations = self._state, self._equations
        v = state.v.dat.data_ro[equations.nodes]
        gradient = equations.begin(v)
        lower = self._lower.array_r
        size = math.sqrt(
            total(state.comm, np.sum(gradient[free_nodes(v, gradient, lower, v)] ** 2))
        )
        if size <= self._least_residual:
            return
        equations.assemble()
        # The solver frees one layer of nodes an iteration, so it starts from the last step's fall.
        self._x.array[:], self._upper.array[:] = np.maximum(v - self._fall, lower), v
        self._snes.setVariableBounds(self._lower, self._upper)
        self._snes.setTolerances(atol=max(self._reduction * size, equations.noise()))
        with self._bands.whole.options():
            self._snes.solve(None, self._x)
        if (reason := self._snes.getConvergedReason()) <= 0:
            raise ConvergenceError(f"the phase-field solve failed (SNES reason {reason})")
        state.v.dat.data[equations.nodes], self._fall = self._x.array_r, v - self._x.array_r
        if ratios := self._bands.ratios:
            ratios.entries[self._own_cells] = 0
            ratios.add(self._own_cells)
            above, below = ratios.entries[self._own_cells].T
            state.fields.xi.dat.data[self._own_cells] = np.sqrt(above / below)

    def close(self) -> None:
        """There are thousands of bands, so they cannot wait for Python's collector."""
        self._snes.destroy()
        self._equations.matrix.destroy()
