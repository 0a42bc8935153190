"""The force at which the bundled off-axis plate's notch kinks, by a sharp crack in cubic elements.

It uses nothing of at1xi.
"""

import math

import firedrake as fd
import numpy as np
from netgen.geom2d import SplineGeometry

_E1, _E2, _NU, _G, _GRAIN, _THICKNESS, _TOUGHNESS = 11000, 900, 0.37, 700, 30, 5, 0.25
# The kink's length, and half of the notch's gap, which Netgen would close if it were narrower.
_KINK, _GAP = 0.3, 2e-3


def _heading(degrees: float) -> np.ndarray:
    return np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


def _mesh(tip: np.ndarray) -> fd.MeshGeometry:
    """Its bottom is side 1, and its top side 3."""
    upper, lower = ([(0, 75 + gap), (30, 75 + gap)] for gap in (_GAP, -_GAP))
    points = [(0, 0), (100, 0), (100, 150), (0, 150), *upper, tuple(tip), *lower[::-1]]
    sizes = [*[1e9] * 5, _KINK / 20, _KINK / 1000, _KINK / 20, 1e9]
    geometry = SplineGeometry()
    ids = [geometry.AppendPoint(*point, maxh=h) for point, h in zip(points, sizes, strict=True)]
    for number, (first, second) in enumerate(zip(ids, ids[1:] + ids[:1], strict=True), 1):
        geometry.Append(["line", first, second], bc=f"side {number}")
    return fd.Mesh(geometry.GenerateMesh(maxh=6, grading=0.3))


def _force_for_a_unit_g(degrees: float) -> float:
    tip = np.array([30, 75]) + _KINK * _heading(degrees)
    mesh, (cos, sin) = _mesh(tip), _heading(_GRAIN)
    space, axes = fd.VectorFunctionSpace(mesh, "CG", 3), fd.as_matrix([[cos, sin], [-sin, cos]])
    u = fd.Function(space)
    gradient = fd.variable(fd.grad(u))
    own = axes * fd.sym(gradient) * axes.T
    strain = fd.as_vector([own[0, 0], own[1, 1], 2 * own[0, 1]])
    compliance = [[1 / _E1, -_NU / _E1, 0], [-_NU / _E1, 1 / _E2, 0], [0, 0, 1 / _G]]
    density = fd.dot(strain, fd.as_matrix(np.linalg.inv(compliance)) * strain) / 2
    grips = [fd.DirichletBC(space, (0, 0), 1), fd.DirichletBC(space, (0, 1), 3)]
    residual = fd.derivative(density * fd.dx, u)
    fd.solve(residual == 0, u, grips, solver_parameters={"snes_type": "ksponly"})

    distance = fd.sqrt((fd.SpatialCoordinate(mesh) - fd.Constant(tip)) ** 2)
    weight = fd.Function(fd.FunctionSpace(mesh, "CG", 1))
    weight.interpolate(fd.min_value(fd.max_value(2 - distance / (0.35 * _KINK), 0), 1))
    ahead = fd.Constant(_heading(degrees))
    flux = fd.dot(gradient * ahead, fd.diff(density, gradient)) - density * ahead
    G = fd.assemble(fd.dot(flux, fd.grad(weight)) * fd.dx)
    return float(2 * fd.assemble(density * fd.dx) * _THICKNESS / math.sqrt(G))


def critical_forces(ratios: list[float]) -> list[float]:
    """For each ratio of the toughnesses, the least over the kink's angle."""
    tried, angles = (20, 25, 30), np.linspace(20, 30, 101)
    forces = np.polyval(np.polyfit(tried, [*map(_force_for_a_unit_g, tried)], 2), angles)
    along, across = np.cos(np.radians(angles - _GRAIN)), np.sin(np.radians(angles - _GRAIN))
    costs = (_TOUGHNESS * np.hypot(along, ratio * across) for ratio in ratios)
    return [float((forces * np.sqrt(cost)).min()) for cost in costs]
