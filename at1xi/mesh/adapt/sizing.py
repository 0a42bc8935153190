"""How small the cells must be, from v and ξ, and where a crack is about to go.

Near a crack v ξ is about the distance from its core, so sizes proportional to v ξ grade the mesh
from h_min at the core to a fraction of ξ on the flanks. A mesh is built with some sizes and
accepted with laxer ones, so that it lasts for many sweeps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...support.parallel import anywhere
from .. import geometry
from ..adapted import AdaptedMesh

# Refining halves a cell, so sizes land within a factor of two of the target: 0.65 to 1.3 times it.
SLACK = 1.3
_CELLS_PER_XI_ON_THE_WAY = 16
# Size over distance from a tip. Each doubling of the distance adds as much to the error of G,
# however little of the body's energy lies there.
GRADING = 0.2
# In ξ: how far from a crack its flank is steep enough to ask for small cells.
_FLANK = 1.6


class Strictness(NamedTuple):
    cells_to_core: float
    cells_per_xi: float
    flank_slope: float
    xi_departure: float
    core_below: float


ACCEPT = Strictness(3, cells_per_xi=4, flank_slope=0.25, xi_departure=0.9, core_below=0.3)
BUILD = Strictness(4, cells_per_xi=6, flank_slope=0.1, xi_departure=0.7, core_below=0.5)


class Corridor(NamedTuple):
    """A segment to mesh as if a crack lay within `width` of it; `spread` widens its far end."""

    start: np.ndarray
    end: np.ndarray
    xi: float
    width: float = 0.0
    spread: float = 0.0
    finer: float = 1.0
    """How many times finer than usual its flanks are."""

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    @property
    def heading(self) -> np.ndarray:
        return np.asarray((self.end - self.start) / self.length)

    def distance(self, points: np.ndarray) -> np.ndarray:
        distance, fraction = geometry.to_segment(points, self.start, self.end)
        return np.asarray(distance - self.width - self.spread * fraction)


class Cloud(NamedTuple):
    """The same for a crack through some points."""

    points: np.ndarray
    xi: float
    width: float = 0.0

    def distance(self, points: np.ndarray) -> np.ndarray:
        if len(self.points) == 1:
            return np.asarray(np.linalg.norm(points - self.points, axis=1) - self.width)
        return np.asarray(geometry.tree(self.points).query(points, eps=0.05)[0] - self.width)


class Zone(Protocol):
    @property
    def xi(self) -> float: ...

    def distance(self, points: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Sizing:
    """`zeta` is None unless ξ is local, which is when its departure from ξ∞ marks cells."""

    h_min: float
    xi_refine: float | None
    zeta: float | None
    fineness: float = 1.0

    def needed(
        self,
        strictness: Strictness,
        converged: bool,
        h: np.ndarray,
        v: np.ndarray,
        slope: np.ndarray,
        xi: np.ndarray,
        xi_intact: np.ndarray,
        xi_finest: np.ndarray,
        widths: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> np.ndarray:
        """The size that each cell needs, from its size, least v, |∇v| and lengths.

        `xi_finest` is ξ∞ in the finest cells; it differs from `xi_intact` where ξ follows h.
        With a grain, `widths` are the factors on ξ for judging a slope, and for sizing its cell.
        """
        of_slope, of_size = widths or (1.0, 1.0)
        on_flank = np.maximum(of_slope * xi_finest, 3 * h) * slope > strictness.flank_slope
        xi_finest = xi_finest * of_size
        size = np.where(
            on_flank | (v < 0.5), xi_finest / (strictness.cells_per_xi * self.fineness), np.inf
        )
        graded = np.minimum(size, v * xi_finest / strictness.cells_to_core)
        size = np.where(v < strictness.core_below, graded, size)
        if not converged:
            # A running tip damages a wide zone, which heals again before the step converges.
            return np.maximum(size, np.maximum(xi_finest / _CELLS_PER_XI_ON_THE_WAY, self.h_min))
        if self.zeta is not None:
            # This is ξ∞² |∇v|² − w, nearly: 0 on the optimal profile, about ±1 at tips and cores.
            departure = np.abs((xi_intact / xi) ** 2 - 1) * (self.zeta + 1 - v)
            size[departure > strictness.xi_departure] = 0
        if self.xi_refine is not None:
            size[xi < self.xi_refine] = 0
        return np.maximum(size, self.h_min)

    def along(self, corridors: Sequence[Zone], mesh: AdaptedMesh) -> np.ndarray:
        """The size that each cell needs for cracks along the corridors."""
        size = np.full(len(mesh.cells), np.inf)
        radius = np.sqrt(((mesh.corners - mesh.centroids[:, None]) ** 2).sum(axis=2).max(axis=1))
        for corridor in corridors:
            distance = corridor.distance(mesh.centroids) - radius
            # The first tips set the peak load and the K that is reported, and cost little in 2D.
            is_first_tip = isinstance(corridor, Cloud) and mesh.dimension == 2
            beyond = GRADING * (0.6 if is_first_tip else 1.25) * distance / self.fineness
            finer = self.fineness * (corridor.finer if isinstance(corridor, Corridor) else 1)
            graded = np.minimum(
                distance / BUILD.cells_to_core, corridor.xi / (BUILD.cells_per_xi * finer)
            )
            size = np.minimum(size, np.where(distance < 2.2 * corridor.xi, graded, beyond))
        return np.maximum(size, self.h_min)

    def has_room(self, corridor: Corridor, mesh: AdaptedMesh) -> bool:
        """Whether a crack along it would lie in cells that are accepted."""
        distance = corridor.distance(mesh.centroids) - mesh.sizes / 2
        on_flank = corridor.xi / (ACCEPT.cells_per_xi * self.fineness)
        needed = np.maximum(np.minimum(distance / ACCEPT.cells_to_core, on_flank), self.h_min)
        is_coarse = (mesh.sizes > SLACK * needed) & (distance < _FLANK * corridor.xi)
        return not anywhere(mesh.comm, is_coarse)


def core_sizes(base_sizes: np.ndarray, h_min: float, dimension: int) -> np.ndarray:
    """The size that halving gives each base cell's parts in a crack's core."""
    # A triangle is split in four, and a tetrahedron in two.
    ratio = 2.0 if dimension == 2 else 2 ** (1 / 3)
    splits = np.ceil(np.log(np.maximum(base_sizes / (SLACK * h_min), 1)) / np.log(ratio))
    return np.asarray(base_sizes / ratio**splits)


def fineness_of(given: float | None, dimension: int) -> float:
    """Tetrahedra are too many for the plane's standard."""
    return given or (1.0 if dimension == 2 else 0.5)
