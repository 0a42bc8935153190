"""The parts into which cracks have cut a mesh."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...mesh import geometry
from ...mesh.adapted import AdaptedMesh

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
    """The cells still `standing`, the `label` of each one's part, and the parts that are `solid`.

    The others are splinters within a crack.
    """

    mesh: AdaptedMesh
    standing: np.ndarray
    label: np.ndarray
    solid: np.ndarray

    @classmethod
    def of(cls, mesh: AdaptedMesh, v: np.ndarray) -> Self:
        strongest = v[mesh.cells.T].max(axis=0)
        standing = np.flatnonzero(strongest > _STANDING)
        label = geometry.pieces(mesh.neighbours, strongest > _STANDING)
        solid = np.flatnonzero(np.bincount(label[strongest[standing] > _SOLID]))
        return cls(mesh, standing, label, solid)

    @property
    def _are_more(self) -> bool:
        return len(self.solid) > len(np.unique(self.mesh.base.pieces))

    def is_severed(self, supports: Sequence[np.ndarray]) -> bool:
        """Cut in two, or off one of its supports, as by a crack along a plane of symmetry."""
        attached = np.zeros(len(self.mesh.flat), bool)
        attached[self.mesh.cells[self.standing[np.isin(self.label, self.solid)]]] = True
        return self._are_more or any(len(own) and not attached[own].any() for own in supports)

    @property
    def is_split(self) -> bool:
        """Whether a piece of the base mesh has lost more than chips."""
        if not self._are_more:
            return False
        volumes = geometry.signed_volumes(self.mesh.corners[self.standing])
        origin = self.mesh.base.pieces[self.mesh.base_cell[self.standing]]
        by_piece = (np.bincount(self.label[origin == n], volumes[origin == n]) for n in set(origin))
        return any(sizes.max() < (1 - _CHIP) * sizes.sum() for sizes in by_piece)

    def loose(self, held: np.ndarray, forces: np.ndarray) -> tuple[list[Piece], float]:
        """The parts that have none of the `held` vertices, and their share of the body."""
        mesh = self.mesh
        is_held = np.bincount(held, minlength=len(mesh.flat)) > 0
        supported = self.label[is_held[mesh.cells.T].any(axis=0)[self.standing]]
        pieces = []
        for number in np.setdiff1d(self.solid, supported):
            own = self.standing[self.label == number]
            areas = geometry.signed_volumes(mesh.corners[own])
            centre = np.average(mesh.centroids[own], axis=0, weights=areas)
            pieces.append(Piece(float(areas.sum()), centre, bool(np.any(forces[mesh.cells[own]]))))
        whole = geometry.signed_volumes(mesh.base.points[mesh.base.cells]).sum()
        return pieces, sum(piece.area for piece in pieces) / whole


def all_but_cut(mesh: AdaptedMesh, intactness: np.ndarray, xi: np.ndarray) -> Parts:
    """The parts that there would be if each crack reached a few ξ further. Arrays are by cell."""
    distance = np.full(len(mesh.cells), np.inf)
    if (broken := intactness < _IN_A_CRACK).any():
        distance = geometry.tree(mesh.centroids[broken]).query(mesh.centroids, eps=0.1)[0]
    kept = distance - mesh.sizes > _SHRED * xi
    label = geometry.pieces(mesh.neighbours, kept) if kept.any() else np.zeros(0, int)
    return Parts(mesh, np.flatnonzero(kept), label, np.unique(label))
