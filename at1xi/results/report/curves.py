"""The curves of one run, or of several on the same axes."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...problem import flow, life
from ...problem.physics import built_in_physics
from ...solver.step import LOAD_FACTOR
from ..history import own_columns
from ..measured import Curve, probe_named
from ..reader import Run
from ..record import kinematics_of, machine_record, probe_reading, rising
from .chart import Chart, Line
from .growth import counts_cycles, growth_charts
from .labels import Labels
from .resistance import flows, resistance_charts

_ENERGIES = ("strain_energy", "surface_energy", "total_energy", "external_work")
# Of a body with inertia.
_KINETIC, _COUNT = "kinetic_energy", "time_steps"


def _readings(run: Run) -> list[str]:
    """The columns of its physics, but for a drive's, which make the test's own curve."""
    probes = [probe["name"] for probe in run.case.get("probe", ())]
    of_drives = [name for kind in built_in_physics() for name in kind.drive or ()]
    own = own_columns(run.history, probes, kinematics_of(run).components)
    of_motion = (_KINETIC, _COUNT) if _moves(run) else ()
    of_life = (*life.COLUMNS, LOAD_FACTOR) if counts_cycles(run) else ()
    of_flow = (flow.WORK, flow.J, flow.GROWTH) if flows(run) else ()
    return [name for name in own if name not in (*of_drives, *of_motion, *of_life, *of_flow)]


def _jumps(run: Run) -> bool:
    """Whether its t is the count of cycles."""
    return counts_cycles(run) and LOAD_FACTOR in run.history


def _rows(run: Run) -> np.ndarray:
    """Those to plot. A step under a cycle's least load shows as that under its largest."""
    rows = np.arange(len(run.history["t"]))
    return rows - (run.history["t"] % 1 != 0) if _jumps(run) else rows


def _moves(run: Run) -> bool:
    return "wave_speeds" in run.summary


def curve_charts(runs: Mapping[str, Run], measured: Curve | None) -> dict[str, Chart]:
    """`measured` goes with the probe that its displacement's heading names, if any."""
    tests, labelled = (
        {name: machine_record(run) for name, run in runs.items()},
        Labels(*runs.values()),
    )
    first = next(iter(tests.values()))
    alike = all(test.label == first.label for test in tests.values())
    # Waves make a force swing, and it reads better against time. A measured curve has none.
    alike &= bool(measured) or not any(map(_moves, runs.values()))
    alike &= not any(map(_jumps, runs.values()))
    t_label = "cycles" if all(map(_jumps, runs.values())) else "t"
    load_label = labelled(first.label) if alike else t_label
    # A physics' drive, such as a pressure, is no force.
    is_force = all(test.name.startswith("reaction_") for test in tests.values())
    force_label = labelled("force") if is_force or not alike else first.name
    probes = dict.fromkeys(p["name"] for run in runs.values() for p in run.case.get("probe", ()))
    readings = dict.fromkeys(column for run in runs.values() for column in _readings(run))

    charts = growth_charts(runs) | {"reaction": Chart(load_label, force_label)}
    for n, probe in enumerate(probes, 1):
        charts[f"probe_{n}"] = Chart(labelled(probe, "length"), force_label)
    charts |= resistance_charts(runs)
    charts["energies"] = Chart(t_label, labelled("energy"))
    charts["crack_length"] = Chart(load_label, labelled("crack length"))
    charts |= {f"reading_{n}": Chart("t", column) for n, column in enumerate(readings, 1)}

    for number, (name, run) in enumerate(runs.items()):
        history, test = run.history, tests[name]
        load, force = (
            test.displacement if alike else history["t"],
            test.name.removeprefix("reaction_"),
        )
        lines = {
            "reaction": [(force, load, test.force)],
            "energies": [(column, history["t"], history[column]) for column in _ENERGIES],
            "crack_length": [("crack_length", load, history["crack_length"])],
        }
        if flows(run):
            lines["energies"].append((flow.WORK, history["t"], history[flow.WORK]))
        if _moves(run):
            lines["energies"].append((_KINETIC, history["t"], history[_KINETIC]))
        for n, probe in enumerate(probes, 1):
            if reading := probe_reading(run, probe):
                lines[f"probe_{n}"] = [(f"{force} against {reading[0]}", reading[1], test.force)]
        for n, column in enumerate(readings, 1):
            if column in history:
                lines[f"reading_{n}"] = [(column, history["t"], history[column])]
        for chart, own in lines.items():
            for index, (words, *values) in enumerate(own):
                x, y = (np.asarray(column)[_rows(run)] for column in values)
                if len(runs) == 1:
                    line = Line(words, x, y, f"C{index}")
                else:
                    label = f"{name}: {words}" if len(own) > 1 else name
                    line = Line(label, x, y, f"C{number}", dashes=index + number // 10)
                charts[chart].lines.append(line)

    if measured:
        probe = probe_named(measured["heading"], list(probes))
        chart = f"probe_{list(probes).index(probe) + 1}" if probe else "reaction"
        charts[chart].lines[:0] = measured_lines(measured)
    if not any(test.name for test in tests.values()):  # Nothing holds the body.
        del charts["reaction"]
    return charts


def measured_lines(measured: Curve) -> Iterator[Line]:
    """An earlier release stored neither the columns' headings nor more than one set."""
    label = f"measured: {measured['file']}"
    if columns := measured.get("columns"):
        label += f", {columns}"
    sets = np.split(np.array(measured["rows"]), measured.get("starts", [])[1:])
    for number, rows in enumerate(sets):
        x, *forces = map(rising, rows.T)
        own = "" if number else label
        if len(forces) == 2:
            yield Line(own, x, forces[0], "0.8", upper=forces[1])
        else:
            yield Line(own, x, forces[0], "black", is_thin=True)
