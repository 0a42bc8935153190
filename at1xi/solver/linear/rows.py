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
    held: np.ndarray
    """The nodes' components whose rows and columns are the identity's."""
    owned: int
    """How many of the nodes, from the first, are this rank's."""


class SharedRows:
    """On one rank PETSc works on the array itself, which saves two thirds of the memory."""

    def __init__(self, pattern: Pattern, comm: Comm) -> None:
        own, other, runs, numbers, held, _ = pattern
        block = numbers.shape[1]
        columns = np.empty((runs.size, block), PETSc.IntType)
        columns[runs] = numbers[other][:, None]
        lengths = np.repeat(block * np.bincount(own, minlength=len(numbers)), block)
        starts = np.append(0, np.cumsum(lengths)).astype(PETSc.IntType)

        has_held = np.asarray(held.any(axis=1))
        near = np.flatnonzero(has_held[own] | has_held[other])
        entries = block * runs[near, :, None].astype(np.intp) + np.arange(block)
        is_held = held[own[near], :, None] | held[other[near], None]
        is_diagonal = numbers[own[near], :, None] == numbers[other[near], None]
        self._held, self._identity = entries[is_held], is_diagonal[is_held]

        self.runs = np.zeros(columns.shape)
        arrays = starts, columns.ravel(), self.runs.ravel()
        self.petsc = PETSc.Mat().createAIJWithArrays(numbers.size, arrays, block, comm)

    def publish(self) -> None:
        self.runs.ravel()[self._held] = self._identity
        self.petsc.assemble()


class SentRows:
    """PETSc copies the array, and adds the halo's rows to their owners', by a plan made once."""

    def __init__(self, pattern: Pattern, comm: Comm) -> None:
        own, other, runs, numbers, held, owned = pattern
        block = numbers.shape[1]
        size, diagonal = runs.size * block, numbers[:owned][held[:owned]]
        free = np.where(held, -1, numbers)  # PETSc ignores negative indices.
        rows, columns = np.empty((2, size + len(diagonal)), PETSc.IntType)
        rows[size:] = columns[size:] = diagonal
        rows[:size].reshape(-1, block)[runs] = free[own][:, :, None]
        columns[:size].reshape(-1, block)[runs] = free[other][:, None]

        self.petsc = PETSc.Mat().create(comm)
        self.petsc.setSizes(((owned * block, PETSc.DECIDE),) * 2, bsize=block)
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows, columns)
        self._values = np.ones(len(rows))
        self.runs = self._values[:size].reshape(-1, block)

    def publish(self) -> None:
        self.petsc.setValuesCOO(self._values)
