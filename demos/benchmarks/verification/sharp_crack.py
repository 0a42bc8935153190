"""Stress intensity factors of a cracked strip, by quartic elements. It uses nothing of at1xi.

Handbook formulas are too rough to judge a bar of 0.6% by: Tada's for bending is 2% low at 0.4.
"""

import math

import firedrake as fd
import numpy as np

_LENGTH, _CELLS, _GRADING = 2.5, 16, 5


class _Held(fd.DirichletBC):
    def __init__(self, space: fd.FunctionSpace, where: np.ndarray) -> None:
        super().__init__(space, 0, "on_boundary")
        self.nodes = np.flatnonzero(where)


def _work(a: float, kind: str) -> float:
    """Of a unit stress on the end of half a strip, with E = 1 and ν = 0."""
    mesh = fd.RectangleMesh(2 * _CELLS, _CELLS + 4, 2, 1, quadrilateral=True)
    points = mesh.coordinates.dat.data
    beside = points[:, 0] - 1
    points[:, 0] = a + np.where(beside < 0, -a, 1 - a) * np.abs(beside) ** _GRADING
    points[:, 1] = _LENGTH * points[:, 1] ** _GRADING
    space, place = fd.VectorFunctionSpace(mesh, "CG", 4), fd.SpatialCoordinate(mesh)
    x, y = fd.Function(space).interpolate(place).dat.data_ro.T
    sideways = x < 1e-12 if kind == "centre" else np.hypot(x - 1, y - _LENGTH) < 1e-9
    held = [_Held(space.sub(1), (y < 1e-14) & (x > a - 1e-13)), _Held(space.sub(0), sideways)]
    trial, test, u = fd.TrialFunction(space), fd.TestFunction(space), fd.Function(space)
    load = (1 - 2 * place[0] if kind == "bending" else 1) * test[1] * fd.ds(4)
    fd.solve(fd.inner(fd.sym(fd.grad(trial)), fd.sym(fd.grad(test))) * fd.dx == load, u, bcs=held)
    return float(fd.assemble(fd.action(load, u)))


def intensity(a: float, kind: str) -> float:
    """K_I / σ of an "edge" crack, one in "bending", or half a "centre" crack; the width is 1."""
    return math.sqrt((_work(a + 1e-3, kind) - _work(a - 1e-3, kind)) / 2e-3)
