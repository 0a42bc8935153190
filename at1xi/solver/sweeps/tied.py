"""Minimising the energy over the displacement of a body that has ties.

Each of Newton's steps minimises the body's quadratic model together with the ties' true energy,
by guessing which are closed and solving again until the guess holds.
"""

import math
from collections.abc import Callable

import numpy as np
import ufl

from ...errors import ConvergenceError
from ...support import private
from ...support.parallel import total
from ..linear.bordered import Bordered
from ..linear.krylov import Krylov
from ..state.contact import SLACK, Contact
from ..state.state import State
from .displacement import DisplacementSolver

# Whole steps find the closed ties soonest, but may go round in a circle. After so many, each step
# ends where the energy is least.
_WHOLE_STEPS, _STEPS = 20, 400
# The guess holds if the ties that it got wrong have no more than this part of the energy.
_WRONG, _WRONG_IF_EXACT = 1e-10, 1e-14
# A step is adrift if the open ties' slack takes this part of it.
_ADRIFT = 0.01
# Of the largest displacement: a stretch of the springs that is rounding, and one that is faint.
_ROUNDING, _FAINT = 1e-14, 1e-9


class TiedSolver(DisplacementSolver):
    """Until a tie first closes, as a slit's mostly never do, it works as if there were none."""

    def __init__(self, strain: ufl.Form, state: State, internal: Callable[[], np.ndarray]) -> None:
        super().__init__(strain, state, internal)
        assert state.contact is not None
        self._contact: Contact = state.contact
        self._bordered: Bordered | None = None

    def _energy(self) -> float:
        return super()._energy() + self._contact.potential(self._contact.positions())

    def _energy_scale(self, internal: np.ndarray, u: np.ndarray) -> float:
        """A body that the tools only carry along has none of its own."""
        scale, contact = super()._energy_scale(internal, u), self._contact
        if not contact.tools.all:
            return scale
        return max(scale, contact.springs.sum() * (_FAINT * np.abs(contact.positions()).max()) ** 2)

    def trial(self) -> set[str]:
        if not self._contact.tools.all:
            return super().trial()
        self._state.relax()
        self._assemble(exact=True)
        bordered, contact = self._engaged(), self._contact
        bordered.assemble(contact.springs, contact.springs.max())
        load = np.where(self._held, 0.0, 1.0)
        return self._krylov.trial(self._joined(load, 0 * contact.free_forces))

    def _engaged(self) -> Bordered:
        """The matrix with the ties in it, and with the present stiffness."""
        if self._bordered is None:
            contact, stiffness = self._contact, self._matrix.petsc
            own = private.global_numbers(self._u.function_space())[: len(self._held)]
            numbers = np.full(contact.ties.matrix.shape[1], -1)
            of_body = contact.gathered(np.where(self._held, -1, own.reshape(self._held.shape)))
            numbers[: len(of_body)] = of_body
            extra = len(contact.free_motions)
            numbers[contact.free_motions] = stiffness.getSize()[0] + np.arange(extra)
            self._bordered = Bordered(stiffness, contact.ties.matrix, numbers, extra, self._comm)
            self._krylov = self._new_krylov(self._bordered.petsc)
        self._bordered.take_stiffness()
        return self._bordered

    def _joined(self, of_body: np.ndarray, of_tools: np.ndarray) -> np.ndarray:
        assert self._bordered is not None
        own, padding = self._bordered.own_extra, self._bordered.padding
        return np.concatenate([of_body.ravel(), of_tools[:own], np.zeros(padding)])

    def _parted(self, joined: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u's part of a solution, and all that the ties' positions have of it."""
        assert self._bordered is not None
        contact, size = self._contact, self._held.size
        of_body = joined[:size].reshape(self._held.shape)
        of_tools = np.zeros(len(contact.free_motions))
        of_tools[: self._bordered.own_extra] = joined[size : size + self._bordered.own_extra]
        positions = np.zeros(contact.ties.matrix.shape[1])
        positions[: contact.first_of_tools] = contact.gathered(of_body)
        positions[contact.free_motions] = total(self._comm, of_tools)
        return of_body, positions

    def linearised(self, forces: np.ndarray) -> tuple[Krylov, np.ndarray]:
        """With the ties that are closed now."""
        krylov, residual = super().linearised(forces)
        if self._bordered is None:
            return krylov, residual
        of_body = residual.reshape(self._held.shape)
        return krylov, self._with_ties(self._engaged(), self._contact.positions(), of_body)

    def _with_ties(
        self, bordered: Bordered, positions: np.ndarray, residual: np.ndarray
    ) -> np.ndarray:
        """Put their springs in the matrix, and return the residual with their forces."""
        contact = self._contact
        springs, gradient = (
            contact.stiffnesses(contact.closed(positions)),
            contact.gradient(positions),
        )
        with self._watch.phase("assembly"):
            bordered.assemble(springs, SLACK**2 * contact.springs.max())
        on_body = np.where(self._held, 0, residual + contact.spread(gradient))
        return self._joined(on_body, gradient[contact.free_motions] - contact.free_forces)

    def newton_step(
        self, residual: np.ndarray, scale: float, exact: bool
    ) -> tuple[np.ndarray, float]:
        contact = self._contact
        start = contact.positions()
        if not (self._bordered or contact.tools.all or contact.closed(start).any()):
            update, decrement = super().newton_step(residual, scale, exact)
            if not contact.closed(start - contact.gathered(update)).any():
                return update, decrement

        bordered, positions = self._engaged(), start.copy()
        moved, pulled = np.zeros_like(residual), np.zeros_like(residual)
        for count in range(_STEPS):
            closed = contact.closed(positions)
            of_body, step, slack = self._direction(
                bordered, positions, residual + pulled, scale, exact
            )
            stiffness = self._stiffness_times(of_body)
            slope, curvature = self._dot(residual + pulled, of_body), self._dot(stiffness, of_body)
            is_adrift = slack > _ADRIFT * (curvature + self._stretch(step, closed))
            length = 1.0
            if is_adrift or count >= _WHOLE_STEPS:
                length = contact.best_length(positions, step, slope, curvature)
            moved += length * of_body
            pulled += length * stiffness
            positions += length * step
            scale = max(scale, self._dot(moved, pulled) if not count else 0)
            if not length or self._holds(closed, positions, scale, exact, is_adrift):
                rise = self._dot(residual + pulled / 2, moved) + contact.potential(positions)
                return -moved, 2 * (contact.potential(start) - rise)
        raise ConvergenceError(f"the contacts were still changing after {_STEPS} solves")

    def _direction(
        self,
        bordered: Bordered,
        positions: np.ndarray,
        residual: np.ndarray,
        scale: float,
        exact: bool,
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The step of u, that of the positions, and twice the energy that it puts in the slack."""
        contact = self._contact
        joined = self._with_ties(bordered, positions, residual)
        of_body, step = self._parted(-self._krylov.solve(joined, math.sqrt(scale), exact))
        closed = contact.closed(positions)
        slack = contact.stiffnesses(closed) * ~closed
        return of_body, step, float(slack @ (contact.ties.matrix @ step) ** 2)

    def _stretch(self, step: np.ndarray, ties: np.ndarray) -> float:
        contact = self._contact
        return float((contact.springs * ties) @ (contact.ties.matrix @ step) ** 2)

    def _holds(
        self, guess: np.ndarray, positions: np.ndarray, scale: float, exact: bool, is_adrift: bool
    ) -> bool:
        contact = self._contact
        wrong = guess != contact.closed(positions)
        if is_adrift and wrong.any():  # It has only just arrived, and has yet to press.
            return False
        energy = contact.springs[wrong] @ contact.gaps(positions)[wrong] ** 2
        rounding = contact.springs.sum() * (_ROUNDING * np.abs(positions).max()) ** 2
        return bool(energy <= (_WRONG_IF_EXACT if exact else _WRONG) * scale + rounding)
