"""A manufactured solution of all three fields, for the rates of u and v.

u and v are chosen, and ξ follows from its closed form. The modulus is then whatever makes v
stationary, and the body force whatever balances u, so the solver needs no extra source term.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np
import sympy

import at1xi

from ..scoring import Check, Findings, panels

_TOUGHNESS, _ALPHA, _ZETA = 8 / 3, 4.0, 1.0  # So k = 1 and ξ∞ = 1/2.
_ORDERS = {"u in L2": 2, "u in H1": 1, "v in L2": 2, "v in H1": 1}


def _solution(x: Any, y: Any, maths: Any) -> tuple[Any, Any]:
    """v has no normal derivative on the boundary, as the natural condition demands."""
    u = x + y / 2 + maths.sin(maths.pi * x) * maths.sin(maths.pi * y) / 20
    return u, 0.8 + maths.cos(maths.pi * x) * maths.cos(maths.pi * y) / 25


def problem(n: int) -> at1xi.Problem:
    x, y, t = sympy.symbols("x y t")
    u, v = _solution(x, y, sympy)

    def squared_slope(f: Any) -> Any:
        return f.diff(x) ** 2 + f.diff(y) ** 2

    def divergence(weight: Any, f: Any) -> Any:
        return (weight * f.diff(x)).diff(x) + (weight * f.diff(y)).diff(y)

    xi = sympy.sqrt((1 - v + _ZETA) / (squared_slope(v) + _ALPHA))
    mu = (1 / xi + 2 * divergence(xi, v)) / (v * squared_slope(u))
    force = sympy.lambdify((x, y, t), -divergence(mu * v**2, u), cse=True)
    return at1xi.Problem(
        mesh=at1xi.Rectangle(size=1 / n, structured=True),
        material=at1xi.Material(
            shear_modulus=sympy.lambdify((x, y), mu), toughness=_TOUGHNESS, residual_stiffness=0
        ),
        length=at1xi.Length(alpha=_ALPHA, zeta=_ZETA),
        boundaries=[at1xi.Boundary([1, 2, 3, 4], displacement=sympy.lambdify((x, y, t), u))],
        loading=at1xi.Loading(times=[1], body_force=force),
        solver=at1xi.Solver(tolerance=1e-10),
    )


def errors(n: int) -> list[float]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "xi = .* is large")
        (step,) = at1xi.solve(problem(n))
    x, y = fd.SpatialCoordinate(step.mesh)
    u, v = _solution(x, y, fd)
    return [
        fd.assemble(fd.inner(error, error) * fd.dx(degree=6)) ** 0.5
        for difference in (step.u - u, step.v - v)
        for error in (difference, fd.grad(difference))
    ]


def rates(sizes: Sequence[int]) -> tuple[list[Check], np.ndarray]:
    """The rates between the last two grids, and all the errors."""
    measured = np.array([errors(n) for n in sizes])
    observed = np.log(measured[-2] / measured[-1]) / np.log(sizes[-1] / sizes[-2])
    checks = [
        Check(
            f"error of {name}", error, f"rate {order} ± 0.15", abs(rate - order) <= 0.15, "", rate
        )
        for (name, order), error, rate in zip(_ORDERS.items(), measured[-1], observed, strict=True)
    ]
    return checks, measured


def verify(findings: Findings) -> None:
    sizes = [8, 16, 32, 64, 128]
    checks, measured = rates(sizes)
    findings.judge("Manufactured solution", checks)
    figure, (axes,) = panels(1, 1)
    axes.loglog(1 / np.array(sizes), measured, "o-", label=list(_ORDERS))
    axes.set(xlabel="h", ylabel="error")
    axes.legend()
    findings.save("manufactured", figure)
