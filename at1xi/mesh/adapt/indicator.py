"""Where the mesh misses the elastic solution, and the cell sizes that would not.

In equilibrium the traction is the same on both sides of a cell's side, also between two
materials, and is zero on a free one. What linear cells leave of that jump measures their error in
the energy.
"""

from typing import NamedTuple

import numpy as np

from ...support.parallel import anywhere, joined, total
from .. import geometry
from ..adapted import AdaptedMesh
from .sizing import GRADING, SLACK

# The mean square of a cell's jumps, over the shear stiffness, times this is about the energy
# density of its error.
_ERROR_PER_JUMP = 0.25
# How much higher the stress may be within a cell, for each unit of its error.
_HIDDEN = 2.0
_MOST_HALVINGS = 3


class Tolerances(NamedTuple):
    """Stresses are in units of the strength, and `bulk` is a part of the strain energy."""

    near_limit: float
    near_limit_on_rim: float
    stress_error: float
    bulk: float

    def finer(self, factor: float) -> "Tolerances":
        return self._replace(stress_error=self.stress_error / factor, bulk=self.bulk / factor**2)


ACCEPT = Tolerances(near_limit=1.0, near_limit_on_rim=1.0, stress_error=0.05, bulk=0.01)
BUILD = Tolerances(near_limit=0.9, near_limit_on_rim=0.6, stress_error=0.03, bulk=0.005)


class Estimate(NamedTuple):
    """For each cell: the most that its stress may be, its error, and that part of the energy."""

    possible: np.ndarray
    error: np.ndarray
    share: np.ndarray
    on_rim: np.ndarray


class Scales(NamedTuple):
    """For each cell: ξ, the driving density at its strength, and its least useful size."""

    xi: np.ndarray
    limit: np.ndarray
    finest: np.ndarray


class Indicator:
    """Estimates the error of a stress on one mesh. Each rank has its own cells, and all call.

    `acted_on` has, for each vertex and component, whether a support or a traction acts there.
    `exempt` are the cells whose error refinement would not lessen.
    """

    def __init__(
        self,
        mesh: AdaptedMesh,
        scales: Scales,
        acted_on: np.ndarray,
        exempt: np.ndarray,
        fineness: float,
    ) -> None:
        self._comm, self._shared, self._adjacency = mesh.comm, mesh.shared, mesh.adjacency
        self._centres, self._grading = mesh.centroids, SLACK * GRADING / fineness
        self.accept, self._build = ACCEPT.finer(fineness), BUILD.finer(fineness)
        self._sizes, self._scales = mesh.sizes, scales
        self._volumes = np.abs(geometry.signed_volumes(mesh.corners))
        coarse = (mesh.sizes > SLACK * scales.finest * (1 + 1e-6)) & ~exempt
        self._cells = cells = np.flatnonzero(coarse)
        across = mesh.adjacency.across
        self._across, self._vertices = across[cells], mesh.cells[cells]
        self._on_rim = np.asarray(acted_on.any(axis=1))
        self._on_rim[mesh.outline] = True
        normals = geometry.basis_gradients(mesh.corners[cells])
        self._normals = normals / np.linalg.norm(normals, axis=2, keepdims=True)
        self._counts = ~acted_on[geometry.sides(mesh.cells[cells])].all(axis=2)

    def estimate(
        self, driving: np.ndarray, stiffness: np.ndarray, stress: np.ndarray, noise: float
    ) -> Estimate:
        """`stress` is (cell, component, axis). Strains below `noise` mean nothing."""
        cells, across = self._cells, self._across
        density, own = np.zeros(len(stress)), stress[cells]
        all_stress, all_stiffness = map(self._adjacency.with_ghosts, (stress, stiffness))
        for side, beyond in enumerate(across.T):
            difference = np.where(beyond[:, None, None] < 0, 2 * own, own - all_stress[beyond])
            jumps = np.einsum("cia,ca->ci", difference, self._normals[:, side])
            density[cells] += np.einsum("ci,ci->c", jumps, jumps * self._counts[:, side])
        density *= _ERROR_PER_JUMP / (across.shape[1] * stiffness)
        energy = self._volumes @ (np.einsum("cia,cia->c", stress, stress) / (2 * stiffness))
        error = np.sqrt(density / self._scales.limit)
        possible = np.sqrt(np.maximum(driving, 0) / self._scales.limit)

        # The outline, a support or an interface may hold a singularity: at worst a crack's, which
        # a length ξ cuts off.
        on_interface = (np.abs(all_stiffness[across] / stiffness[cells, None] - 1) > 0.1) & (
            across >= 0
        )
        rim = self._on_rim.copy()
        rim[geometry.sides(self._vertices)[on_interface]] = True
        self._shared.agreed(np.logical_or, rim)
        growth = _HIDDEN * np.sqrt(np.maximum(self._sizes / self._scales.xi, 1))[cells]
        on_rim = np.zeros(len(stress), bool)
        on_rim[cells] = rim[self._vertices].any(axis=1)
        possible[cells] += np.where(on_rim[cells], growth, 1) * error[cells]
        whole = total(self._comm, energy + noise**2 * self._volumes @ stiffness)
        return Estimate(possible, error, density * self._volumes / (whole or np.inf), on_rim)

    def bulk_error(self, estimate: Estimate) -> float:
        """The part of the strain energy by which the mesh is too stiff."""
        return total(self._comm, float(estimate.share.sum()))

    def hot(self, estimate: Estimate, tolerances: Tolerances) -> np.ndarray:
        """The cells that may hide a stress near the strength."""
        limit = np.where(estimate.on_rim, tolerances.near_limit_on_rim, tolerances.near_limit)
        near = estimate.possible > limit
        return np.asarray(near & (estimate.error > tolerances.stress_error))

    def passes(self, estimate: Estimate, bulk: bool) -> bool:
        too_stiff = bulk and self.bulk_error(estimate) > self.accept.bulk
        return not (too_stiff or anywhere(self._comm, self.hot(estimate, self.accept)))

    def allowed(self, estimate: Estimate, bulk: bool) -> np.ndarray:
        """The largest size for each cell. Errors in stress are taken to go with the size."""
        with np.errstate(divide="ignore"):
            factor = np.where(
                self.hot(estimate, self._build),
                np.maximum(self._build.stress_error / estimate.error, 1 / 4),
                # Coarsening must not make a cell hot.
                np.maximum(self._build.stress_error / estimate.error / 2, 1.001),
            )
            if bulk_error := self.bulk_error(estimate):
                # The fewest cells reach a total error if each has the same share of it.
                power = 1 / (1 + self._normals.shape[2] / 2)
                weights = total(self._comm, np.sum(estimate.share ** (1 - power)))
                each = (self._build.bulk / weights) ** (1 / power)
                even = SLACK * (each / estimate.share) ** (power / 2)
                refines = bulk and bulk_error > self._build.bulk
                factor = np.minimum(factor, np.maximum(even, 0 if refines else 1.001))
        is_spot = self.hot(estimate, self._build) & estimate.on_rim
        spots, sizes = (joined(self._comm, own[is_spot]) for own in (self._centres, self._sizes))
        if len(spots):  # What loads a spot must be right too, however large the body is.
            distance, nearest = geometry.tree(spots).query(self._centres, eps=0.1)
            graded = np.maximum(self._grading * distance, sizes[nearest]) / self._sizes
            factor[self._cells] = np.minimum(factor, graded * 1.001)[self._cells]
        smallest = np.maximum(self._sizes / 2**_MOST_HALVINGS, self._scales.finest) * SLACK
        return np.asarray(np.maximum(factor * self._sizes, smallest * (1 + 1e-6)))
