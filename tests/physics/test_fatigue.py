"""Fatigue. Carrara's lives are those of the uniform bar's closed form, in docs/fatigue.md, and
Paris' are a closed form's K integrated."""

import math

import numpy as np
import pytest
from support import command_line

import at1xi
from at1xi.cli import main
from at1xi.physics.fatigue.integral import Point, integrate, sharp_curve
from tests.benchmarks.verification import paris
from tests.benchmarks.verification.fatigue import PSI, PSI_C, bar
from tests.benchmarks.verification.laboratory import written

# The fatigue at which the bar fails, in thresholds.
AT_FAILURE = 2 * math.sqrt(PSI_C / PSI) - 1
PULL = "boundary.1.traction_x"


def problem_of(folder, life=100, ratio=0.1, settings=None):
    case = written(bar(life, ratio), folder / "bar.toml").changed({"mesh.height": 0.1})
    return at1xi.load_case(case.name, case.settings | (settings or {}))


def run_bar(folder, life=100, ratio=0.1, settings=None, **options):
    problem = problem_of(folder, life, ratio, settings)
    return at1xi.run(problem, folder / "run", progress=False, **options)


@pytest.mark.parametrize(("life", "ratio"), [(100, 0.7), (1e7, 0.1), (1e4, -1)])
def test_a_bar_lasts_as_its_closed_form_says(life, ratio, tmp_path):
    run = run_bar(tmp_path, life, ratio)
    assert run.summary["cycles_to_failure"] == pytest.approx(life, rel=0.011)
    assert run.summary["status"] == "broken" and run.summary["steps"] < 60


def test_the_logarithmic_law(tmp_path):
    threshold = bar(1e4, 0)["fatigue"]["threshold"]
    life = threshold * 10 ** ((1 - math.sqrt(PSI / PSI_C)) / 0.4) / PSI
    run = run_bar(tmp_path, 1e4, 0, {"fatigue.law": "logarithmic", "fatigue.slope": 0.4})
    assert run.summary["cycles_to_failure"] == pytest.approx(life, rel=0.005)


def test_a_split_spares_the_compression_whichever_load_that_is(tmp_path):
    """A pull of 1 does all the harm: as the largest load, or as the least."""
    split = {"material.split": "spectral"}
    lives = [
        run_bar(tmp_path, 1e4, 0, split | own, overwrite=True).summary["cycles_to_failure"]
        for own in ({"fatigue.ratio": -3}, {"fatigue.ratio": -2, PULL: "-0.5*t"})
    ]
    assert lives == pytest.approx([1e4, 1e4], rel=0.02)


def test_a_load_with_no_t_is_the_cycles_largest(tmp_path):
    assert problem_of(tmp_path, settings={PULL: 2}).boundaries[1].traction_x == "(2.0)*t"


def test_an_unbroken_run_says_so_and_is_carried_on(tmp_path):
    summary = run_bar(tmp_path, 1e4, settings={"fatigue.cycles": 9000}).summary
    assert summary["ended_by"] == "the specimen is unbroken after 9,000 cycles"
    assert (summary["status"], summary["cycles_to_failure"]) == ("completed", None)
    summary = run_bar(tmp_path, 1e4, resume=True).summary
    assert summary["cycles_to_failure"] == pytest.approx(1e4, rel=0.005)


def test_blocks_and_an_overload_go_through_the_load_table(tmp_path):
    """Each rise adds ψ times its load squared. The least loads have no step at 0 beside them."""
    peaks = [0.5] * 4 + [1.2] + [1] * 40
    rows = [[0, 0]]
    for number, peak in enumerate(peaks):
        rows += [[2 * number + 1, peak], [2 * number + 2, -peak]]
    settings = {PULL: rows, "fatigue.ratio": None, "loading": {"step": 1, "end": rows[-1][0]}}
    run = run_bar(tmp_path, 20, -1, settings | {"output.fields_every": 10})
    limit = AT_FAILURE * bar(20, -1)["fatigue"]["threshold"]
    life = 1 + np.searchsorted(np.cumsum(2 * PSI * np.square(peaks)), limit)
    assert run.summary["cycles_to_failure"] in (life, life + 1)
    assert run.arrays(10)["fatigue"] == pytest.approx(2 * PSI * (1 + 1.2**2))
    assert run.history["cycles"][:5].tolist() == [1, 1, 2, 2, 3]


def test_steps_that_miss_the_cycles_peaks_get_a_warning(tmp_path):
    settings = {PULL: "sin(pi*t)^2", "fatigue.ratio": None, "loading": {"step": 0.3, "end": 900}}
    with pytest.warns(at1xi.At1xiWarning, match="lies between two steps"):
        at1xi.check(problem_of(tmp_path, settings=settings))


def test_a_load_that_breaks_it_at_once_is_reported_as_that(tmp_path):
    with pytest.raises(at1xi.OverloadError, match="in its first cycle"):
        run_bar(tmp_path, settings={PULL: "3*t"})
    assert at1xi.open_run(tmp_path / "run").summary["cycles_to_failure"] == 1
    pulled = {PULL: None, "boundary.1.displacement_x": "30*t"}
    with pytest.warns(at1xi.At1xiWarning, match="in its first cycle"):
        summary = run_bar(tmp_path, settings=pulled, overwrite=True).summary
    assert summary["cycles_to_failure"] == 1 and "first cycle" in summary["ended_by"]


def test_a_sweep_over_the_load_draws_its_lives(tmp_path):
    case = written(bar(1000, 0), tmp_path / "bar.toml")
    settings = {"mesh.height": 0.1, "fatigue.cycles": 1e5}
    vary = {PULL: [0.1, 0.5, 1]}
    rows = at1xi.sweep(case.name, vary, tmp_path / "out", overrides=settings, progress=False)
    assert rows[0]["cycles_to_failure"] is None and rows[0]["cycles"] == 1e5
    lives = [1000 * (4 / load - 1) / 3 / load**2 for load in (0.5, 1)]
    assert [row["cycles_to_failure"] for row in rows[1:]] == pytest.approx(lives, rel=0.005)
    assert (tmp_path / "out/figures/life_1.png").exists()
    assert '"type":"log"' in (tmp_path / "out/report.html").read_text().replace(" ", "")


PARIS = {"fatigue": paris.LAW}
MISTAKES = {
    "fatigue.ratio: must be below 1": {"fatigue.ratio": 1},
    "fatigue.threshold: is missing; the asymptotic": {"fatigue.threshold": None},
    "fatigue.slope: is missing; the logarithmic": {"fatigue.law": "logarithmic"},
    "fatigue.exponent: is no constant": {"fatigue.exponent": 3},
    "fatigue.coefficient: is missing": {"fatigue": {"law": "paris", "exponent": 3, "ratio": 0}},
    "fatigue.ratio: is missing; give it, or the steps": {"fatigue.ratio": None},
    "fatigue does not work with .dynamics": {"dynamics": {}, "material.density": 1},
    "traction_x: is no multiple of t": {PULL: "0.5 + 0.5*t"},
    "no load to cycle": {PULL: 0},
    "loading.step: with fatigue.ratio": {"loading": {"step": 0.1, "end": 1}},
    "accuracy: .* whose life depends on xi": {"accuracy": 0.03},
    "stop_when_broken: a life": {"loading.stop_when_broken": False},
    "Paris' law needs a crack": PARIS,
}


@pytest.mark.parametrize(("words", "settings"), MISTAKES.items(), ids=list(MISTAKES))
def test_a_mistake_is_refused_before_any_work(words, settings, tmp_path):
    with pytest.raises(at1xi.InputError, match=words):
        run_bar(tmp_path, settings=settings)
    assert not list(tmp_path.glob("run/**/history.csv"))


def test_converge_and_fit_are_refused_by_name(tmp_path):
    with pytest.raises(at1xi.InputError, match="converge does not work with .fatigue"):
        at1xi.converge(at1xi.load_case("fatigue-notch"), tmp_path)
    with pytest.raises(at1xi.InputError, match="fit does not work with .fatigue"):
        at1xi.fit("fatigue-notch", ["material.toughness"], tmp_path)


def test_the_integral_allows_for_a_crack_that_costs_too_much():
    """K = √a from a = 20, on cells that make Gc = 1.2 times 400. It runs at a = 480."""
    growth = np.geomspace(20, 600, 80) - 20
    points = [Point(math.sqrt(480 / (20 + a)), 1.2 * a, a, 20.0) for a in growth]
    life = integrate(sharp_curve(points, xi=0.5), 1e-3, 3, 0.5)
    assert life.is_critical and life.growth == pytest.approx(460, rel=0.002)
    assert life.cycles == pytest.approx(2 * (20**-0.5 - 480**-0.5) / 1e-3 / 0.5**3, rel=0.005)


def test_both_tips_of_a_centre_crack_grow_on_any_ranks_and_after_a_pause(tmp_path):
    test = paris.centre_crack(20, force=600)
    cells = {"mesh.size": 12.5, "adapt.h_min": 0.25, "adapt.correct_toughness": True}
    numerics = {
        "length.xi": 0.9,
        "length.zeta": 0.1,
        "mesh.precracked": True,
        "adapt.fineness": 0.5,
    }
    case = test.case.changed(cells | numerics | {"loading": {"crack_step": 8, "end": 100}})
    early = case.changed({"fatigue.cycles": 1000, "output.figures": False})
    result = command_line(*early.arguments(tmp_path), ranks=2)
    assert "No failure in 1,000 cycles" in result.stdout, result.stderr
    assert main([*case.arguments(tmp_path), "--resume"]) == 0
    run = at1xi.open_run(tmp_path)
    assert run.summary["cycles_to_failure"] == pytest.approx(test.life, rel=0.05)
    ends = np.vstack(run.crack_paths())[:, 0]
    assert ends.max() > 33 and ends.min() == pytest.approx(-ends.max(), abs=1.5)
    assert np.diff(run.history["cycles"]).min() >= 0
    assert {"crack-growth.png", "growth-rate.pdf"} <= {f.name for f in tmp_path.glob("figures/*")}


def test_unlike_tips_are_refused_in_the_pilot_run(tmp_path):
    slits = {"mesh.slits": [[[-50, 0], [-30, 0]], [[50, 0], [38, 0]]], "parameters.a": None}
    case = paris.centre_crack(20).case.changed(slits)
    with pytest.raises(at1xi.InputError, match="alike by symmetry, but K differs"):
        at1xi.run(at1xi.load_case(case.name, case.settings), tmp_path, progress=False)
    assert not (tmp_path / "history.csv").exists()


def test_a_load_that_shuts_the_crack_is_refused(tmp_path):
    case = paris.centre_crack(20, force=-400).case
    with pytest.raises(at1xi.InputError, match="press the crack shut"):
        at1xi.run(at1xi.load_case(case.name, case.settings), tmp_path, progress=False)
