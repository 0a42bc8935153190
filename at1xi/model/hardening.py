"""Each cell's flow stress Y against its equivalent plastic strain p, and the work ∫ Y dp."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

Table = Sequence[Sequence[float]]


class Tables(NamedTuple):
    """Indexed by table and row. A short table repeats its last row, beyond which it is level."""

    strains: np.ndarray
    rises: np.ndarray
    """Of the stress, above that of the first row."""
    slopes: np.ndarray
    works: np.ndarray
    """Of those rises, up to the row."""

    @classmethod
    def of(cls, tables: Sequence[Table]) -> Self:
        """From rows of [plastic strain, stress]."""
        longest = max(map(len, tables))
        rows = np.array([[*own, *[own[-1]] * (longest + 1 - len(own))] for own in tables])
        strains, rises = rows[..., 0], rows[..., 1] - rows[:, :1, 1]
        widths = np.diff(strains)
        slopes = np.diff(rises) / np.where(widths > 0, widths, np.inf)
        parts = widths * (rises[:, 1:] + rises[:, :-1]) / 2
        return cls(strains[:, :-1], rises[:, :-1], slopes, np.cumsum(parts, axis=1) - parts)


class Piece(NamedTuple):
    """A straight part of each cell's curve: where it starts, and its stress and work there."""

    strain: np.ndarray
    stress: np.ndarray
    slope: np.ndarray
    work: np.ndarray

    def stress_at(self, p: np.ndarray) -> np.ndarray:
        return np.asarray(self.stress + self.slope * (p - self.strain))

    def work_at(self, p: np.ndarray) -> np.ndarray:
        return np.asarray(self.work + (p - self.strain) * (self.stress + self.stress_at(p)) / 2)


@dataclass(frozen=True)
class Hardening:
    """Y = `first` + `modulus` p + the rise of the cell's `table`, which is a number in `tables`."""

    first: np.ndarray
    """A cell that never yields has a stress that none can reach."""
    modulus: np.ndarray
    table: np.ndarray
    tables: Tables

    def at(self, cells: np.ndarray) -> Self:
        own = {name: getattr(self, name)[cells] for name in ("first", "modulus", "table")}
        return replace(self, **own)

    def _piece(self, rows: np.ndarray) -> Piece:
        strain, rise, slope, work = (column[self.table, rows] for column in self.tables)
        line = self.modulus * strain
        work = work + (self.first + line / 2) * strain
        return Piece(strain, self.first + line + rise, self.modulus + slope, work)

    def last_piece(self, is_reached: Callable[[Piece], np.ndarray]) -> Piece:
        """The last whose start is reached, by bisection. The first always is."""
        low = np.zeros(len(self.first), int)
        high = low + self.tables.strains.shape[1]
        while np.any(high - low > 1):
            middle = (low + high) // 2
            reached = is_reached(self._piece(middle))
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return self._piece(low)

    def piece_at(self, p: np.ndarray) -> Piece:
        return self.last_piece(lambda piece: piece.strain <= p)

    def work(self, p: np.ndarray) -> np.ndarray:
        work, cells = np.zeros_like(p), np.flatnonzero(p)
        work[cells] = self.at(cells).piece_at(p[cells]).work_at(p[cells])
        return work

    def work_up_to(self, stress: np.ndarray) -> np.ndarray:
        """Until Y first has that value. It is infinite if it never has."""
        piece = self.last_piece(lambda piece: piece.stress < stress)
        lacking = np.maximum(stress - piece.stress, 0)
        is_reached = (piece.slope > 0) | (lacking == 0)
        p = piece.strain + lacking / np.where(piece.slope > 0, piece.slope, 1)
        return np.where(is_reached, piece.work_at(p), np.inf)
