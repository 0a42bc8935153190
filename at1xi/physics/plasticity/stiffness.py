"""What the flow takes off the stiffness in Newton's matrix."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model import Expr
from .return_map import Flowed

if TYPE_CHECKING:
    from ...solver.state.body import Body

# The part of the elastic stiffness that is kept, or without hardening there could be none at all.
_LEAST_STIFFNESS = 1e-6
# The part of a cell's caution that lasts from one matrix to the next.
_MEMORY = 0.25


class Relief:
    """It gives the consistent tangent, but in cells whose flow a trial step has turned round.

    That tangent is blind to unloading, so a few such cells would keep every step short. They take
    their secant stiffness along the flow for a while, which is never too soft.
    """

    def __init__(self, body: "Body", unit_trace: np.ndarray) -> None:
        self._unit_trace, self._function = unit_trace, body.cell_function(3 + len(unit_trace))
        self._caution = np.zeros(len(body.cell_sizes))
        self._last: Flowed | None = None
        self._assembled: Flowed | None = None

    def density(self, strains: Sequence[Expr]) -> Expr:
        of_all, of_trace, factor, *along = self._function
        trace = sum(float(a) * own for a, own in zip(self._unit_trace, strains, strict=True))
        flow = sum(a * own for a, own in zip(along, strains, strict=True))
        squares = of_all * sum(own**2 for own in strains) + of_trace * trace**2 + factor * flow**2
        return (1 - _LEAST_STIFFNESS) * squares / 2

    def forget(self) -> None:
        self._caution[:], self._assembled = 0, None

    def note(self, flowed: Flowed) -> None:
        self._last = flowed
        if before := self._assembled:
            now = np.zeros((len(self._caution), len(self._unit_trace)))
            now[flowed.cells] = flowed.strain
            is_turned = np.einsum("ci,ci->c", now[before.cells], before.along) <= 0
            self._caution[before.cells[is_turned]] = 1

    def renew(self) -> None:
        """For the flow that was last noted."""
        flowed = self._assembled = self._last
        assert flowed is not None
        shape, trace = flowed.softening
        factor = flowed.factor * (1 - self._caution[flowed.cells])
        values = self._function.dat.data_wo
        values[:] = 0
        values[flowed.cells] = np.column_stack([shape, trace - shape, factor, flowed.along])
        self._caution *= _MEMORY
