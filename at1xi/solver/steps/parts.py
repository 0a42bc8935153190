"""The parts into which cracks have cut a mesh. Each rank has its own cells, and all call."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...mesh import geometry
from ...mesh.adapted import AdaptedMesh
from ...support.forests import nearby
from ...support.parallel import total

# A piece that is less than this part of the body is a chip, and the body has not split.
_CHIP = 0.05
# In ξ: a ligament no longer than this is the last shred of a body.
_SHRED = 4
# A cell stands if v is above the first of these at a corner. A part is solid if v passes the
# second somewhere in it.
_STANDING, _SOLID = 0.05, 0.5
# A cell with less intactness than this belongs to a crack.
_IN_A_CRACK = 0.3


class Piece(NamedTuple):
    area: float
    centre: np.ndarray
    loaded: bool

    def __str__(self) -> str:
        measure = "area" if len(self.centre) == 2 else "volume"
        centre = ", ".join(f"{x:.3g}" for x in self.centre)
        return f"a piece of {measure} {self.area:.3g} around ({centre})"


class Parts(NamedTuple):
    """The cells still `standing`, the `label` of each one's part, and which parts are solid.

    The others are splinters within a crack.
    """

    mesh: AdaptedMesh
    standing: np.ndarray
    label: np.ndarray
    is_solid: np.ndarray

    @classmethod
    def of(cls, mesh: AdaptedMesh, v: np.ndarray, among: np.ndarray | bool = True) -> Self:
        """`among` marks the cells that may stand."""
        strongest = v[mesh.cells.T].max(axis=0)
        stands = (strongest > _STANDING) & among
        standing = np.flatnonzero(stands)
        label, count = mesh.adjacency.pieces(stands)
        solid_cells = np.bincount(label[strongest[standing] > _SOLID], minlength=count)
        return cls(mesh, standing, label, total(mesh.comm, solid_cells) > 0)

    @property
    def are_more(self) -> bool:
        return bool(self.is_solid.sum() > self.mesh.base.pieces.max() + 1)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """Over each part, of values in the standing cells."""
        return total(self.mesh.comm, np.bincount(self.label, values, len(self.is_solid)))

    def _have(self, vertices: np.ndarray) -> np.ndarray:
        """Which parts have any of the marked vertices."""
        return self._sums(vertices[self.mesh.cells.T].any(axis=0)[self.standing]) > 0

    def is_severed(self, supports: Sequence[np.ndarray]) -> bool:
        """Cut in two, or off one of its supports, as by a crack along a plane of symmetry."""
        return self.are_more or self.is_off_a_support(supports)

    def is_off_a_support(self, supports: Sequence[np.ndarray]) -> bool:
        held = (self._have(self.mesh.has(numbers)) for numbers in supports if len(numbers))
        return any(not self.is_solid[parts].any() for parts in held)

    def is_split(self) -> bool:
        """Whether a piece of the base mesh has lost more than chips."""
        if not self.are_more:
            return False
        volumes, pieces = (
            geometry.signed_volumes(self.mesh.corners[self.standing]),
            self.mesh.base.pieces,
        )
        origin = pieces[self.mesh.base_cell[self.standing]]
        by_piece = (self._sums(volumes * (origin == n)) for n in range(pieces.max() + 1))
        return any(sizes.max() < (1 - _CHIP) * sizes.sum() for sizes in by_piece)

    def loose(
        self, held: np.ndarray, loaded: Callable[[], np.ndarray]
    ) -> tuple[list[Piece], float]:
        """The parts that have no vertex whose number is `held`, and their share of the body.

        `loaded` marks the vertices that have a force on them.
        """
        mesh = self.mesh
        loose = np.flatnonzero(self.is_solid & ~self._have(mesh.has(held)))
        if not len(loose):
            return [], 0.0
        volumes = geometry.signed_volumes(mesh.corners)
        own, is_loaded = volumes[self.standing], self._have(loaded())
        areas = self._sums(own)
        moments = np.transpose([self._sums(own * x) for x in mesh.centroids[self.standing].T])
        pieces = [Piece(float(areas[n]), moments[n] / areas[n], bool(is_loaded[n])) for n in loose]
        return pieces, float(areas[loose].sum() / total(mesh.comm, volumes.sum()))


def all_but_cut(mesh: AdaptedMesh, intactness: np.ndarray, xi: np.ndarray) -> Parts:
    """The parts that there would be if each crack reached a few ξ further. Arrays are by cell."""
    centres, reach = mesh.centroids, mesh.sizes + _SHRED * xi
    broken = nearby(mesh.comm, centres[intactness < _IN_A_CRACK], centres, reach.max(initial=0))
    kept = geometry.tree(broken).query(centres, eps=0.1)[0] > reach
    label, count = mesh.adjacency.pieces(kept)
    return Parts(mesh, np.flatnonzero(kept), label, np.ones(count, bool))
