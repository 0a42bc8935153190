"""The plastic strain that leaves a cell the least energy, and the tangent that goes with it.

Stresses and strains are Mandel's, in the kinematics' own rows, along the last axis. Both the
stiffness C and von Mises' form Q have two eigenvalues: one for the trace, and one for the rest.
Only a thin sheet's trace counts for Q, as its third stress is 0.
"""

from typing import NamedTuple

import numpy as np

from ...model.hardening import Hardening, Piece

# Newton's method on a concave function climbs to its root in a few steps.
_STEPS, _ROUNDING = 30, 1e-14
# A cell this near its flow stress has flowed in the last step, and is taken to go on.
_ON_THE_SURFACE = 1e-7


class Spectrum(NamedTuple):
    """A matrix by its eigenvalues, or a vector by the squares of its two parts."""

    shape: np.ndarray
    trace: np.ndarray


class Flowed(NamedTuple):
    """For the `cells` that flow. Their tangent is C − `softening` − `factor` `along` ⊗ `along`."""

    cells: np.ndarray
    strain: np.ndarray
    equivalent: np.ndarray
    """Both are increments."""
    work: np.ndarray
    """In all."""
    softening: Spectrum
    factor: np.ndarray
    along: np.ndarray


class ReturnMap:
    """`rows` are Voigt's numbers of the strains. `stiffness` is that of each cell."""

    def __init__(self, rows: tuple[int, ...], stiffness: Spectrum, hardening: Hardening) -> None:
        is_normal = np.array(rows) < 3
        self.unit_trace = is_normal / np.sqrt(is_normal.sum() or 1)
        self._form = 3 / 2, (3 - is_normal.sum()) / 2
        self._stiffness, self._hardening = stiffness, hardening

    def __call__(self, trial: np.ndarray, p: np.ndarray) -> Flowed:
        """From the elastic strain if nothing flowed, and the equivalent plastic strain so far."""
        trace = trial @ self.unit_trace
        shape = trial - np.outer(trace, self.unit_trace)
        (of_shape, of_trace), (q_shape, q_trace) = self._stiffness, self._form
        squares = np.einsum("ci,ci->c", shape, shape) * q_shape * of_shape**2
        squares = np.array([squares, q_trace * (of_trace * trace) ** 2])
        reach = np.sqrt(squares.sum(axis=0)) * (1 + _ON_THE_SURFACE)
        cells = np.flatnonzero(reach > self._hardening.first)
        cells = cells[
            reach[cells] > self._hardening.at(cells).piece_at(p[cells]).stress_at(p[cells])
        ]

        moduli = np.array([of_shape[cells], of_trace[cells]])
        rates = np.array(self._form)[:, None] * moduli
        increment, piece = _increment(squares[:, cells], rates, p[cells], self._hardening.at(cells))
        stress = piece.stress_at(p[cells] + increment)
        multiplier = increment / stress
        softened = moduli / (1 + multiplier * rates)
        parts = np.array([shape[cells], np.outer(trace[cells], self.unit_trace)])
        normals = (softened * np.array(self._form)[:, None] / stress)[..., None] * parts
        normal, along = normals.sum(axis=0), (softened[..., None] * normals).sum(axis=0)
        lag = 1 - multiplier * piece.slope
        factor = lag / (lag * np.einsum("ci,ci->c", normal, along) + piece.slope)
        softening = Spectrum(*(moduli - softened))
        work = piece.work_at(p[cells] + increment)
        return Flowed(cells, increment[:, None] * normal, increment, work, softening, factor, along)


def _increment(
    squares: np.ndarray, rates: np.ndarray, p: np.ndarray, hardening: Hardening
) -> tuple[np.ndarray, Piece]:
    """The Δp at which Σ squares / (Y + rates Δp)² = 1, and the piece of the curve that it is on."""

    def is_reached(piece: Piece) -> np.ndarray:
        divisors = piece.stress + rates * np.maximum(piece.strain - p, 0)
        return np.asarray((piece.strain <= p) | ((squares / divisors**2).sum(axis=0) > 1))

    piece = hardening.last_piece(is_reached)
    increment = np.maximum(piece.strain - p, 0)
    for _ in range(_STEPS):
        divisors = piece.stress_at(p + increment) + rates * increment
        terms = squares / divisors**2
        whole = terms.sum(axis=0)
        excess = np.maximum(np.sqrt(whole) - 1, 0)
        if not np.any(excess > _ROUNDING):
            break
        # That sum to the power −1/2 is concave, and straight if the trace does not count.
        increment += excess * whole / (terms * (piece.slope + rates) / divisors).sum(axis=0)
    return increment, piece
