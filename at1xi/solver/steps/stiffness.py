"""How much too stiff the linear cells are, by one solve with quadratic ones."""

from dataclasses import replace

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ...setup.loads import Load
from ...support.parallel import total
from ..state.state import State

# Up to this many unknowns, by dimension, it is factorised. Beyond, CG gives a lower bound.
_FACTORISED = {2: 500_000, 3: 100_000}
_ITERATIONS, _TOLERANCE = 500, 1e-4
# A mesh that locks altogether is said to be this many times too stiff.
_MOST_EXCESS = 1000


def excess_stiffness(state: State, load: Load, strain_energy: float) -> float:
    """The part by which the energy exceeds that of quadratic cells.

    They keep the present displacements wherever a support or a force acts.
    """
    mesh, shape = state.layout.mesh, state.u.ufl_shape
    space = fd.VectorFunctionSpace(mesh, "CG", 2) if shape else fd.FunctionSpace(mesh, "CG", 2)
    acted_on, body_force = (fd.Function(state.u.function_space()) for _ in range(2))
    acted_on.dat.data_wo[:] = state.loads.acted_on
    if state.contact:
        acted_on.dat.data[state.contact.on_body().reshape(len(load.forces), -1).any(axis=1)] = 1
    density = (load.forces.T / state.domain.lumped_mass).T
    body_force.dat.data_wo[:] = np.where(state.loads.acted_on, 0, density)
    is_fixed = fd.Function(space).interpolate(acted_on).dat.data_ro.ravel() > 0.99

    u, model = fd.Function(space).interpolate(state.u), state.model
    potential = model.loaded_density(model.kinematics.motion(u), state.v) - fd.inner(body_force, u)
    # A ring's weight and hoop strain each take a degree more.
    degree = 2 + 2 * model.kinematics.weight_degree
    dx = replace(state.domain.dx, measure=fd.dx(mesh, degree=degree))
    gradient = fd.derivative(potential * dx, u)
    is_small = space.dim() <= _FACTORISED[state.problem.dimension]
    matrix = fd.assemble(fd.derivative(gradient, u), mat_type="aij").petscmat
    rows = matrix.getOwnershipRange()[0] + np.flatnonzero(is_fixed)
    matrix.zeroRowsColumns(rows.astype(PETSc.IntType), diag=matrix.getDiagonal().max()[1])
    change, residual = matrix.createVecs()
    residual.array[:] = np.where(is_fixed, 0, fd.assemble(gradient).dat.data_ro.ravel())

    solver = PETSc.KSP().create(state.comm)
    solver.setOperators(matrix)
    solver.setType("preonly" if is_small else "cg")
    solver.getPC().setType("cholesky" if is_small else "jacobi")
    solver.getPC().setFactorSolverType("mumps")
    solver.setTolerances(rtol=_TOLERANCE, max_it=_ITERATIONS)
    solver.solve(residual, change)
    released = total(state.comm, float(residual.array_r @ change.array_r)) / 2
    if not np.isfinite(released):
        return 0.0
    return released / max(strain_energy - released, strain_energy / _MOST_EXCESS)
