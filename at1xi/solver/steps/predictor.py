"""Where a step's sweeps start."""

import numpy as np

from ...setup.loads import Load
from ...support.parallel import Comm, greatest_of, total
from ..progress import Progress
from ..state.state import State

# v is extrapolated by at most this many times the last step's change.
_FURTHEST = 2.0
# A fall of v by this much in one step is a crack's jump, which the next step will not repeat.
_JUMP = 0.5
# Against another load, one whose square is this small a part of it counts as none.
_NEGLIGIBLE = 1e-20


def predict(state: State, done: Progress, t: float) -> np.ndarray | None:
    """Scale the last step's u to the new load, and guess v."""
    new, last, earlier = (state.loads.at(s) for s in (t, done.t, done.t_earlier))
    scale = _multiple(state.comm, new, last)
    onwards = _multiple(state.comm, new.less(last), last.less(earlier))
    if not onwards and not state.problem.is_instantaneous:
        # The loads stand still, but time goes on.
        scale, onwards = 1.0, (t - done.t) / (done.t - done.t_earlier or np.inf)
    if not state.physics.flowing:  # Else its u does not go with the loads.
        state.u.dat.data_wo[:] = scale * state.fields.u_prev.dat.data_ro
    return extrapolated(state, onwards)


def extrapolated(state: State, onwards: float) -> np.ndarray | None:
    """v after so many times the last step's change, if that is likely to go on."""
    v, v_earlier = state.fields.v_prev.dat.data_ro, state.fields.v_earlier.dat.data_ro
    if onwards <= 0 or not 0 < greatest_of(state.comm, v_earlier - v) < _JUMP:
        return None
    # Geometric, as v falls ever more slowly in a crack's core.
    ratio = (v / np.maximum(v_earlier, 1e-300)).clip(0, 1)
    return np.asarray(v * ratio ** min(onwards, _FURTHEST))


def _multiple(comm: Comm, new: Load, old: Load) -> float:
    """The least-squares factor from old to new displacements; without any, between other loads."""
    for a, b in zip(new.parts, old.parts, strict=True):
        along, size, own = total(comm, np.array([np.vdot(a, b), np.vdot(b, b), np.vdot(a, a)]))
        if size > _NEGLIGIBLE * own:
            return float(along / size)
    return 0.0
