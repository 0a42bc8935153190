"""Minimising the energy over ξ, which has a closed form."""

import math
from collections.abc import Callable

import firedrake as fd
from ufl.algorithms import estimate_total_polynomial_degree

from ...model import Expr
from ...model.length import optimal_ratio
from ...support import private
from ..linear import assembly
from ..state.state import State

# It sets ξ from the present v.
Optimiser = Callable[[], object]


def length_optimiser(state: State) -> Optimiser:
    by_mode = {"fixed": _fixed, "global": _global, "local": _local}
    return by_mode[state.problem.length.mode](state)


def _ratio(state: State, dissipation: Expr) -> tuple[Expr, Expr]:
    model = state.model
    slope = model.slope_squared(state.v)
    return optimal_ratio(model.k, dissipation, slope, model.alpha, model.zeta)


def _fixed(_: State) -> Optimiser:
    return lambda: None


def _global(state: State) -> Optimiser:
    model, xi = state.model, state.fields.xi
    parts = _ratio(state, model.law.dissipation(state.v))
    numerator, denominator = (assembly.scalar(model.cost(p) * state.domain.dx) for p in parts)
    return lambda: xi.dat.data_wo.fill(math.sqrt(numerator() / denominator()))


def _local(state: State) -> Optimiser:
    """The exact minimiser over cellwise constants has w's mean in each cell."""
    domain, w = state.domain, state.model.law.dissipation(state.v)

    def closed_form(mean_of_w: Expr) -> Optimiser:
        numerator, denominator = _ratio(state, mean_of_w)
        return private.interpolator(fd.sqrt(numerator / denominator), state.fields.xi)

    if estimate_total_polynomial_degree(w) + state.model.kinematics.weight_degree <= 1:
        return closed_form(w)  # That mean is the value at the point of interpolation.

    mean = fd.Function(domain.cellwise)
    integrals = assembly.vector(w * fd.TestFunction(domain.cellwise) * domain.dx)
    interpolate = closed_form(mean)

    def optimise() -> None:
        mean.dat.data_wo[:] = integrals() / domain.volumes
        interpolate()

    return optimise
