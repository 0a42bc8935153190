"""Every pair of features runs together and balances its energy, or is refused by name."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from pairs import (
    DIRECTIONS,
    DYNAMICS,
    FATIGUE,
    FEATURES,
    JOINING,
    REFUSED,
    accuracy_runs,
    case_of,
    every_run,
    fatigue_runs,
    paris_runs,
    without_control,
)
from support import ROOT, command_line, run_python

import at1xi
from at1xi.mesh.geometry import signed_volumes
from at1xi.model.laws import SOFTENINGS
from at1xi.setup.choice.plan import chosen
from at1xi.support.parallel import world
from demos.hydrogen import Hydrogen

WITH_HYDROGEN = """
import json, sys, at1xi
from demos.hydrogen import Hydrogen
problem = at1xi.load_case(sys.argv[1], json.loads(sys.argv[2]), physics=[Hydrogen])
at1xi.run(problem, sys.argv[3], resume=True)
"""


def own_physics(case):
    return [Hydrogen] if "hydrogen" in case.settings else []


def run(case, folder, ranks):
    """Forces that rise in steps may overload it."""
    own = own_physics(case)
    if ranks == 1:
        problem = at1xi.load_case(case.name, case.settings, own)
        with suppress(at1xi.OverloadError):
            at1xi.run(problem, folder, resume=True, progress=False)
    else:
        if own:
            arguments = case.name, json.dumps(case.settings), folder
            result = run_python("-c", WITH_HYDROGEN, *arguments, ranks=ranks, cwd=ROOT)
        else:
            result = command_line(*case.arguments(folder), "--resume", ranks=ranks)
        assert result.returncode == 0 or "can carry" in result.stderr, result.stderr
    return at1xi.open_run(folder)


def check_the_motion(finished, options, is_heated):
    """What heat puts in is known only to the run, so there its own balance has to serve."""
    history = finished.history
    energy = history["total_energy"] + history["kinetic_energy"] + history.get("plastic_energy", 0)
    at_play = (energy - history["surface_energy"][0]).max()
    assert finished.summary["status"] in ("completed", "broken") and history["t"][-1] == 1 + 0.6 * (
        {"rigid", "displacement"} <= set(options)
    )
    assert np.ptp(history["surface_energy"]) > 0.002 * at_play
    assert history["kinetic_energy"].max() > 1e-4 * at_play
    assert np.abs(history["energy_error"]).max() < 0.03 * at_play
    if not (is_heated or "hydrogen" in options):
        assert np.ptp(energy - history["external_work"]) < 0.03 * at_play


def work_of_cooling(finished):
    """∫∫ 0.8 tr σ dV dt. Only a sheet's or a solid's stored stress has its whole trace."""
    assert finished.case["material"]["kinematics"] in ("plane_stress", "3d")
    traces = []
    for arrays in map(finished.arrays, finished.steps):
        volumes = np.abs(signed_volumes(arrays["points"][arrays["cells"]]))
        traces.append(volumes @ np.trace(arrays["stress"], axis1=1, axis2=2))
    return np.trapezoid(0.8 * np.array(traces), finished.history["t"])


@pytest.mark.parametrize("options", every_run(), ids=", ".join)
def test_the_work_done_is_the_energy_gained(options, tmp_path):
    case = case_of(options, tmp_path)
    if "resumed" in options:
        run(case.changed({"loading.end": 1 / 6}), tmp_path / "run", ranks=1)
    finished = run(case, tmp_path / "run", ranks=2 if "two ranks" in options else 1)
    history = finished.history
    work = history["external_work"][-1] - history["external_work"][0]
    if DYNAMICS.keys() & options:
        return check_the_motion(finished, options, is_heated="heat.initial" in case.settings)
    if "heat.initial" in case.settings:
        # At a fixed v the strain energy goes as the temperature squared, so as t².
        work = np.trapezoid(2 * history["strain_energy"] / history["t"], history["t"])
    if "plastic" in options:
        assert history["plastic_energy"][-1] > 0.05 * history["strain_energy"].max()
        if "heat.initial" in case.settings:
            work = work_of_cooling(finished)
    energy = history["total_energy"] + history.get("plastic_energy", 0)
    gained = energy[-1] - energy[0]
    dissipated = gained - (history["strain_energy"][-1] - history["strain_energy"][0])
    is_forced = {"traction", "body_force", "crack_pressure"} & set(options)
    may_overload = is_forced and {"crack_step", "gauge"}.isdisjoint(options)
    assert finished.summary["status"] in ["completed", *["overloaded"] * bool(may_overload)]
    assert dissipated > 0.01 * work
    assert gained == pytest.approx(work, rel=0.01)
    assert ("kept" in options) == (history["vertices"][-1] in (5**2, 5**3))


@pytest.mark.parametrize("options", fatigue_runs(), ids=", ".join)
def test_fatigue_adds_up_the_energy_and_grows_the_crack(options, tmp_path):
    """Its source, g ψ⁺, is the strain energy, or with a split a part of that."""
    case, jumps = case_of(options, tmp_path), "jumps" in options
    if jumps:  # Low enough to be borne for a while.
        loads = {k: v for k, v in case.settings.items() if isinstance(v, str) and v.endswith("t")}
        case = case.changed({k: f"0.4*{v}" for k, v in loads.items() if v == "t" or "*t" in v})
    if "resumed" in options:
        early = {"fatigue.cycles": 2} if jumps else {"loading.end": 1 / 6}
        run(case.changed(early), tmp_path / "run", ranks=1)
    finished = run(case, tmp_path / "run", ranks=2 if "two ranks" in options else 1)
    history, arrays = finished.history, finished.arrays()
    corners = arrays["points"][arrays["cells"]]
    volumes = np.abs(signed_volumes(corners))
    if "axisymmetric" in options:
        volumes *= 2 * np.pi * corners[..., 0].mean(axis=1)
    energy, added = history["strain_energy"], volumes @ arrays["fatigue"]
    least = 0.95 if "no split" in options else 0.25
    if jumps:
        is_peak = history["t"] % 1 == 0
        over_cycles = energy[0] + np.trapezoid(energy[is_peak], history["cycles"][is_peak])
        assert least < added / (0.99 * over_cycles) < 1.02
    else:  # A moving tip makes the energy rise in one place as it falls in another.
        assert least < added / energy.max() < 2
    has_grown = history["crack_length"][-1] > 1.01 * history["crack_length"][0]
    assert has_grown or finished.summary["cycles_to_failure"]
    assert finished.summary["status"] in ("completed", "broken")


@pytest.mark.parametrize("options", paris_runs(), ids=", ".join)
def test_paris_law_makes_a_case_that_can_start(options, tmp_path):
    case = case_of([*options, "paris"], tmp_path).changed({"mesh.size": None, "length.xi": None})
    if "star_convex" in options:
        case = case.changed({"length.xi": 0.01, "material.compressive_strength": 50})
    facts = at1xi.check(at1xi.load_case(case.name, case.settings))
    assert facts["steps"] is None and facts["xi"][1] < 0.02


@pytest.mark.parametrize("options", accuracy_runs(), ids=", ".join)
def test_accuracy_makes_a_case_that_can_start(options, tmp_path):
    """Its whole series would take minutes; studies/test_accuracy.py runs some."""
    left_out = {"accuracy": 0.25, "mesh.size": None, "length.xi": None}
    case = case_of([o for o in without_control(options) if o not in FEATURES["mesh"]], tmp_path)
    if "star_convex" in options:
        case = case.changed({"material.strength": 3})
    problem = at1xi.load_case(case.name, case.settings | left_out, own_physics(case))
    whole = replace(chosen(problem, world()).problem, accuracy=None)
    assert whole.aim is None and whole.adapt.h_min < 0.05
    assert at1xi.check(whole)


def test_a_cohesive_solid_resumes_on_other_ranks_but_not_with_another_law(tmp_path, monkeypatch):
    """Its stored energy is not quite that which two ranks find, by their quadrature."""
    options = "3d", "cohesive", "fixed", "crack_pressure", "step", "corrected"
    case = case_of(options, tmp_path)
    run(case.changed({"loading.end": 1 / 12}), tmp_path / "run", ranks=1)
    resumed = run(case.changed({"loading.end": 1 / 8}), tmp_path / "run", ranks=2)
    assert resumed.history["t"] == pytest.approx([1 / 24, 1 / 12, 1 / 8])
    monkeypatch.setitem(SOFTENINGS, "linear", SOFTENINGS["cornelissen"])
    with pytest.raises(at1xi.InputError, match="other energies"):
        run(case, tmp_path / "run", ranks=1)


@pytest.mark.parametrize(("pair", "words"), REFUSED.items(), ids=str)
def test_a_pair_that_cannot_work_is_refused_by_name(pair, words, tmp_path):
    options = [next((o for o in own if o in pair), next(iter(own))) for own in FEATURES.values()]
    if "gauge" in pair:
        options = [*without_control(options), "gauge"]
    elif {"jumps", "paris"} & set(pair) and FEATURES["control"].keys().isdisjoint(pair):
        options = without_control(options)
    joining = [
        name
        for name in (*JOINING, *DYNAMICS, *FATIGUE, *DIRECTIONS, "paris", "plastic", "mixed")
        if name in pair
    ]
    case = case_of([*options, *joining], tmp_path)
    with pytest.raises(at1xi.InputError, match=words):
        run(case, tmp_path / "run", ranks=1)
    assert not (tmp_path / "run").exists()
