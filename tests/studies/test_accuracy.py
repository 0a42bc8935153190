"""Cases that leave their numerics to at1xi."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from support import command_line

import at1xi
from at1xi import Boundary
from at1xi.setup.choice.plan import chosen
from at1xi.studies.limit import Habit, lasting_part_of_the_peak
from at1xi.studies.trend import trend
from at1xi.support.parallel import world

NO_FIGURES = {"output.figures": False}
# Of ring-cracked-bar, by quartic elements around a sharp crack (verification/standard_truth.py).
RING = 1415.2


def choices(name, settings=None):
    draft = chosen(at1xi.load_case(name, settings), world())
    return {choice.key: choice.value for choice in draft.choices}, draft.problem


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring") / "run"
    result = command_line("run", "ring-cracked-bar", "-o", folder)
    assert result.returncode == 0, result.stderr
    return at1xi.open_run(folder), result


def test_griffiths_load_is_within_the_bar_and_the_bar_within_the_accuracy(ring):
    run, result = ring
    summary = run.summary
    assert abs(summary["peak_load"] - RING) < summary["peak_load_error"] < 0.03 * RING
    assert summary["peak_load_of_this_run"] == run.history["reaction_grip_y"].max()
    assert (result.stderr, summary["warnings"]) == ("", [])
    assert f"{summary['peak_load']:.5g} ± " in result.stdout


def test_each_choice_is_printed_with_its_reason_and_stored(ring):
    run, result = ring
    stored = at1xi.load_case(run.folder / "case.toml")
    for key in ("length.xi", "adapt.h_min", "loading.crack_step", "loading.end", "mesh.size"):
        section, name = key.split(".")
        printed = re.search(rf"^  {key} = (\S+): \S+ \w+", result.stdout, re.MULTILINE)
        assert float(printed[1]) == pytest.approx(getattr(getattr(stored, section), name), rel=1e-5)
    assert stored.mesh.precracked and stored.adapt.correct_toughness


def test_a_finished_run_resumes_to_the_same_answer_and_is_not_replaced_unasked(ring):
    run, problem = ring[0], at1xi.load_case("ring-cracked-bar")
    with pytest.raises(at1xi.InputError, match="resume"):
        at1xi.run(problem, run.folder)
    again = at1xi.run(problem, run.folder, resume=True, progress=False).summary
    for key in ("peak_load", "peak_load_error", "steps"):
        assert again[key] == run.summary[key]


def test_a_users_length_is_kept_with_a_warning_and_an_honest_bar(tmp_path):
    problem = at1xi.load_case("ring-cracked-bar", NO_FIGURES | {"accuracy": 0.03, "length.xi": 0.4})
    with pytest.warns(at1xi.At1xiWarning, match="own settings spoil the accuracy"):
        run = at1xi.run(problem, tmp_path / "run", progress=False)
    assert run.case["length"]["xi"] == 0.4
    assert 0.03 * RING < RING - run.summary["peak_load"] < run.summary["peak_load_error"]


def test_a_later_and_higher_peak_is_not_mixed_into_the_series(tmp_path):
    """The crack runs into a hole, whose far side takes more load than its tip did."""
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(width=3, height=2, holes=[(1, 1, 0.3)], slits=[[(0, 1), (0.5, 1)]]),
        material=at1xi.Material(shear_modulus=1, toughness=1),
        boundaries=[Boundary("bottom", displacement=0), Boundary("top", displacement="t")],
        loading=at1xi.Loading(end=4),
        output=at1xi.Output(figures=False),
        accuracy=0.1,
    )
    with pytest.warns(at1xi.At1xiWarning, match="pilot runs stop at the first peak"):
        run = at1xi.run(problem, tmp_path / "run", progress=False)
    assert run.summary["peak_load"] == run.history["reaction_top"][-1]


def test_converge_does_not_keep_a_xi_that_the_user_never_gave(tmp_path, monkeypatch):
    monkeypatch.setattr("at1xi.studies.series._MOST_RUNS", 3)  # More would take twice as long.
    problem = at1xi.load_case("ring-cracked-bar", NO_FIGURES)
    found = at1xi.converge(problem, tmp_path, accuracy=0.2, progress=False)
    assert found["sharp"]
    assert abs(found["peak_load"]["value"] - RING) < found["peak_load"]["error"]


def test_a_bar_with_a_strength_breaks_at_it(tmp_path):
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(width=10, height=2, thickness=3),
        material=at1xi.Material(shear_modulus=1000, toughness=0.05, strength=10),
        boundaries=[Boundary("left", displacement=0), Boundary("right", force="t")],
        output=at1xi.Output(figures=False),
    )
    summary = at1xi.run(problem, tmp_path / "run", progress=False).summary
    assert abs(summary["peak_load"] - 60) < summary["peak_load_error"] < 0.03 * 60


def test_without_a_crack_or_a_strength_it_asks_for_the_strength():
    with pytest.raises(at1xi.InputError, match="material.strength: is missing.*no crack"):
        choices("open-hole", {"material.strength": None})


def test_the_choices_do_not_depend_on_the_units():
    metres = {"parameters.W": 0.05, "material.youngs_modulus": 3e9, "material.toughness": 350}
    in_mm, in_m = (choices("compact-tension", settings)[0] for settings in ({}, metres))
    for key in ("mesh.size", "length.xi", "adapt.h_min", "loading.crack_step", "loading.end"):
        assert in_mm[key] == pytest.approx(1000 * in_m[key])


def test_what_the_user_says_stays_even_if_it_is_the_default():
    said = {"length.zeta": 9.36, "adapt.correct_toughness": False, "loading.step": 0.01}
    made, problem = choices("compact-tension", said)
    assert made.keys().isdisjoint([*said, "loading.crack_step"])
    assert (problem.length.zeta, problem.adapt.correct_toughness) == (9.36, False)


def test_a_sawn_notch_ends_in_a_crack_whose_tip_is_where_the_drawing_has_it():
    (crack,) = choices("semi-circular-bend")[1].cracks
    assert crack.end == pytest.approx((0, 19), abs=1e-6)
    assert math.dist(crack.start, crack.end) > 0.5


def test_a_strength_too_low_for_at1_takes_the_cohesive_law():
    """Concrete's AT1 length, 3 Gc E / 8 f² = 147, is far more than the beam's depth."""
    concrete = {"material.youngs_modulus": 20000, "material.toughness": 0.113}
    made, _ = choices("single-edge-bend", concrete | {"material.strength": 2.4})
    assert (made["material.law"], made["material.split"]) == ("cohesive", "no_tension")


def test_a_case_that_has_its_numerics_is_left_alone():
    for name in ("tearing", "concrete-beam", "l-panel", "thermal-shock"):
        assert choices(name) == ({}, at1xi.load_case(name))


HABIT = Habit(ratio=0.58, scatter=0.003, offset=0.005)


@pytest.mark.parametrize(("ratio", "count"), [(0.58, 2), (0.35, 4), (0.5, 5), (0.66, 6)])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_enough_of_a_geometric_series_gives_its_limit_whatever_its_ratio(ratio, count, unit):
    value, error = trend([unit * (1 - 0.15 * ratio**n) for n in range(count)], HABIT)
    assert abs(value - unit) < error < 0.03 * unit


def test_a_series_that_does_not_settle_has_an_error_as_wide_as_its_swings():
    assert trend([1, 0.9, 1, 0.9], HABIT).error > 0.05


def test_a_narrow_spike_of_the_force_does_not_last():
    """A triangle of height 0.05 and base 1 adds 0.025 / 8 to a mean over a length of 8."""
    history = {
        "crack_length": np.array([3, 10, 10.5, 11, 20]),
        "force": np.array([1, 1, 1.05, 1, 1]),
        "xi_max": np.full(5, 2),
    }
    run = SimpleNamespace(history=history, summary={"load": "force"})
    assert lasting_part_of_the_peak(run, 4) == pytest.approx((1 + 0.025 / 8) / 1.05, rel=1e-4)
    assert lasting_part_of_the_peak(run, 9) == 1
