"""Inputs that invite a wrong answer. Each gives the right one, or says what is the matter.

An entry of an expected.json passes with its `value`, with a refusal that has the word `or_refuse`,
or with a warning that has the word `or_warn`. A case's entry names the value's source. The meshes
are under a uniform stress, so their energy is σ² V / 2E, summed over the regions.
"""

import json

import numpy as np
import pytest
from support import FIXTURES, fixture_case, run_python

import at1xi
from at1xi.cli import main


def entries(kind):
    expected = json.loads((FIXTURES / kind / "expected.json").read_text())
    return [pytest.param(f"{kind}/{name}", own, id=name) for name, own in expected.items()]


def run(name, folder, settings=None, **options):
    problem = fixture_case(name, {"output.figures": False} | (settings or {}))
    return at1xi.run(problem, folder, progress=False, **options)


def says(word, text):
    return word is not None and word.lower() in text.lower()


@pytest.mark.parametrize(("name", "right"), [*entries("meshes"), *entries("cases")])
def test_the_right_value_or_the_cause(name, right, tmp_path):
    try:
        finished = run(name, tmp_path / "run")
    except at1xi.InputError as refusal:
        assert says(right.get("or_refuse"), str(refusal).replace(str(FIXTURES / name), ""))
        return
    if not says(right.get("or_warn"), " ".join(finished.summary["warnings"])):
        values = finished.history[right["column"]]
        value = values[-1] if right["pick"] == "last" else np.abs(values).max()
        assert abs(value) == pytest.approx(right["value"], rel=right["tolerance"])
        assert finished.summary["status"] == right.get("status", finished.summary["status"])


@pytest.mark.parametrize(("name", "right"), entries("measured"))
def test_the_peak_of_a_testing_machines_file(name, right, tmp_path):
    assert run(name, tmp_path).summary["measured_peak"] == pytest.approx(right["measured_peak"])


def test_a_curve_in_other_units_is_pointed_out_and_can_be_scaled(tmp_path):
    with pytest.warns(at1xi.At1xiWarning, match=r"\(kN\).*force_scale by 1000"):
        plain = run("measured/kilonewtons", tmp_path / "a").summary
    scaled = run("measured/kilonewtons", tmp_path / "b", {"output.measured.force_scale": 1000})
    assert scaled.summary["measured_peak"][1] == pytest.approx(1000 * plain["measured_peak"][1])
    assert not scaled.summary["warnings"]
    with pytest.warns(at1xi.At1xiWarning, match="displacement_scale by 0.001.*force_scale by 1000"):
        run("measured/kilonewtons", tmp_path / "c", {"output.measured.displacement_scale": 1000})


@pytest.mark.parametrize(
    ("name", "exact"), [("locking-plane", 0.16689), ("second-order-abaqus", 201.2)]
)
def test_the_estimate_of_too_much_stiffness(name, exact, tmp_path):
    finished = run(f"cases/{name}", tmp_path, {"solver.element": "linear"})
    (words,) = (words for words in finished.summary["warnings"] if "too stiff" in words)
    said = float(words.partition("about ")[2].partition("%")[0]) / 100
    assert said == pytest.approx(exact / finished.history["strain_energy"][-1] - 1, rel=0.1)


def test_the_tests_force_is_the_moving_grips_and_not_a_guides(tmp_path, capsys):
    case = FIXTURES / "cases/peak-of-wrong-force/case.toml"
    assert main(["run", str(case), "-o", str(tmp_path / "a")]) == 0
    assert "peak reaction_top_x 0.4" in capsys.readouterr().out
    summary = at1xi.open_run(tmp_path / "a").summary
    assert summary["peak_load"] == pytest.approx(40 * 0.01)  # μ γ times the width
    assert summary["peak_reaction"] > 1 and "reached its end" in summary["ended_by"]

    named = run("cases/peak-of-wrong-force", tmp_path / "b", {"output.load": "reaction_left_y"})
    assert named.summary["peak_load"] == pytest.approx(summary["peak_reaction"])
    with pytest.raises(at1xi.InputError, match="Did you mean 'reaction_top_x'"):
        run("cases/peak-of-wrong-force", tmp_path / "c", {"output.load": "reaction_tpo_x"})


def test_conduction_remembers_the_times_between_the_steps(tmp_path):
    run("cases/resume-other-heating", tmp_path)
    later = {"loading.times": [10, 11], "boundary.0.temperature": [[0, 20], [0.1, 520]]}
    with pytest.raises(at1xi.InputError, match="cannot resume.*temperature"):
        run("cases/resume-other-heating", tmp_path, later, resume=True)
    later["boundary.0.temperature"] = [[0, 20], [10, 520], [11, 20]]
    assert run("cases/resume-other-heating", tmp_path, later, resume=True).summary["final_t"] == 11


def test_one_thread_though_numpy_was_imported_first():
    script = (
        "import os; [os.environ.pop(n) for n in list(os.environ) if 'THREAD' in n]\n"
        "import numpy, at1xi, threadpoolctl\n"
        "print({pool['num_threads'] for pool in threadpoolctl.threadpool_info()})"
    )
    assert run_python("-c", script).stdout.strip() == "{1}"
