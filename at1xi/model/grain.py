"""A toughness that depends on the crack's direction: |∇v|² becomes ∇v · A ∇v."""

from typing import NamedTuple

import numpy as np


class Grain(NamedTuple):
    """By cell: a unit `axis`, and the `ratio` of the cost of a crack across it to one along it.

    A = I + (ratio² − 1) axis ⊗ axis.
    """

    ratio: np.ndarray
    axis: np.ndarray

    def stretch(self, normals: np.ndarray) -> np.ndarray:
        """√(n · A n), by which a crack is dearer and wider. Where a normal is 0 it is the least."""
        squares, along = np.sum(normals**2, axis=-1), np.sum(normals * self.axis, axis=-1) ** 2
        share = np.divide(along, squares, out=1.0 * (self.ratio < 1), where=squares > 0)
        return np.asarray(np.sqrt(1 + (self.ratio**2 - 1) * share))

    def matrix(self, along_axis: np.ndarray) -> np.ndarray:
        """With that eigenvalue along the axis, and 1 across it."""
        outer = self.axis[:, :, None] * self.axis[:, None, :]
        return np.asarray(np.eye(self.axis.shape[1]) + (along_axis - 1)[:, None, None] * outer)

    def at(self, cells: np.ndarray) -> "Grain":
        return Grain(self.ratio[cells], self.axis[cells])
