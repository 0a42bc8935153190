"""A toughness that depends on the crack's direction: |∇v|² becomes ∇v · A ∇v."""

from typing import NamedTuple

import numpy as np

# Up to this ratio a crack's flanks need no finer cells than an isotropic one's.
_MILD = 3


class Grain(NamedTuple):
    """By cell: how many times as dear and as wide a crack is `across` the unit `axis`, and `along`.

    Those are the roots of A's eigenvalues.
    """

    across: np.ndarray
    along: np.ndarray
    axis: np.ndarray

    @property
    def least(self) -> np.ndarray:
        return np.asarray(np.minimum(self.across, self.along))

    @property
    def most(self) -> np.ndarray:
        return np.asarray(np.maximum(self.across, self.along))

    def stretch(self, normals: np.ndarray) -> np.ndarray:
        """√(n · A n), for cracks with these normals. Where a normal is 0 it is the least."""
        squares, parts = np.sum(normals**2, axis=-1), np.sum(normals * self.axis, axis=-1) ** 2
        share = np.divide(parts, squares, out=1.0 * (self.across < self.along), where=squares > 0)
        return np.asarray(np.sqrt(self.across**2 * share + self.along**2 * (1 - share)))

    def finer(self, stretch: np.ndarray) -> np.ndarray:
        """How many times finer the flanks of such a crack must be, for its width.

        Cells give v a false slope along the crack, which the grain may make dear.
        """
        return np.asarray(np.maximum(self.most / stretch / _MILD, 1))

    def widths(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factors on ξ by which to judge these slopes of v, and to size their cells.

        An oblique slope may be that of the long nose of a narrow crack, so gets smaller cells.
        """
        stretch, inverse = self.stretch(slopes), Grain(1 / self.across, 1 / self.along, self.axis)
        return stretch, np.minimum(1 / inverse.stretch(slopes), stretch / self.finer(stretch))

    def matrix(self, power: float = 1.0) -> np.ndarray:
        """A, to that power."""
        outer = self.axis[:, :, None] * self.axis[:, None, :]
        across, along = (own[:, None, None] ** (2 * power) for own in (self.across, self.along))
        return np.asarray(across * outer + along * (np.eye(self.axis.shape[1]) - outer))

    def at(self, cells: np.ndarray) -> "Grain":
        return Grain(*(own[cells] for own in self))
