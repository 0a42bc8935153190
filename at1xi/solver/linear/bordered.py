"""A stiffness matrix with springs added, and with more unknowns at its end."""

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from ...support.parallel import Comm


class Bordered:
    """K + Gᵀ diag(springs) G. The last rank has the `extra` unknowns, so K's keep their numbers.

    `numbers` has PETSc's row for each of G's columns, or −1 for one that is held.
    """

    def __init__(
        self,
        stiffness: PETSc.Mat,
        gaps: sparse.csr_matrix,
        numbers: np.ndarray,
        extra: int,
        comm: Comm,
    ) -> None:
        self._stiffness, block = stiffness, stiffness.getBlockSize()
        first, end = stiffness.getOwnershipRange()
        self.own_extra = extra * (comm.rank == comm.size - 1)
        # They are padded to whole nodes, which multigrid needs.
        self.padding = -self.own_extra % block
        size = end - first + self.own_extra + self.padding

        tie, left, right, products = _pairs(gaps)
        rows, columns = numbers[left], numbers[right]
        own = (rows >= first) & (rows < first + size) & (columns >= 0)
        self._tie, self._products = tie[own], products[own]
        starts, of_stiffness, _ = stiffness.getValuesCSR()
        added = np.arange(end, first + size)
        rows = np.hstack([np.repeat(np.arange(first, end), np.diff(starts)), rows[own], added])
        columns = np.hstack([of_stiffness, columns[own], added])

        self.petsc = PETSc.Mat().create(comm)
        self.petsc.setSizes(((size, PETSc.DECIDE),) * 2, bsize=block)
        self.petsc.setType("aij")
        self.petsc.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
        self._values, self._count = np.zeros(len(rows)), len(of_stiffness)
        self._added = len(added)

    def take_stiffness(self) -> None:
        self._values[: self._count] = self._stiffness.getValuesCSR()[2]

    def assemble(self, springs: np.ndarray, least: float) -> None:
        """`least` is added to the extra unknowns' diagonal, as one may have no spring at all."""
        end = len(self._values) - self._added
        self._values[self._count : end] = springs[self._tie] * self._products
        self._values[end:] = least
        self.petsc.setValuesCOO(self._values)
        self.petsc.setOption(PETSc.Mat.Option.SPD, True)


def _pairs(matrix: sparse.csr_matrix) -> tuple[np.ndarray, ...]:
    """For each pair of entries in a row: the row, their two columns, and their product."""
    lengths = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(lengths)), lengths**2)
    within = np.arange(len(row)) - np.repeat(np.cumsum(lengths**2) - lengths**2, lengths**2)
    first, second = (matrix.indptr[row] + part for part in divmod(within, lengths[row]))
    products = matrix.data[first] * matrix.data[second]
    return row, matrix.indices[first], matrix.indices[second], products
