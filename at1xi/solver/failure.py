"""Recognising that the specimen has broken, or that a piece has come off it."""

from typing import NamedTuple

import numpy as np

from ..errors import OverloadError
from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..setup.loads import Load
from ..support.parallel import from_root
from .discretisation import Discretisation

# Broken: the strain energy is below this part of its peak, and of the intact body's at this load.
BROKEN_FRACTION = 0.02
# The same for a body that is cut in two. A crack's core can stay stiff enough to hold this much.
SEVERED_FRACTION = 0.2
# Overloaded: under the same forces, u grows by this factor within one step.
RUNAWAY_GROWTH = 100.0


def overload(t: float, sign: str) -> OverloadError:
    return OverloadError(
        f"at t = {t:g} the applied forces are more than the specimen can carry: {sign}. "
        "To follow it past its peak load, set loading.crack_step"
    )


def is_broken(state: Discretisation, load: Load, energy: float, peak: float) -> bool:
    """Little of the peak strain energy is left, and not merely because the load is low."""
    peak = peak or np.inf
    # Cracks relieve a thermal stress, and leave the body no load to fail under.
    only_heated = state.heat and not (
        state.loads.has_forces or state.least(-np.abs(load.displacements))
    )
    if energy >= SEVERED_FRACTION * peak or only_heated:
        return False
    v, boundary = state.layout.gather(state.v), state.loads.boundary
    supports = [boundary.vertices[boundary.share(name).any(axis=1)] for name in boundary.names]
    severed = from_root(state.comm, lambda: is_severed(state.mesh.value, v.value, supports))
    # A followed path comes to its end smoothly, so can be taken further.
    unsevered = BROKEN_FRACTION / 10 if state.problem.loading.crack_step else BROKEN_FRACTION
    fraction = SEVERED_FRACTION if severed else unsevered
    if energy >= fraction * peak:
        return False
    intact = intact_energy(state, load)
    # Under forces a weaker body holds more energy, and only a followed path lets them fall.
    followed = bool(state.problem.loading.crack_step) and peak < np.inf
    return energy < fraction * intact or (followed and intact < fraction * energy)


def intact_energy(state: Discretisation, load: Load) -> float:
    """The strain energy that the body would hold under this load without any damage."""
    u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
    state.u.dat.data_wo[:], state.v.dat.data_wo[:] = load.displacements, 1
    try:
        state.displacement.solve(load.forces, exact=True)
        return state.meter.measure()[0].strain
    finally:
        state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u, v


class Piece(NamedTuple):
    area: float
    centre: np.ndarray
    loaded: bool

    def __str__(self) -> str:
        measure = "area" if len(self.centre) == 2 else "volume"
        centre = ", ".join(f"{x:.3g}" for x in self.centre)
        return f"a piece of {measure} {self.area:.3g} around ({centre})"


def _parts(mesh: AdaptedMesh, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The unbroken cells, the part that each is in, and the parts that are not mere splinters."""
    strongest = v[mesh.cells.T].max(axis=0)
    standing = np.flatnonzero(strongest > 0.05)
    label = geometry.pieces(mesh.neighbours, strongest > 0.05)
    return standing, label, np.flatnonzero(np.bincount(label[strongest[standing] > 0.5]))


def is_severed(mesh: AdaptedMesh, v: np.ndarray, supports: list[np.ndarray]) -> bool:
    """Cut in two, or off one of its supports, as by a crack along a plane of symmetry."""
    standing, label, solid = _parts(mesh, v)
    attached = np.unique(mesh.cells[standing[np.isin(label, solid)]])
    if any(len(own) and not np.isin(own, attached).any() for own in supports):
        return True
    return len(solid) > len(np.unique(mesh.base.pieces))


def loose_pieces(state: Discretisation, load: Load) -> list[Piece]:
    """The parts that cracks have cut off from every support. One under a force is an overload."""
    forces, boundary = state.u.copy(deepcopy=True), state.loads.boundary
    forces.dat.data_wo[:] = load.forces
    v, pushed = state.layout.gather(state.v), state.layout.gather(forces)
    held = boundary.vertices[boundary.held.any(axis=1)]
    pieces = from_root(state.comm, lambda: _loose(state.mesh.value, v.value, held, pushed.value))
    for piece in pieces:
        if piece.loaded and not state.problem.loading.crack_step:
            raise overload(load.t, f"{piece} has broken off with a force on it")
    return pieces


def _loose(mesh: AdaptedMesh, v: np.ndarray, held: np.ndarray, forces: np.ndarray) -> list[Piece]:
    standing, label, solid = _parts(mesh, v)
    is_held = np.bincount(held, minlength=len(v)) > 0
    supported = label[is_held[mesh.cells.T].any(axis=0)[standing]]
    pieces = []
    for number in np.setdiff1d(solid, supported):
        own = standing[label == number]
        areas = geometry.signed_volumes(mesh.corners[own])
        centre = np.average(mesh.centroids[own], axis=0, weights=areas)
        pieces.append(Piece(float(areas.sum()), centre, bool(np.any(forces[mesh.cells[own]]))))
    return pieces
