"""A PETSc matrix that works on an array of ours, into which a kernel adds row after row."""

from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...support.parallel import Comm


class Pattern(NamedTuple):
    own: np.ndarray
    other: np.ndarray
    """The nodes of each pair that shares a cell, in order."""
    numbers: np.ndarray
    """PETSc's row for each node and component."""
    columns: np.ndarray
    """And its column, which may have other components."""
    held: np.ndarray
    """The nodes' components whose rows and columns are the identity's, in a square matrix."""
    owned: int
    """How many of the nodes, from the first, are this rank's."""


class Rows:
    """A run is one row's entries for one neighbouring node. `runs` has the values of them all.

    As PETSc wants it, those for this rank's columns come first, and then those for the others.
    In each of the two parts a node's rows lie together. The last run takes whatever is added to
    the rows of other ranks, which have those cells too.
    """

    def __init__(self, pattern: Pattern, comm: Comm) -> None:
        own, other, numbers, columns, _, owned = pattern
        height, width = numbers.shape[1], columns.shape[1]
        beyond = np.flatnonzero((own < owned) & (other >= owned))
        beyond = beyond[np.lexsort([columns[other[beyond], 0], own[beyond]])]
        parts = np.flatnonzero((own < owned) & (other < owned)), beyond

        self.runs = np.zeros((height * sum(map(len, parts)) + 1, width))
        self.of_pairs = np.full((len(own), height), len(self.runs) - 1, np.int32)
        """The run of each pair and component."""
        counts = np.array([np.bincount(own[part], minlength=len(numbers)) for part in parts])
        self._lengths = height * counts
        self._starts = np.cumsum(self._lengths).reshape(counts.shape) - self._lengths
        within_the_rank = np.arange(columns.size, dtype=PETSc.IntType).reshape(columns.shape)
        arrays, first = [], 0
        for part, count, names in zip(parts, counts, (within_the_rank, columns), strict=True):
            node = own[part]
            runs = np.arange(len(part)) + (height - 1) * (np.cumsum(count) - count)[node]
            runs = runs[:, None] + np.arange(height) * count[node, None]
            indices = np.empty((runs.size, width), PETSc.IntType)
            indices[runs], self.of_pairs[part] = names[other[part]][:, None], first + runs
            ends = np.cumsum(np.repeat(width * count[:owned], height))
            values, first = self.runs[first : first + runs.size], first + runs.size
            arrays.append(
                (np.append(0, ends).astype(PETSc.IntType), indices.ravel(), values.ravel())
            )

        self._held, self._identity = _held_entries(pattern, self.of_pairs)
        sizes = (owned * height, PETSc.DECIDE), (owned * width, PETSc.DECIDE)
        split = arrays[0] if comm.size == 1 else tuple(arrays)
        self.petsc = PETSc.Mat().createAIJWithArrays(sizes, split, (height, width), comm)

    def runs_of(self, marked: np.ndarray) -> np.ndarray:
        """All of the marked nodes' rows."""
        lengths = self._lengths[:, marked].ravel()
        skipped = self._starts[:, marked].ravel() - (np.cumsum(lengths) - lengths)
        return np.asarray(np.repeat(skipped, lengths) + np.arange(lengths.sum()))

    def publish(self) -> None:
        self.runs.ravel()[self._held] = self._identity
        self.petsc.assemble()


def _held_entries(pattern: Pattern, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their places in the array, and which of them are on the diagonal."""
    own, other, numbers, columns, held, _ = pattern
    has_held, width = np.asarray(held.any(axis=1)), columns.shape[1]
    near = np.flatnonzero(has_held[own] | has_held[other])
    entries = width * runs[near, :, None].astype(np.intp) + np.arange(width)
    is_held = held[own[near], :, None] | held[other[near], None]
    is_diagonal = numbers[own[near], :, None] == numbers[other[near], None]
    is_held, is_diagonal = np.broadcast_arrays(is_held, is_diagonal, entries)[:2]
    return entries[is_held], is_diagonal[is_held]
