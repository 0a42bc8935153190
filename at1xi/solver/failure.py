"""Recognising that the specimen has broken, or that a piece has come off it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import OverloadError
from ..model.laws import intactness
from ..setup.loads import Load
from ..support.parallel import from_root, on_root
from .discretisation import Discretisation
from .parts import Parts, Piece, all_but_cut
from .progress import Progress

# A body that is all but cut through is broken once its strain energy is below this part of its
# peak, and of the uncracked body's at this load.
BROKEN_FRACTION = 0.02
# The same for a body that is cut in two. A crack's core can stay stiff enough to hold this much.
SEVERED_FRACTION = 0.2
# Overloaded: under the same forces, u grows by this factor within one step.
RUNAWAY_GROWTH = 100.0


class Verdict(NamedTuple):
    """`breakage` is empty unless the body is broken. `loose` are the pieces that nothing holds."""

    breakage: str = ""
    bears_load: bool = False
    loose: Sequence[Piece] = ()


def overload(t: float, sign: str) -> OverloadError:
    return OverloadError(
        f"at t = {t:g} the applied forces are more than the specimen can carry: {sign}. "
        "To follow it past its peak load, set loading.crack_step"
    )


def judge(state: Discretisation, load: Load, done: Progress, energy: float) -> Verdict:
    """Of the present fields, whose strain energy is `energy`.

    A loose piece with a force on it is an overload.
    """
    if state.least(state.v.dat.data_ro) >= 0.1:
        return Verdict()
    comm, boundary = state.comm, state.loads.boundary
    forces = state.u.copy(deepcopy=True)
    forces.dat.data_wo[:] = load.forces
    v, pushed = state.layout.gather(state.v), state.layout.gather(forces)
    held = boundary.vertices[boundary.held.any(axis=1)]
    parts = on_root(comm, lambda: Parts.of(state.mesh.value, v.value))
    loose, loose_share, is_split = from_root(
        comm, lambda: (*parts.value.loose(held, pushed.value), parts.value.is_split)
    )
    for piece in loose:
        if piece.loaded and not state.problem.loading.crack_step:
            raise overload(load.t, f"{piece} has broken off with a force on it")
    if done.broken and not done.bears_load:
        return Verdict(done.breakage or "it had broken before the run was resumed", False, loose)

    # Cracks relieve a thermal stress, and leave the body no load to fail under.
    only_heated = state.heat and not (
        state.loads.has_forces or state.least(-np.abs(load.displacements))
    )
    peak = done.peak_strain_energy or np.inf
    if energy < SEVERED_FRACTION * peak and not only_heated:
        supports = _supports(state)
        if from_root(comm, lambda: parts.value.is_severed(supports)):
            if _has_given_way(state, load, energy, peak, SEVERED_FRACTION):
                return Verdict("cracks have cut it in two, or off a support", False, loose)
        elif _is_all_but_severed(state, load, energy, peak):
            return Verdict("cracks have all but cut it through, and it bears no load", False, loose)
    if loose_share > 0.5 and not (only_heated or state.problem.is_self_balanced):
        return Verdict("cracks have cut most of it off its supports", False, loose)
    if is_split or done.broken:
        return Verdict(done.breakage or f"cracks had split it by t = {load.t:g}", True, loose)
    return Verdict(loose=loose)


def _supports(state: Discretisation) -> list[np.ndarray]:
    boundary = state.loads.boundary
    return [boundary.vertices[boundary.share(name).any(axis=1)] for name in boundary.names]


def _is_all_but_severed(state: Discretisation, load: Load, energy: float, peak: float) -> bool:
    """Softness alone is no sign: a slender specimen's crack makes it soft long before it fails."""
    # A followed path comes to its end smoothly, so can be taken further.
    fraction = BROKEN_FRACTION / 10 if state.problem.loading.crack_step else BROKEN_FRACTION
    if energy >= fraction * peak:
        return False
    v, supports = state.layout.gather(state.v), _supports(state)

    def is_cut() -> bool:
        mesh, properties = state.mesh.value, state.properties.value
        corners = intactness(state.model.law, properties.get("a1"))(v.value[mesh.cells.T])
        return all_but_cut(mesh, corners.min(axis=0), properties["xi_finest"]).is_severed(supports)

    if not from_root(state.comm, is_cut):
        return False
    if peak == np.inf:  # With no peak to go by, this step's own cracking must have done it.
        return energy < fraction * _energy_with(state, load, state.fields["v_prev"].dat.data_ro)
    return _has_given_way(state, load, energy, peak, fraction)


def _has_given_way(
    state: Discretisation, load: Load, energy: float, peak: float, fraction: float
) -> bool:
    """Whether the energy is low because of the cracks, and not merely because the load is low."""
    intact = _energy_with(state, load, 1.0)
    # Under forces a weaker body holds more energy, and only a followed path lets them fall.
    followed = bool(state.problem.loading.crack_step) and peak < np.inf
    return energy < fraction * intact or (followed and intact < fraction * energy)


def _energy_with(state: Discretisation, load: Load, other_v: np.ndarray | float) -> float:
    """The strain energy that the body would hold under this load, with another phase field."""
    u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
    state.u.dat.data_wo[:], state.v.dat.data_wo[:] = load.displacements, other_v
    try:
        state.balance(load.forces, exact=True)
        return state.meter.measure()[0].strain
    finally:
        state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u, v
