"""Our matrices against Firedrake's own assembly of the same form."""

import firedrake as fd
import numpy as np
import pytest

from at1xi.solver.linear.assembly import Matrix


@pytest.mark.parametrize("dimension", [2, 3])
def test_renewing_some_rows_gives_the_whole_matrix(dimension):
    mesh = fd.UnitSquareMesh(12, 12) if dimension == 2 else fd.UnitCubeMesh(5, 5, 5)
    space, v = fd.VectorFunctionSpace(mesh, "CG", 1), fd.Function(fd.FunctionSpace(mesh, "CG", 1))
    trial, test = (fd.sym(fd.grad(w)) for w in (fd.TrialFunction(space), fd.TestFunction(space)))
    form, clamp = v**2 * fd.inner(trial, test) * fd.dx, fd.DirichletBC(space, 0, 1)
    held = np.zeros((space.node_count, dimension), bool)
    held[clamp.nodes] = True
    v.assign(1)
    matrix = Matrix(form, held)
    matrix.assemble()
    for seed in range(3):
        changed = np.zeros(len(held), bool)
        changed[np.random.default_rng(seed).choice(len(held), 2)] = True
        v.dat.data[changed] /= 3
        matrix.assemble(around=changed)
        theirs = fd.assemble(form, bcs=clamp, mat_type="aij").petscmat
        assert matrix.petsc[:, :] == pytest.approx(theirs[:, :], abs=1e-12)


def test_rows_of_one_field_and_columns_of_another():
    mesh = fd.UnitSquareMesh(5, 4)
    of_v, of_u = fd.FunctionSpace(mesh, "CG", 1), fd.VectorFunctionSpace(mesh, "CG", 1)
    x, y = fd.SpatialCoordinate(mesh)
    form = (x + y**2) * fd.TestFunction(of_v) * fd.div(fd.TrialFunction(of_u)) * fd.dx
    matrix = Matrix(form)
    matrix.assemble()
    theirs = fd.assemble(form, mat_type="aij").petscmat
    assert matrix.petsc[:, :] == pytest.approx(theirs[:, :], abs=1e-12)
