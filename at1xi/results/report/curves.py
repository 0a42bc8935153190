"""The curves of one run, or of several on the same axes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError
from ...problem.expression import evaluate
from ...support.textfile import fold
from ..history import reaction_columns
from ..measured import Measured
from ..reader import Run
from .figures import figure_of


class Record(NamedTuple):
    """What a testing machine would record: the loaded boundary's displacement and force."""

    label: str
    displacement: np.ndarray
    name: str
    force: np.ndarray


def _rising(values: np.ndarray) -> np.ndarray:
    """With the sign that makes its largest magnitude positive."""
    return np.asarray(values * (np.sign(values[np.nan_to_num(np.abs(values)).argmax()]) or 1))


def machine_record(run: Run) -> Record:
    """Of the boundaries whose load varies, the one that does the most work; failing that, t."""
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
    if not candidates and "crack_volume" in history:
        with suppress(InputError):
            given = run.case["loading"]["crack_pressure"]
            pressure = np.array([evaluate(given, samples, t, "")[0] for t in history["t"]])
            return Record("crack volume", history["crack_volume"], "crack pressure", pressure)
    if not candidates:
        force = max(reactions, key=lambda name: np.abs(history[name]).max(), default="")
        return Record("t", history["t"], force, _rising(history.get(force, 0 * history["t"])))
    moved, force = max(candidates, key=lambda c: np.nan_to_num(np.abs(c[0] * history[c[1]])).max())
    return Record("displacement", _rising(moved), force, _rising(history[force]))


def _axes(xlabel: str, ylabel: str) -> Axes:
    axes = Figure(figsize=(7, 4.6)).add_axes((0.13, 0.12, 0.83, 0.83))
    axes.set_xlabel(xlabel, parse_math=False)
    axes.set_ylabel(ylabel)
    axes.grid(alpha=0.3)
    axes.ticklabel_format(scilimits=(-2, 4))
    return axes


def legend(axes: Axes, **place: Any) -> None:
    # Given explicitly and not parsed, so that a user's "_name" or "$" is shown as it is.
    drawn = [*axes.lines, *axes.collections]
    shown = [artist for artist in drawn if not str(artist.get_label()).startswith("_child")]
    if not shown:
        return
    box = axes.legend(shown, [str(a.get_label()) for a in shown], fontsize="small", **place)
    for text in box.get_texts():
        text.set_parse_math(False)


def _probe_reading(run: Run, name: str) -> tuple[str, np.ndarray] | None:
    """The component along the gauge, or else the one that moves most."""
    own = [column for column in run.history if re.fullmatch(rf"{re.escape(name)}(_[xyz])?", column)]
    for probe in run.case.get("probe", ()):
        span = np.subtract(probe["at"], probe.get("minus", probe["at"]))
        if probe["name"] == name and len(own) > 1 and span.any():
            own = [own[np.abs(span).argmax()]]
    column = max(own, key=lambda column: np.abs(run.history[column]).max(), default=None)
    return None if column is None else (column, _rising(run.history[column]))


def curve_figures(
    runs: Mapping[str, Run], measured: Measured | None
) -> Iterator[tuple[str, Figure]]:
    """`measured` goes with the probe that its first column's heading names, if any."""
    tests = {name: machine_record(run) for name, run in runs.items()}
    alike = len({test.label for test in tests.values()}) == 1
    load_label = next(iter(tests.values())).label if alike else "t"
    probes = dict.fromkeys(p["name"] for run in runs.values() for p in run.case.get("probe", ()))
    plots = {"reaction": _axes(load_label, "force")}
    plots |= {f"probe_{n}": _axes(probe, "force") for n, probe in enumerate(probes, 1)}
    plots |= {"energies": _axes("t", "energy"), "crack_length": _axes(load_label, "crack length")}

    for number, (name, run) in enumerate(runs.items()):
        history, test = run.history, tests[name]
        load, force = (
            test.displacement if alike else history["t"],
            test.name.removeprefix("reaction_"),
        )
        energies = ("strain_energy", "surface_energy", "total_energy", "external_work")
        lines = {
            "reaction": [(force, load, test.force)],
            "energies": [(column, history["t"], history[column]) for column in energies],
            "crack_length": [("crack_length", load, history["crack_length"])],
        }
        for n, probe in enumerate(probes, 1):
            if reading := _probe_reading(run, probe):
                lines[f"probe_{n}"] = [(f"{force} against {reading[0]}", reading[1], test.force)]
        for plot, own in lines.items():
            for index, (words, x, y) in enumerate(own):
                style: dict[str, Any] = {"color": f"C{index}", "label": words}
                if len(runs) > 1:
                    dashes = ("-", "--", ":", "-.")[index % 4]
                    style = {"color": f"C{number}", "ls": dashes, "label": f"{name}: {words}"}
                plots[plot].plot(x, y, marker="." if len(x) < 80 else "", **style)
                plots[plot].update_datalim([(0, 0)])

    if measured:
        heading = fold(measured["heading"])
        named = [
            f"probe_{n}"
            for n, probe in enumerate(probes, 1)
            if re.search(rf"(?<![^\W_]){re.escape(fold(probe))}(?![^\W_])", heading)
        ]
        draw_measured(plots[named[0] if named else "reaction"], measured)
    if not any(test.name for test in tests.values()):  # Nothing holds the body.
        del plots["reaction"]
    for plot, axes in plots.items():
        axes.autoscale_view()
        legend(axes)
        yield plot, figure_of(axes)


def draw_measured(axes: Axes, measured: Measured) -> None:
    x, *forces = map(_rising, np.transpose(measured["rows"]))
    label = f"measured: {measured['file']}"
    if len(forces) == 2:
        axes.fill_between(x, forces[0], forces[1], color="0.8", label=label, zorder=0)
    else:
        axes.plot(x, forces[0], color="black", linewidth=0.8, label=label, zorder=0)
