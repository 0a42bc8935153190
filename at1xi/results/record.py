"""A run as a testing machine would record it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..problem.expression import evaluate
from ..support.textfile import fold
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
    samples = np.array([[0.3, 0.7, 0.1], [1.9, -2.3, 1.2]])
    samples = samples[:, : 3 if run.case["material"]["kinematics"] == "3d" else 2]
    for number, boundary in enumerate(run.case.get("boundary", ()), 1):
        where = [f"{kind}_{number}" for kind in ("point", "segment", "box") if kind in boundary]
        names = [boundary["name"]] if "name" in boundary else boundary.get("on", where)
        for key in (key for key in boundary if key.startswith("displacement")):
            try:
                values = np.array([evaluate(boundary[key], samples, t, key) for t in history["t"]])
            except InputError:
                continue
            wanted = [fold(f"reaction_{name}{key.removeprefix('displacement')}") for name in names]
            if np.ptp(values[:, 0]) and np.array_equal(*values.T):
                candidates += [(values[:, 0], c) for c in reactions if fold(c) in wanted]
    if (load := run.summary.get("load")) in reactions:
        candidates, reactions = [c for c in candidates if c[1] == load], [load]
    elif load == "crack_pressure":
        candidates = []
    if not candidates and load not in reactions and "crack_volume" in history:
        with suppress(InputError):
            given = run.case["loading"]["crack_pressure"]
            pressure = np.array([evaluate(given, samples, t, "")[0] for t in history["t"]])
            return Record("crack volume", history["crack_volume"], "crack pressure", pressure)
    if not candidates:
        force = max(reactions, key=lambda name: np.abs(history[name]).max(), default="")
        return Record("t", history["t"], force, rising(history.get(force, 0 * history["t"])))
    moved, force = max(candidates, key=lambda c: np.nan_to_num(np.abs(c[0] * history[c[1]])).max())
    return Record("displacement", rising(moved), force, rising(history[force]))
