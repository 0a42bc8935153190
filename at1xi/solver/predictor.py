"""Where a step's sweeps start."""

import numpy as np

from ..support.parallel import Comm, total
from .discretisation import Discretisation
from .progress import Progress


def reset(state: Discretisation) -> None:
    """Back to the last accepted step."""
    for name in ("u", "v"):
        state.fields[name].dat.data_wo[:] = state.fields[f"{name}_prev"].dat.data_ro


def predict(state: Discretisation, done: Progress, t: float) -> np.ndarray | None:
    """Scale the last step's u to the new load, and guess v."""
    u, v, v_earlier = (state.fields[n].dat.data_ro for n in ("u_prev", "v_prev", "v_earlier"))
    loads = (state.loads.at(s) for s in (t, done.t, done.t_earlier))
    new, last, earlier = (
        np.array([load.displacements, load.forces, np.full_like(u, load.crack_pressure)])
        for load in loads
    )
    scale, onwards = (
        _multiple(state.comm, new, last),
        _multiple(state.comm, new - last, last - earlier),
    )
    if state.heat and not onwards:
        scale, onwards = 1.0, (t - done.t) / (done.t - done.t_earlier or np.inf)
    state.u.dat.data_wo[:], onwards = scale * u, float(np.clip(onwards, 0, 2))
    if not onwards or not 0 < -state.least(v - v_earlier) < 0.5:
        return None
    # Geometric, as v falls ever more slowly in a crack's core.
    return np.asarray(v * (v / np.maximum(v_earlier, 1e-300)).clip(0, 1) ** onwards)


def _multiple(comm: Comm, new: np.ndarray, old: np.ndarray) -> float:
    """The least-squares factor from old to new displacements; without any, between other loads."""
    for a, b in zip(new, old, strict=True):
        along, size, own = total(comm, np.array([np.vdot(a, b), np.vdot(b, b), np.vdot(a, a)]))
        if size > 1e-20 * own:
            return float(along / size)
    return 0.0
