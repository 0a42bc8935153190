"""Fits of a bar that is elastic up to √(3 Gc μ / 8ξ), and then breaks at once."""

import json
import os

import numpy as np
import pytest
from support import FIXTURES, command_line

import at1xi
from at1xi.cli import main
from at1xi.studies.fitting.response import response
from tests.benchmarks.verification import handbook

BAR = str(FIXTURES / "sheared-bar.toml")
TRUTH = {"material.shear_modulus": 210, "material.toughness": 0.45}


@pytest.fixture
def measured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modulus, toughness = TRUTH.values()
    strength = np.sqrt(3 * toughness * modulus / 0.8)
    strain = strength / modulus
    curve = np.array([(0, 0), (strain, 0.1 * strength), (1.0001 * strain, 0), (1.2 * strain, 0)])
    # As a machine in compression logs it.
    handbook.write(tmp_path / "test.csv", -handbook.as_recorded(curve, 0.01, 1, slack=0.02))
    return tmp_path / "test.csv"


def test_a_fit_on_two_ranks_is_carried_on_with_its_runs(measured, capsys):
    words = ["fit", BAR, "-o", "out", "--set", f"output.measured={measured}"]
    words += [word for key in TRUTH for word in ("--vary", key)]
    result = command_line(*words, "--compliance", 0, "--max-runs", 1, ranks=2)
    assert result.returncode == 3 and "still changing after 1 runs" in result.stderr
    assert json.loads((measured.parent / "out/fit.json").read_text())["converged"] is False

    assert main([*words, "--compliance", "0"]) == 0
    found = json.loads((measured.parent / "out/fit.json").read_text())
    for key, truth in TRUTH.items():
        assert abs(found[key]["value"] - truth) < found[key]["error"] < 0.04 * truth
    assert found["slack"]["value"] == pytest.approx(0.02, rel=0.05)
    assert len(found["runs"]) == 2 and found["warnings"] == []
    assert at1xi.open_run("out/run-1").summary["ranks"] == 2
    assert {"fit.png", "fit.pdf", "report.html"} <= set(os.listdir("out"))

    # In a bar that is linear up to its break, a soft machine is just like a soft material.
    assert main(words) == 0
    assert "cannot tell material.shear_modulus from the machine's" in capsys.readouterr().err
    assert main([*words, "--set", "material.toughness=2"]) == 2
    assert "a case that differs" in capsys.readouterr().err


def test_a_first_run_that_ends_before_its_peak_is_made_longer(measured):
    problem = at1xi.load_case(BAR, {"output.measured": measured, "loading.end": 0.1})
    guesses = {"material.shear_modulus": 150, "material.toughness": 0.9}
    found = at1xi.fit(problem, guesses, "out", compliance=0, progress=False)
    assert "ends before its force falls" in found["runs"][0]["message"]
    assert {key: found[key]["value"] for key in TRUTH} == pytest.approx(TRUTH, rel=0.02)


def test_a_gap_at_a_fixture_is_not_taken_for_softness(tmp_path):
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.25, structured=True),
        material=at1xi.Material(
            kinematics="plane_stress", youngs_modulus=100, poisson_ratio=0, toughness=1e6
        ),
        length=at1xi.Length("fixed", xi=0.1),
        boundaries=[at1xi.Boundary("bottom", displacement=0)],
        fixtures=[
            at1xi.Fixture("platen", "plane", point=(0, 1.02), normal=(0, -1), displacement_y="-t")
        ],
        loading=at1xi.Loading(times=[0.03, 0.04]),
        output=at1xi.Output(figures=False),
    )
    curve = response(at1xi.run(problem, tmp_path, progress=False), "travel").curve
    assert curve == pytest.approx(np.array([(0.02, 0), (0.03, 1), (0.04, 2)]), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["material.tougness"], "Did you mean 'toughness'"),
        (["parameters.widht"], "Did you mean 'width'"),
        (["material.strength"], "the case has no key 'strength'"),
        (["material.law"], "is not a number"),
        (["material.toughness=1,2"], "give the key alone"),
        (["material.toughness", "--vary", "material.toughness"], "given twice"),
        (["boundary.0.displacement"], "a first guess of 0"),
        (["material.toughness", "--compliance", "5"], "compliance: must be at least 0 and below"),
        (["material.toughness", "--set", "output.measured="], "output.measured"),
        (["material.toughness", "--set", "output.measured={rising}"], "has no peak"),
    ],
)
def test_bad_input_is_refused_before_any_run(measured, capsys, arguments, words):
    rising = measured.with_name("rising.csv")
    handbook.write(rising, np.linspace((0, 0), (1, 2), 50))
    arguments = [word.format(rising=rising) for word in arguments]
    assert main(["fit", BAR, "--set", f"output.measured={measured}", "--vary", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert not os.path.exists("runs")
