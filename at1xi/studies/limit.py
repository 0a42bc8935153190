"""What a run has reached, and the limit of a series in which every error about halves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..results.history import reaction_columns
from ..results.reader import Run
from ..results.record import kinematics_of

QUANTITIES = ("peak_load", "peak_reaction", "peak_t", "dissipated")
# A peak counts as passed once the curve has fallen by this part of it.
_FALLEN = 0.03
PAST_THE_PEAK = 0.96
# The weight of the ratio that three values show, beside the one that such series usually have.
_TRUST = 0.4
# In ξ. A peak at the onset comes within less growth than this.
_FAR = 6
# Doubling the cells lowers a peak by up to this part where the corrected toughness suits them.
_USUAL_FALL = 0.015


class Estimate(NamedTuple):
    value: float
    error: float


class Habit(NamedTuple):
    """How a kind of series behaves. Its error falls by about `ratio` from run to run.

    `scatter` is the values' luck with their meshes, and `offset` the error that all runs share.
    `offset_once_grown` takes its place once the crack has grown far. All are relative.
    """

    ratio: float
    scatter: float
    offset: float = 0.0
    offset_once_grown: float = 0.0


def _force(run: Run) -> np.ndarray:
    """The test's own."""
    load = run.summary.get("load")
    return np.asarray(np.abs(run.history[load])) if load else _largest_reaction(run)


def _largest_reaction(run: Run) -> np.ndarray:
    forces = (np.abs(run.history[name]) for name in reaction_columns(run.history))
    return np.asarray(max(forces, key=np.max, default=0 * run.history["t"]))


def reached(run: Run) -> dict[str, Estimate]:
    """Each with what the run's own steps leave open."""
    history, status, found = run.history, run.summary["status"], {}
    if not history:
        return {}
    t, force = history["t"], _force(run)
    for name, own in {"peak_load": force, "peak_reaction": _largest_reaction(run)}.items():
        if own[own.argmax() :].min() < (1 - _FALLEN) * own.max() or status == "overloaded":
            found[name] = Estimate(float(own.max()), 0.0)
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
        # The last shred of the ligament takes about the strain energy that is left.
        left = float(history["strain_energy"][-1])
        found["dissipated"] = Estimate(float(dissipated) + left, left / 2)
    return found


def lasting_part_of_the_peak(run: Run, length_in_xi: float) -> float:
    """The force's highest mean over that much growth, over its peak; 1 if the crack grew less."""
    force, grown = _force(run), np.maximum.accumulate(run.history["crack_length"])
    places, spacing = np.linspace(grown[0], grown[-1], 2000, retstep=True)
    window = length_in_xi * run.history["xi_max"][0]
    if grown[-1] - grown[0] <= window:
        return 1.0
    count = max(int(window / spacing), 1)
    means = np.convolve(np.interp(places, grown, force), np.ones(count) / count, "valid")
    return float(means.max() / force.max())


def known_at_peak(run: Run) -> set[str]:
    """The quantities that the run would have given too, had it stopped just past its peak."""
    force = _force(run)
    rising = force[: force.argmax() + 1]
    if np.any(rising < (1 - _FALLEN / 2) * np.maximum.accumulate(rising)):
        return set()  # It might have stopped at an earlier, lower peak.
    peaks = {
        "peak_load": force,
        "peak_reaction": _largest_reaction(run),
        "peak_t": run.history["t"],
    }
    # Two grips may tie, to within what a step leaves open.
    return {name for name, own in peaks.items() if own[force.argmax()] >= (1 - 1e-6) * own.max()}


def after_growth(run: Run, xi: float) -> set[str]:
    """The quantities that come only once the crack has grown far, as t does to a snap-back."""
    history = run.history
    # In 3D or a ring the history has an area, and any growth that matters is a large part of it.
    is_area = not kinematics_of(run).has_thickness
    length = history["crack_length"]
    is_far = length - length[0] > (2 * length[0] if is_area else _FAR * xi)
    peaks = {"peak_load": _force(run), "peak_reaction": _largest_reaction(run)}
    peaks["peak_t"] = history["t"]
    return {"dissipated", *(name for name, own in peaks.items() if is_far[own.argmax()])}


def limit(series: Sequence[Estimate], habit: Habit) -> Estimate | None:
    """Of the geometric series that fits the last three values best; None if they do not settle."""
    if len(series) < 3:
        return None
    values = np.array([estimate.value for estimate in series[-3:]])
    before, change = np.diff(values)
    scatter, offset = habit.scatter * abs(values[-1]), habit.offset * abs(values[-1])
    if abs(change) > 0.8 * abs(before) + 2 * scatter + offset:
        return None

    def fit(ratio: float) -> tuple[float, float]:
        terms = ratio ** np.arange(3)
        slope, end = np.polyfit(terms, values, 1)
        return float(end), float(np.abs(end + slope * terms - values).max())

    # Changes within the scatter say nothing of their ratio.
    weight = before**2 / (before**2 + (4 * scatter) ** 2 or 1)
    seen = np.clip(weight * change / (before or 1) + (1 - weight) * habit.ratio, 0.3, 0.7)
    value, misfit = fit(_TRUST * seen + (1 - _TRUST) * habit.ratio)
    doubt = np.hypot(fit(seen)[0] - value, (value - values[-1]) / 5)
    unforeseen = max(abs(change) - 0.7 * abs(before), 0)
    own = doubt + misfit + unforeseen
    return Estimate(value, float(np.linalg.norm([own + series[-1].error, scatter, offset])))


def row_excess(fine: float, coarse: float) -> float:
    """The part by which a peak is too high, from the same run with cells of twice the size.

    The corrected toughness allows for a broken row of the usual width. Where a crack starts along
    an edge of the base mesh, with like cells on both sides, it may break two rows. That error goes
    with h / ξ, so every run of a sharp series has it, and the coarse run has it twice.
    """
    rise = coarse / fine - 1
    return rise - float(np.clip(rise, -_USUAL_FALL, 0))
