"""A run as a testing machine would record it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.kinematics import BY_COMPONENTS, KINEMATICS, Kinematics
from ..problem.expression import evaluate
from ..problem.physics import built_in_physics
from ..solver.step import LOAD_FACTOR
from ..support.hdf5 import DamagedFile
from ..support.textfile import fold
from . import checkpoint
from .history import reaction_columns
from .reader import Run


class Record(NamedTuple):
    """What a testing machine would record: the loaded boundary's displacement and force."""

    label: str
    displacement: np.ndarray
    name: str
    force: np.ndarray


def rising(values: np.ndarray) -> np.ndarray:
    """With the sign that makes its largest magnitude positive."""
    return np.asarray(values * (np.sign(values[np.nan_to_num(np.abs(values)).argmax()]) or 1))


def probe_reading(run: Run, name: str) -> tuple[str, np.ndarray] | None:
    """The component along the gauge, or else the one that moves most."""
    own = [column for column in run.history if re.fullmatch(rf"{re.escape(name)}(_[xyz])?", column)]
    for probe in run.case.get("probe", ()):
        span = np.subtract(probe["at"], probe.get("minus", probe["at"]))
        if probe["name"] == name and len(own) > 1 and span.any():
            own = [own[np.abs(span).argmax()]]
    column = max(own, key=lambda column: np.abs(run.history[column]).max(), default=None)
    return None if column is None else (column, rising(run.history[column]))


def without_K(tip: Mapping[str, Any]) -> str:
    """An entry of the summary's `tips_without_K`, as a sentence."""
    which = f"The tip at ({tip['x']:g}, {tip['y']:g})" if "x" in tip else "The crack"
    return f"{which} has no K, as {tip['reason']}."


def kinematics_of(run: Run) -> Kinematics:
    """An elasticity of the user's own is not in the case, but shows in the stored fields."""
    name = run.case["material"]["kinematics"]
    if name in KINEMATICS:
        return KINEMATICS[name]
    for number in run.steps:
        with suppress(DamagedFile):
            return BY_COMPONENTS[checkpoint.read(run.folder, number, lazily=True).components]
    return Kinematics()


def _loads_t(run: Run) -> np.ndarray:
    has_factor = "gauge" in run.case["loading"] or "cycles" in run.summary
    return run.history[LOAD_FACTOR if has_factor and LOAD_FACTOR in run.history else "t"]


def _by_drive(run: Run, samples: np.ndarray) -> tuple[str, Record] | None:
    """A physics' force against its stroke, with that force's column."""
    for kind in built_in_physics():
        if kind.drive and kind.drive.force in run.case["loading"]:
            force, stroke = kind.drive
            # From the case, as an earlier release's history lacks the force.
            with suppress(InputError):
                given = run.case["loading"][force]
                values = np.array([evaluate(given, samples, t, "")[0] for t in _loads_t(run)])
                label, name = stroke.replace("_", " "), force.replace("_", " ")
                return force, Record(label, run.history[stroke], name, values)
    return None


def machine_record(run: Run) -> Record:
    """The test's force against its boundary's displacement; failing that, against t.

    Where the summary names no reaction, it is that of the boundary which does the most work.
    """
    history, candidates = run.history, []
    reactions = reaction_columns(history)
    for name in (name for name in history if name.startswith("displacement_")):
        force = "reaction_" + name.removeprefix("displacement_")
        if np.ptp(history[force]) > 1e-6 * np.abs(history[force]).max() or len(history["t"]) == 1:
            candidates.append((history[name], force))
    # Any two points: a displacement that differs between them is not a grip's.
    samples = np.array([[0.3, 0.7, 0.1], [1.9, -2.3, 1.2]])[:, : kinematics_of(run).dimension]
    for number, boundary in enumerate(run.case.get("boundary", ()), 1):
        where = [f"{kind}_{number}" for kind in ("point", "segment", "box") if kind in boundary]
        names = [boundary["name"]] if "name" in boundary else boundary.get("on", where)
        for key in (key for key in boundary if key.startswith("displacement")):
            try:
                values = np.array([evaluate(boundary[key], samples, t, key) for t in _loads_t(run)])
            except InputError:
                continue
            wanted = [fold(f"reaction_{name}{key.removeprefix('displacement')}") for name in names]
            if np.ptp(values[:, 0]) and np.array_equal(*values.T):
                candidates += [(values[:, 0], c) for c in reactions if fold(c) in wanted]
    if (load := run.summary.get("load")) in reactions:
        candidates, reactions = [c for c in candidates if c[1] == load], [load]
    elif (driven := _by_drive(run, samples)) and (load == driven[0] or not candidates):
        return driven[1]
    elif load not in ("t", LOAD_FACTOR, None):
        candidates = []
    if not candidates:
        force = max(reactions, key=lambda name: np.abs(history[name]).max(), default="")
        return Record("t", history["t"], force, rising(history.get(force, 0 * history["t"])))
    moved, force = max(candidates, key=lambda c: np.nan_to_num(np.abs(c[0] * history[c[1]])).max())
    return Record("displacement", rising(moved), force, rising(history[force]))
