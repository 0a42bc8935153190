"""A PETSc matrix whose entries are written through an array, row after row."""

from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...support.parallel import Comm


class Pattern(NamedTuple):
    """A run is one row's entries for one neighbouring node. A node's rows lie together."""

    own: np.ndarray
    other: np.ndarray
    """The nodes of each pair that shares a cell, in order."""
    runs: np.ndarray
    """The run of each pair and component."""
    numbers: np.ndarray
    """PETSc's row for each node and component."""
    columns: np.ndarray
    """And its column, which may have other components."""
    held: np.ndarray
    """The nodes' components whose rows and columns are the identity's, in a square matrix."""
    owned: int
    """How many of the nodes, from the first, are this rank's."""


class SharedRows:
    """On one rank PETSc works on the array itself, which saves two thirds of the memory."""

    def __init__(self, pattern: Pattern, comm: Comm) -> None:
        own, other, runs, numbers, of_columns, held, _ = pattern
        height, block = numbers.shape[1], of_columns.shape[1]
        columns = np.empty((runs.size, block), PETSc.IntType)
        columns[runs] = of_columns[other][:, None]
        lengths = np.repeat(block * np.bincount(own, minlength=len(numbers)), height)
        starts = np.append(0, np.cumsum(lengths)).astype(PETSc.IntType)

        has_held = np.asarray(held.any(axis=1))
        near = np.flatnonzero(has_held[own] | has_held[other])
        entries = block * runs[near, :, None].astype(np.intp) + np.arange(block)
        is_held = held[own[near], :, None] | held[other[near], None]
        is_diagonal = numbers[own[near], :, None] == numbers[other[near], None]
        is_held, is_diagonal = np.broadcast_arrays(is_held, is_diagonal, entries)[:2]
        self._held, self._identity = entries[is_held], is_diagonal[is_held]

        self.runs = np.zeros(columns.shape)
        arrays = starts, columns.ravel(), self.runs.ravel()
        sizes = numbers.size, of_columns.size
        self.petsc = PETSc.Mat().createAIJWithArrays(sizes, arrays, (height, block), comm)

    def publish(self) -> None:
        self.runs.ravel()[self._held] = self._identity
        self.petsc.assemble()


class SentRows:
    """PETSc copies the array, and adds the halo's rows to their owners', by a plan made once."""

    def __init__(self, pattern: Pattern, comm: Comm) -> None:
        own, other, runs, numbers, of_columns, held, owned = pattern
        height, block = numbers.shape[1], of_columns.shape[1]
        size, diagonal = runs.size * block, numbers[:owned][held[:owned]]
        rows, columns = np.empty((2, size + len(diagonal)), PETSc.IntType)
        rows[size:] = columns[size:] = diagonal
        # PETSc ignores negative indices.
        rows[:size].reshape(-1, block)[runs] = np.where(held, -1, numbers)[own][:, :, None]
        columns[:size].reshape(-1, block)[runs] = np.where(held, -1, of_columns)[other][:, None]

        self.petsc = PETSc.Mat().create(comm)
        sizes = (owned * height, PETSc.DECIDE), (owned * block, PETSc.DECIDE)
        self.petsc.setSizes(sizes, bsize=(height, block))
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows, columns)
        self._values = np.ones(len(rows))
        self.runs = self._values[:size].reshape(-1, block)

    def publish(self) -> None:
        self.petsc.setValuesCOO(self._values)
