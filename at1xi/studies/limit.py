"""What a run has reached, and the limit of a series in which every error halves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..results.history import reaction_columns
from ..results.reader import Run

QUANTITIES = ("peak_reaction", "peak_t", "dissipated")
# A peak counts as passed once the curve has fallen by this part of it.
_FALLEN = 0.03


class Estimate(NamedTuple):
    value: float
    error: float


def reached(run: Run) -> dict[str, Estimate]:
    """Each with what the run's own steps leave open."""
    history, status, found = run.history, run.summary["status"], {}
    if not history:
        return {}
    t, columns = history["t"], reaction_columns(history)
    force = max((np.abs(history[name]) for name in columns), key=np.max, default=0 * t)
    if force[force.argmax() :].min() < (1 - _FALLEN) * force.max() or status == "overloaded":
        found["peak_reaction"] = Estimate(float(force.max()), 0.0)
    if "crack_step" in run.case["loading"]:
        # The last step of a broken body may go to any t.
        survived = t[: -1 if status == "broken" else None]
        if len(survived) and survived[-1] < (1 - _FALLEN) * survived.max():
            found["peak_t"] = Estimate(float(survived.max()), 0.0)
    elif status == "overloaded":
        found["peak_t"] = Estimate(float(t[-1]), 2 * run.case["loading"]["min_step"])
    elif status == "broken" and len(t) > 1 and force[-2] > 0.1 * force.max():
        found["peak_t"] = Estimate(float(t[-2:].mean()), float(t[-1] - t[-2]) / 2)
    if status == "broken":
        dissipated = history["surface_energy"][-1] + history["penalty_energy"][-1]
        # What mesh.precracked breaks belongs to the slit, and only slows the series down.
        if (
            run.case["mesh"].get("precracked")
            and "crack" not in run.case
            and "crack_step" in run.case["loading"]
        ):
            dissipated -= history["surface_energy"][0] + history["penalty_energy"][0]
        found["dissipated"] = Estimate(float(dissipated), float(history["strain_energy"][-1]))
    return found


def limit(series: Sequence[Estimate], floor: float) -> Estimate | None:
    """By Aitken's extrapolation of the last three values; None if they do not settle.

    The series is made for changes that halve. The error is the doubt that another ratio casts on
    the distance extrapolated, plus the relative `floor`, for what the series does not vary.
    """
    if len(series) < 3:
        return None
    first, second, last = (estimate.value for estimate in series[-3:])
    before, change = second - first, last - second
    if abs(change) > 0.8 * abs(before) + 2 * floor * abs(last):
        return None
    ratio = float(np.clip(change / before if before else 0, 0.3, 0.7))
    rest = change * ratio / (1 - ratio)
    # A small last change may be luck, so the one before it has a say too.
    doubt = np.hypot(0.75 * (rest - change), change / 3) + max(
        abs(before) / 4 - change * np.sign(before), 0
    )
    return Estimate(last + rest, float(doubt + floor * abs(last) + series[-1].error))
