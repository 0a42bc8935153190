"""A strain by its principal values, as UFL that can be differentiated twice.

The splits use only the largest and the smallest, each only where it is simple. Neither has a
singular derivative there, also if the other two are equal.
"""

from typing import NamedTuple

import numpy as np
import ufl

from . import Expr


class Principal(NamedTuple):
    trace: Expr
    square: Expr
    largest: Expr
    smallest: Expr

    @property
    def middle(self) -> Expr:
        return self.trace - self.largest - self.smallest


def unless_negative(test: Expr, value: Expr, otherwise: Expr) -> Expr:
    """For UFL and for arrays. Zero counts as tension, so one branch has the stiffness there."""
    if isinstance(test, np.ndarray):
        return np.where(test >= 0, value, otherwise)
    return ufl.conditional(ufl.ge(test, 0), value, otherwise)


def of_values(values: np.ndarray) -> Principal:
    """From an array whose first axis has the principal strains."""
    return Principal(values.sum(0), (values**2).sum(0), values.max(0), values.min(0))


def _root(square: Expr, scale: Expr) -> tuple[Expr, Expr]:
    """The root, 0 where it is lost in rounding; and the same with 1 there, to divide by."""
    distinct = ufl.gt(square, 1e-18 * scale + 1e-100)
    safe = ufl.sqrt(ufl.conditional(distinct, square, 1))
    return ufl.conditional(distinct, safe, 0), safe


def in_plane(strain: Expr, transverse: Expr | None) -> Principal:
    """Of a 2 × 2 strain, with a third principal value if one is given."""
    trace, square = ufl.tr(strain), ufl.inner(strain, strain)
    radius = _root(((strain[0, 0] - strain[1, 1]) / 2) ** 2 + strain[0, 1] ** 2, square)[0]
    high, low = trace / 2 + radius, trace / 2 - radius
    if transverse is None:
        return Principal(trace, square, high, low)
    return Principal(
        trace + transverse,
        square + transverse**2,
        unless_negative(high - transverse, high, transverse),
        unless_negative(low - transverse, transverse, low),
    )


def in_space(strain: Expr) -> Principal:
    """By the trigonometric solution of the characteristic cubic."""
    trace, square = ufl.tr(strain), ufl.inner(strain, strain)
    deviator = strain - trace / 3 * ufl.Identity(3)
    radius, safe = _root(ufl.inner(deviator, deviator) / 6, square)
    lode = ufl.det(deviator) / (2 * safe**3)
    return Principal(
        trace, square, trace / 3 + 2 * radius * _third(lode), trace / 3 - 2 * radius * _third(-lode)
    )


def _third(x: Expr) -> Expr:
    """cos(acos(x) / 3). It is smooth at 1, where acos is not, so a series takes over there."""
    gap, margin = 1 - x, 1e-4
    inside = ufl.conditional(ufl.And(ufl.gt(gap, margin), ufl.gt(x, -1 + 1e-10)), x, 0)
    closed = unless_negative(x + 1 - 2e-10, ufl.cos(ufl.acos(inside) / 3), 0.5)
    return unless_negative(
        margin - gap, 1 - gap / 9 - 4 / 243 * gap**2 - 28 / 6561 * gap**3, closed
    )
