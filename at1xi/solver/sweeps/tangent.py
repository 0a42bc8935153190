"""The displacement's matrix: the energy's second derivative, with u's inner unknowns eliminated."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from ..linear import assembly
from ..state.state import State
from ..state.volumes import Volumes


class Tangent:
    """`petsc` has the identity in the rows and columns that are held."""

    def __init__(self, state: State) -> None:
        u, model, volumes = state.u, state.model, state.volumes
        if volumes:  # Their stiffness joins the cells around a vertex, so is added afterwards.
            model = replace(model, elasticity=volumes.elasticity.weighted(1 - volumes.is_mixed))
        motion = model.kinematics.motion(u)
        density = model.loaded_density(motion, state.v)
        self._flowing = flowing = state.physics.flowing
        if flowing:
            density -= model.degradation(state.v) * flowing.relief(model.strains(motion))
        self._form = fd.derivative(fd.derivative(density * state.domain.dx, u), u)
        self.is_linear = not (flowing or assembly.depends_on(self._form, u))
        self._of_cells = assembly.Matrix(self._form, state.loads.held)
        self._of_volumes = _OfVolumes(state, volumes) if volumes else None
        self.petsc = (self._of_volumes or self._of_cells).petsc
        self._direction = fd.Function(u.function_space())

    def assemble(self, around: np.ndarray | None = None, added: np.ndarray | None = None) -> None:
        """See `assembly.Matrix`."""
        if self._flowing:
            self._flowing.renew_relief()
        self._of_cells.assemble(around, added)
        if self._of_volumes:
            self._of_volumes.assemble(self._of_cells.petsc)

    @cached_property
    def _action(self) -> Callable[[], np.ndarray]:
        return assembly.vector(fd.action(self._form, self._direction))

    def whole_times(self, values: np.ndarray) -> np.ndarray:
        """With the held rows and columns too, at the present fields."""
        self._direction.dat.data_wo[:] = values
        of_volumes = self._of_volumes.whole_times(values) if self._of_volumes else 0
        return np.asarray(self._action() + of_volumes)


class _OfVolumes:
    """Bᵀ D B, where B gives the vertices' gains of volume, and D has their stiffnesses."""

    def __init__(self, state: State, volumes: Volumes) -> None:
        motion = state.model.kinematics.motion(state.u)
        gains = volumes.gains(ufl.tr(motion.gradient) + motion.hoop)
        self._volumes, self._gains = volumes, assembly.Matrix(fd.derivative(gains, state.u))
        self._gains.assemble()
        self._like_u, self._at_vertices = self._gains.petsc.createVecs()
        self._is_free = self._like_u.duplicate()
        self._is_free.array[:] = ~state.loads.held.ravel()
        self._root = self._gains.petsc.duplicate(copy=True)
        self._product = self._root.transposeMatMult(self._root)
        self.petsc = self._product.duplicate()

    def assemble(self, of_cells: PETSc.Mat) -> None:
        self._at_vertices.array[:] = np.sqrt(self._volumes.stiffnesses)
        self._gains.petsc.copy(self._root, PETSc.Mat.Structure.SAME)
        self._root.diagonalScale(self._at_vertices, self._is_free)
        self._root.transposeMatMult(self._root, self._product)
        self._product.copy(self.petsc, PETSc.Mat.Structure.SAME)
        self.petsc.axpy(1, of_cells, PETSc.Mat.Structure.SUBSET)
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)

    def whole_times(self, values: np.ndarray) -> np.ndarray:
        self._like_u.array[:] = values.ravel()
        self._gains.petsc.mult(self._like_u, self._at_vertices)
        self._at_vertices.array[:] *= self._volumes.stiffnesses
        self._gains.petsc.multTranspose(self._at_vertices, self._like_u)
        return np.asarray(self._like_u.array_r.reshape(values.shape))
