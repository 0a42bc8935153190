"""The curves of one run, or of several on the same axes."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...problem.physics import built_in_physics
from ..history import own_columns
from ..measured import Curve, probe_named
from ..reader import Run
from ..record import kinematics_of, machine_record, rising
from .figures import figure_of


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
    return None if column is None else (column, rising(run.history[column]))


def _readings(run: Run) -> list[str]:
    """The columns of its physics, but for a drive's, which make the test's own curve."""
    probes = [probe["name"] for probe in run.case.get("probe", ())]
    of_drives = [name for kind in built_in_physics() for name in kind.drive or ()]
    own = own_columns(run.history, probes, kinematics_of(run).components)
    return [name for name in own if name not in of_drives]


def curve_figures(runs: Mapping[str, Run], measured: Curve | None) -> Iterator[tuple[str, Figure]]:
    """`measured` goes with the probe that its displacement's heading names, if any."""
    tests = {name: machine_record(run) for name, run in runs.items()}
    alike = len({test.label for test in tests.values()}) == 1
    load_label = next(iter(tests.values())).label if alike else "t"
    probes = dict.fromkeys(p["name"] for run in runs.values() for p in run.case.get("probe", ()))
    plots = {"reaction": _axes(load_label, "force")}
    plots |= {f"probe_{n}": _axes(probe, "force") for n, probe in enumerate(probes, 1)}
    plots |= {"energies": _axes("t", "energy"), "crack_length": _axes(load_label, "crack length")}
    readings = dict.fromkeys(column for run in runs.values() for column in _readings(run))
    plots |= {f"reading_{n}": _axes("t", column) for n, column in enumerate(readings, 1)}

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
        for n, column in enumerate(readings, 1):
            if column in history:
                lines[f"reading_{n}"] = [(column, history["t"], history[column])]
        for plot, own in lines.items():
            for index, (words, x, y) in enumerate(own):
                style: dict[str, Any] = {"color": f"C{index}", "label": words}
                if len(runs) > 1:
                    dashes = ("-", "--", ":", "-.")[index % 4]
                    style = {"color": f"C{number}", "ls": dashes, "label": f"{name}: {words}"}
                plots[plot].plot(x, y, marker="." if len(x) < 80 else "", **style)
                plots[plot].update_datalim([(0, 0)])

    if measured:
        probe = probe_named(measured["heading"], list(probes))
        plot = f"probe_{list(probes).index(probe) + 1}" if probe else "reaction"
        draw_measured(plots[plot], measured)
    if not any(test.name for test in tests.values()):  # Nothing holds the body.
        del plots["reaction"]
    for plot, axes in plots.items():
        axes.autoscale_view()
        legend(axes)
        yield plot, figure_of(axes)


def draw_measured(axes: Axes, measured: Curve) -> None:
    """An earlier release stored neither the columns' headings nor more than one set."""
    label = f"measured: {measured['file']}"
    if columns := measured.get("columns"):
        label += f", {columns}"
    sets = np.split(np.array(measured["rows"]), measured.get("starts", [])[1:])
    for number, rows in enumerate(sets):
        x, *forces = map(rising, rows.T)
        own = "_child" if number else label
        if len(forces) == 2:
            axes.fill_between(x, forces[0], forces[1], color="0.8", label=own, zorder=0)
        else:
            axes.plot(x, forces[0], color="black", linewidth=0.8, label=own, zorder=0)
