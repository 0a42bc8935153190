"""A run's curve, in the terms of the measured one."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...results.measured import probe_named
from ...results.reader import Run
from ...results.record import machine_record, probe_reading
from ...setup.choice.aims import Griffith
from ..limit import after_growth
from .polyline import least_level, rise_of, rounded_off

# The relative scatter of a curve from one adapted mesh to the next.
_SCATTER = 0.003
# From one run of a series to the next, the error of the stiffness falls by about this ratio.
_RATIO = 0.55
_ENOUGH_POINTS = 100
# Parts of the peak.
_FALLEN, _ROUNDED, _JUMP, _FOOT = 0.03, 0.06, 0.15, 0.2


class Response(NamedTuple):
    """`curve` has rows of displacement and force. Each row of `doubts` is a relative change of
    those two by which the numerics may have it wrong.
    """

    curve: np.ndarray
    doubts: np.ndarray

    @property
    def has_peaked(self) -> bool:
        return least_level(self.curve) < 1 - _FALLEN


def response(run: Run, heading: str) -> Response:
    """`heading` is that of the measured displacement."""
    curve = _curve(run, heading)
    doubts = [(_SCATTER, 0.0), (0.0, _SCATTER), _doubt_of_a_jump(run, curve)]
    if "peak_load_error" in run.summary and least_level(curve) < 1:
        curve, of_the_series = _in_the_limit(run, curve, heading)
        doubts += of_the_series
    while least_level(curve) < 1 and len(curve) < _ENOUGH_POINTS:
        curve = rounded_off(curve)
    return Response(curve, np.array(doubts))


def _in_the_limit(
    run: Run, curve: np.ndarray, heading: str
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """The curve of a run under `accuracy` as its series would end, and the doubts that remain.

    A finite ξ softens the rise and rounds the peak of Griffith's crack, but has next to no effect
    on its fall. So only the first two are corrected. Other curves keep their error as a doubt.
    """
    summary, rise = run.summary, rise_of(curve)
    pilots = [own["folder"] for own in summary["pilots"] if "coarse" not in own["folder"]]
    coarser = rise_of(_curve(Run(run.folder / pilots[-1]), heading)).compliance
    softer = (1 - coarser / rise.compliance) * _RATIO / (1 - _RATIO)
    peak, own_peak = summary["peak_load"], summary["peak_load_of_this_run"]
    error = summary["peak_load_error"] / peak

    xi = float(run.history["xi_max"][0])
    if summary["aim"] != Griffith.words or "peak_load" in after_growth(run, xi):
        error += abs(peak / own_peak - 1)
        return curve, [(error, error), (_SCATTER + abs(softer), 0.0)]
    fall = curve[curve[:, 1].argmax() + 1 :]
    is_past_the_rounding = np.minimum.accumulate(fall[:, 1]) <= max(
        (1 - _ROUNDED) * min(peak, own_peak), fall[:, 1].min()
    )
    sharp_peak = rise.slack + rise.compliance * (1 + softer) * peak, peak
    curve = np.vstack([(rise.slack, 0), sharp_peak, fall[is_past_the_rounding]])
    return curve, [(error, error), (_SCATTER + abs(softer) / 2, 0.0)]


def _doubt_of_a_jump(run: Run, curve: np.ndarray) -> tuple[float, float]:
    """Under given steps, the body broke somewhere within the step after the peak."""
    top = int(curve[:, 1].argmax())
    (before, peak), (after, force) = curve[top], curve[min(top + 1, len(curve) - 1)]
    if "crack_step" in run.case["loading"] or force > (1 - _JUMP) * peak:
        return 0.0, 0.0
    return after / before - 1, after / before - 1


def _curve(run: Run, heading: str) -> np.ndarray:
    record = machine_record(run)
    probe = probe_named(heading, [own["name"] for own in run.case.get("probe", ())])
    reading = probe_reading(run, probe) if probe else None
    if reading is None and record.label == "t" and len(record.force) > 1:
        raise InputError(
            "the test's force has no one displacement to go with it; add a [[probe]] whose name "
            f"is a word of the measured heading {heading!r}"
        )
    curve = np.column_stack([reading[1] if reading else record.displacement, record.force])
    if curve[0, 1] < _FOOT * curve[:, 1].max():
        return curve
    # The steps leave out the rise's start. A gap at a fixture moves that from the origin, by the
    # part of the first step's travel that stores no energy.
    first = {name: column[0] for name, column in run.history.items()}
    tools = dict.fromkeys(own["name"] for own in run.case.get("fixture", ()))
    columns = [f"{tool}_{axis}" for tool in tools for axis in "xyz"]
    work = (
        sum(first.get(f"reaction_{c}", 0) * first.get(f"displacement_{c}", 0) for c in columns) / 2
    )
    idle = 1 - first["strain_energy"] / work if work > first["strain_energy"] and not reading else 0
    return np.vstack([[idle * curve[0, 0], 0], curve])
