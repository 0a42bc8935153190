"""A sharp crack's energy release rate, by quartic elements. It uses nothing of at1xi.

Handbook formulas are too rough to judge a bar of 1% by: Tada's for bending is 2% low at 0.4.
"""

import math
from typing import NamedTuple

import firedrake as fd
import numpy as np

_CELLS, _GRADING = 14, 5


class Half(NamedTuple):
    """The upper half of a symmetric specimen: 1 wide, with E = 1, or in anti-plane shear μ = 1.

    The crack lies on y = 0, from x = 0 to `tip`; a "ring" crack from `tip` to 1. The `loading` is
    a unit "traction" or "bending" stress, or a unit displacement of a "grip" that lets the side
    slide or a "clamp" that does not. It acts on the top, or at the crack's `mouth`. `mirror` is
    the x of a second plane of symmetry.
    """

    tip: float
    height: float
    kinematics: str = "plane_stress"
    poisson_ratio: float = 0.0
    loading: str = "traction"
    mouth: bool = False
    mirror: float | None = None
    ring: bool = False

    @property
    def is_gripped(self) -> bool:
        return self.loading in ("grip", "clamp")


class _Held(fd.DirichletBC):
    def __init__(self, space: fd.FunctionSpace, value: float, where: np.ndarray) -> None:
        super().__init__(space, value, "on_boundary")
        self.nodes = np.flatnonzero(where)


def _mesh(half: Half) -> fd.MeshGeometry:
    """Graded towards the tip."""
    mesh = fd.RectangleMesh(2 * _CELLS, _CELLS + 4, 2, 1, quadrilateral=True)
    points = mesh.coordinates.dat.data
    beside = points[:, 0] - 1
    points[:, 0] = (
        half.tip + np.where(beside < 0, -half.tip, 1 - half.tip) * abs(beside) ** _GRADING
    )
    points[:, 1] = half.height * points[:, 1] ** _GRADING
    return mesh


def _energy(half: Half) -> float:
    mesh, is_scalar = _mesh(half), half.kinematics == "antiplane"
    vectors, place = fd.VectorFunctionSpace(mesh, "CG", 4), fd.SpatialCoordinate(mesh)
    space = fd.FunctionSpace(mesh, "CG", 4) if is_scalar else vectors
    u, is_round = fd.Function(space), half.kinematics == "axisymmetric"
    opening, weight = u if is_scalar else u[1], 2 * math.pi * place[0] if is_round else 1

    density = fd.inner(fd.grad(u), fd.grad(u)) / 2
    if not is_scalar:
        nu, strain, hoop = half.poisson_ratio, fd.sym(fd.grad(u)), u[0] / place[0] * is_round
        lam = nu / (1 + nu) / (1 - nu if half.kinematics == "plane_stress" else 1 - 2 * nu)
        density = fd.Constant(lam / 2) * (fd.tr(strain) + hoop) ** 2
        density += fd.Constant(1 / (2 + 2 * nu)) * (fd.inner(strain, strain) + hoop**2)
    energy = potential = density * weight * fd.dx(degree=9)

    x, y = fd.Function(vectors).interpolate(place).dat.data_ro.T
    ligament = (y < 1e-14) & ((x < half.tip + 1e-13) if half.ring else (x > half.tip - 1e-13))
    loaded = x < 1e-12 if half.mouth else y > half.height - 1e-12
    across = space if is_scalar else space.sub(1)
    held = [_Held(across, 0, ligament)]
    if half.is_gripped:
        held.append(_Held(across, 1, loaded))
    else:
        stress = 1 - 2 * place[0] if half.loading == "bending" else 1
        potential = energy - stress * opening * weight * fd.ds(1 if half.mouth else 4, degree=9)
    if not is_scalar:
        sideways = loaded & (half.loading == "clamp")
        if is_round or half.mirror is not None:
            sideways |= np.abs(x - (half.mirror or 0)) < 1e-12
        if not sideways.any():
            sideways = np.hypot(x - 1, y - half.height) < 1e-9
        held.append(_Held(space.sub(0), 0, sideways))
    fd.solve(fd.derivative(potential, u) == 0, u, held, solver_parameters={"snes_type": "ksponly"})
    return float(fd.assemble(energy))


def release_rate(half: Half) -> tuple[float, float]:
    """G of the whole specimen, and the half's strain energy."""
    shorter, longer = (_energy(half._replace(tip=half.tip + step)) for step in (-1e-3, 1e-3))
    front = 2 * math.pi * half.tip if half.kinematics == "axisymmetric" else 1
    return abs(longer - shorter) / 1e-3 / front, (shorter + longer) / 2


def intensity(a: float, kind: str) -> float:
    """K_I / σ of an "edge" crack, one in "bending", or half a "centre" crack, in a long strip."""
    loading, mirror = (
        "bending" if kind == "bending" else "traction",
        0 if kind == "centre" else None,
    )
    return math.sqrt(release_rate(Half(a, 2.5, loading=loading, mirror=mirror))[0])
