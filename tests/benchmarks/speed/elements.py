"""Elements for nearly incompressible material, in plain Firedrake, by time to a given error.

A strip 4 long and 1 deep, with E = 3 and ν = 0.499, is in pure bending, or pushed by a flat punch
on a quarter of its top. The punch's corner is as singular as a crack's tip.
"""

import time
from collections.abc import Callable

import firedrake as fd
import numpy as np
from netgen.geom2d import SplineGeometry

from ..harness import CURVES_ONLY, Case
from ..scoring import at_most
from ..verification.plasticity import DUCTILE, ELASTIC
from .timing import Bench

_POISSON = 0.499
_SHEAR, _BULK = 3 / (2 + 2 * _POISSON), 1 / (1 - 2 * _POISSON)
_BOTTOM, _RIGHT, _PUNCH, _LEFT = 1, 2, 4, 5
_ELEMENTS = ("linear", "quadratic", "mixed, stabilised", "mixed, lumped")
_LU = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}


def _strip(size: float) -> fd.MeshGeometry:
    outline = SplineGeometry()
    corners = [outline.AppendPoint(*at) for at in ((0, 0), (4, 0), (4, 1), (1, 1), (0, 1))]
    for number, corner in enumerate(corners):
        outline.Append(["line", corner, corners[(number + 1) % 5]], bc=number + 1)
    return fd.Mesh(outline.GenerateMesh(maxh=size))


def _energy(element: str, mesh: fd.MeshGeometry, is_bent: bool) -> float:
    of_u = fd.VectorFunctionSpace(mesh, "CG", 2 if element == "quadratic" else 1)
    is_mixed = element.startswith("mixed")
    unknown = fd.Function(of_u * fd.FunctionSpace(mesh, "CG", 1) if is_mixed else of_u)
    u, p = fd.split(unknown) if is_mixed else (unknown, 0)
    strain, volume = fd.sym(fd.grad(u)), fd.div(u)
    energy = _SHEAR * (fd.inner(strain, strain) - volume**2 / 3) * fd.dx
    if is_mixed:
        # The corners' rule takes more of p² than the centre's does: p's variance in the cell.
        lumped, centred = (p**2 * fd.dx(degree=1, scheme=own) for own in ("KMV", "default"))
        energy += p * volume * fd.dx - 1 / (2 * _BULK) * lumped
        if element == "mixed, stabilised":  # As Dohrmann and Bochev project the pressure.
            energy -= 1 / (8 * _SHEAR) * (lumped - centred)
    else:
        energy += _BULK / 2 * volume**2 * fd.dx

    held = unknown.function_space().sub(0) if is_mixed else of_u
    supports, work = [fd.DirichletBC(held.sub(0), 0, _LEFT)], 0
    if is_bent:  # A faint spring stops the slide, on which the load does no work.
        work = (2 * fd.SpatialCoordinate(mesh)[1] - 1) * u[0] * fd.ds(_RIGHT)
        energy += 1e-6 * u[1] ** 2 * fd.ds(_LEFT)
    else:
        supports += [fd.DirichletBC(held.sub(1), y, on) for y, on in ((0, _BOTTOM), (-1, _PUNCH))]
    settings = {"snes_type": "ksponly", **_LU}
    fd.solve(
        fd.derivative(energy - work, unknown) == 0, unknown, supports, solver_parameters=settings
    )
    return float(fd.assemble(energy))


def _timed(job: Callable[[], float]) -> tuple[float, float]:
    job()
    started = time.perf_counter()
    return job(), time.perf_counter() - started


def _time_to(error: float, errors: np.ndarray, seconds: np.ndarray) -> float | str:
    """Between the meshes. The coarsest one's time is all overhead."""
    if errors[-1] > error:
        return f"> {seconds[-1]:.2g}"
    falling = np.maximum.accumulate(errors[::-1])
    return float(f"{np.exp(np.interp(np.log(error), np.log(falling), np.log(seconds[::-1]))):.2g}")


def elements(bench: Bench) -> None:
    meshes = [_strip(0.2 / 2**level) for level in range(3 if bench.quick else 5)]
    # The punch's error goes as the size, so two meshes give the limit.
    coarser, finer = (_energy("quadratic", mesh, is_bent=False) for mesh in meshes[-2:])
    exact = {True: 2 * (1 - _POISSON**2) / 9, False: 2 * finer - coarser}
    rows = []
    for element in _ELEMENTS:
        row: list[float | str] = [element]
        for is_bent in (True, False):
            found = [_timed(lambda: _energy(element, mesh, is_bent)) for mesh in meshes]  # noqa: B023
            energies, seconds = np.transpose(found)
            errors = np.maximum(np.abs(energies / exact[is_bent] - 1), 1e-12)
            row += [
                _time_to(error, errors, seconds) for error in ((0.001,) if is_bent else (0.01,))
            ]
        rows.append([*row, round(seconds[-1], 2)])
    header = ["Element", "Bending to 0.1%", "Punch to 1%", f"{meshes[-1].num_vertices()} vertices"]
    bench.findings.show("Elements: seconds for one solve", header, rows)


def ductile(bench: Bench) -> None:
    first_step = {"loading.end": 0.04}
    cases = {"ductile": DUCTILE, "ductile-without-yield": ELASTIC}
    seconds = {
        name: bench.product(
            name, case.changed(first_step if bench.quick else {}), case.changed(first_step)
        ).cost.seconds
        for name, case in cases.items()
    }
    bundled = Case("compact-tension", CURVES_ONLY)
    of_bundled = bench.product("compact-tension-peak", bundled, bundled).cost.seconds
    checks = [
        at_most(
            "time / that with no yield", seconds["ductile"] / seconds["ductile-without-yield"], 5
        ),
        at_most("time / that of compact-tension", seconds["ductile"] / of_bundled, 5),
    ]
    bench.ratios("The ductile specimen", checks)
