"""The ties' springs at the present u: which are closed, their forces, and where the tools are.

Every rank has all of the ties, and so comes to the same bits.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import firedrake as fd
import numpy as np

from ...errors import ConvergenceError
from ...mesh.layout import Layout
from ...setup.ties import FACES, Ties
from ...setup.tools import Tools
from ...support.parallel import total

# An open tie to a tool has this part of its stiffness in Newton's matrix, and none in the energy.
# That gives a direction to a body, or a tool, that nothing holds as yet.
SLACK = 1e-12
# Of the largest displacement: a gap that is rounding.
_NOISE = 1e-13
_TOOL_STEPS = 100


class Contact:
    """`positions` are u at the ties' vertices, and then the tools' motions, in one flat array."""

    def __init__(
        self, ties: Ties, tools: Tools, layout: Layout, u: fd.Function, shear: Callable[[], float]
    ) -> None:
        self.ties, self.tools, self._u, self._comm = ties, tools, u, layout.comm
        self._shear_modulus = shear
        self.mine, self.nodes = layout.owned(ties.vertices)
        self.first_of_tools = ties.matrix.shape[1] - tools.is_free.size
        self.free_motions = self.first_of_tools + np.flatnonzero(tools.is_free)
        """Where, in the positions, the tools' own unknowns are."""
        self._transposed = ties.matrix.T.tocsr()
        self._by_free = ties.matrix[:, self.free_motions].toarray()
        self._motions, self._applied = np.zeros((2, tools.is_free.size))
        self._kept: np.ndarray | None = None

    @cached_property
    def springs(self) -> np.ndarray:
        return np.asarray(self._shear_modulus() * self.ties.springs)

    def move_tools(self, displacements: np.ndarray, forces: np.ndarray) -> None:
        """Both as (tool, motion). A motion that is free stays as it is."""
        self._motions = np.where(self.tools.is_free.ravel(), self._motions, displacements.ravel())
        self._applied = forces.ravel()

    @property
    def free_forces(self) -> np.ndarray:
        """Those that are applied along the `free_motions`."""
        return np.asarray(self._applied[self.tools.is_free.ravel()])

    def gathered(self, values: np.ndarray) -> np.ndarray:
        """A field like u at the ties' vertices, flat and on every rank."""
        own = np.zeros((len(self.mine), self.first_of_tools // len(self.mine)))
        own[self.mine] = values[self.nodes].reshape(-1, own.shape[1])
        return total(self._comm, own).ravel()

    def spread(self, flat: np.ndarray) -> np.ndarray:
        """This rank's part of the body's entries, shaped like u's data."""
        result = np.zeros_like(self._u.dat.data_ro)
        own = flat[: self.first_of_tools].reshape(len(self.mine), *result.shape[1:])
        result[self.nodes] = own[self.mine]
        return result

    def positions(self) -> np.ndarray:
        """For the present u, with each tool that is free to move in balance."""
        positions = np.concatenate([self.gathered(self._u.dat.data_ro), self._motions])
        if len(self.free_motions):
            self._balance_tools(positions)
            self._motions = positions[self.first_of_tools :].copy()
        return positions

    def gaps(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self.ties.widths + self.ties.matrix @ positions)

    def closed(self, positions: np.ndarray) -> np.ndarray:
        """A tool that just touches counts, as it may be all that holds the body. Faces do not."""
        if self._kept is not None:
            return self._kept
        noise = _NOISE * np.abs(positions).max()
        gaps = self.gaps(positions)
        return self.ties.is_bonded | np.where(self.ties.tool == FACES, gaps < -noise, gaps <= noise)

    @contextmanager
    def kept_as_it_is(self) -> Iterator[None]:
        """No tie opens or closes meanwhile, so the body answers as if it were linear."""
        self._kept = self.closed(self.positions())
        try:
            yield
        finally:
            self._kept = None

    def stiffnesses(self, closed: np.ndarray) -> np.ndarray:
        """For Newton's matrix."""
        return np.asarray(self.springs * np.where(closed, 1, SLACK * (self.ties.tool != FACES)))

    def gradient(self, positions: np.ndarray) -> np.ndarray:
        """Of the springs' energy. It is minus the forces that they put on the body and tools."""
        closed = self.closed(positions)
        if not closed.any():
            return np.zeros_like(positions)
        return np.asarray(self._transposed @ (self.springs * closed * self.gaps(positions)))

    def stored(self, positions: np.ndarray) -> float:
        closed = self.closed(positions)
        if not closed.any():
            return 0.0
        return float(self.springs[closed] @ self.gaps(positions)[closed] ** 2 / 2)

    def potential(self, positions: np.ndarray) -> float:
        """The springs' energy, less the work of the forces on the tools."""
        return self.stored(positions) - float(self.free_forces @ positions[self.free_motions])

    def best_length(
        self, positions: np.ndarray, step: np.ndarray, slope: float, curvature: float
    ) -> float:
        """The multiple of `step` with the least potential, beside a parabola's with this slope."""
        gaps, rates = self.gaps(positions), self.ties.matrix @ step
        slope -= self.free_forces @ step[self.free_motions]

        def slope_at(length: float) -> float:
            now = gaps + length * rates
            closed = self.ties.is_bonded | (now < 0) if self._kept is None else self._kept
            return float(slope + length * curvature + (self.springs * closed * now) @ rates)

        if slope_at(0) >= 0:
            return 0.0
        # The slope is linear between the lengths at which a tie opens or closes.
        with np.errstate(all="ignore"):
            kinks = np.sort(-gaps / rates)
        kinks = np.append(0, kinks[(kinks > 0) & (kinks < 1e30)])
        low, high = 0, len(kinks)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if slope_at(kinks[middle]) < 0 else (low, middle)
        start, end = kinks[low], kinks[high] if high < len(kinks) else 2 * kinks[low] + 1
        rise = slope_at(end) - slope_at(start)
        if rise <= 0:
            raise ConvergenceError(
                "a force meets nothing that could stop it; a fixture only pushes"
            )
        return float(start - slope_at(start) * (end - start) / rise)

    def _balance_tools(self, positions: np.ndarray) -> None:
        by_free, step = self._by_free, np.zeros_like(positions)
        for _ in range(_TOOL_STEPS):
            closed = self.closed(positions)
            residual = self.gradient(positions)[self.free_motions] - self.free_forces
            matrix = by_free.T @ (self.stiffnesses(closed)[:, None] * by_free)
            scale = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1) ** -0.5
            solved = np.linalg.lstsq(matrix * scale * scale[:, None], -residual * scale, 1e-13)[0]
            step[self.free_motions] = scale * solved
            if np.abs(step).max() <= _NOISE * np.abs(positions).max():
                return
            length = self.best_length(positions, step, 0.0, 0.0)
            positions += length * step
            if not length or np.array_equal(closed, self.closed(positions)):
                return
        raise ConvergenceError("a fixture under a force found no balance")

    def on_body(self) -> np.ndarray:
        """The nodal forces, shaped like u's data."""
        return self.spread(-self.gradient(self.positions()))

    def of_tools(self) -> tuple[np.ndarray, np.ndarray]:
        """Each one's motions, and the forces that it puts on the body, as (tool, motion)."""
        positions, tools = self.positions(), slice(self.first_of_tools, None)
        motions, forces = positions[tools], self.gradient(positions)[tools]
        return motions.reshape(self.tools.shape), forces.reshape(self.tools.shape)

    def has_closed_a_gap(self) -> bool:
        """If not, twice the loads make twice the displacement."""
        return bool(self.ties.widths[self.closed(self.positions())].any())

    def pressing(self) -> np.ndarray:
        """Which ties carry a fixture's force."""
        return np.asarray(self.bearing() & (self.ties.tool != FACES) & ~self.ties.is_bonded)

    def bearing(self) -> np.ndarray:
        """Which ties carry a force."""
        positions = self.positions()
        return np.asarray(
            self.closed(positions) & (self.ties.is_bonded | (self.gaps(positions) < 0))
        )
