import json
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from support import fixture_case, small

import at1xi
from at1xi.cli import main
from at1xi.studies.limit import Estimate, Habit, known_at_peak, limit, row_excess
from tests.benchmarks.verification.sharp_crack import Half
from tests.benchmarks.verification.specimens import Specimen


def series(*values):
    return [Estimate(value, 0.0) for value in values]


@pytest.mark.parametrize("ratio", [1 / 2, 0.6, 0.4])
def test_the_bar_holds_a_geometric_series_limit(ratio):
    found = limit(series(*(10 + ratio**n for n in range(3))), Habit(0.5, 0))
    assert abs(found.value - 10) <= found.error < 0.25


def test_scatter_is_not_extrapolated():
    found = limit(series(9.97, 10.01, 9.98), Habit(0.5, 0.005))
    assert abs(found.value - 10) < 0.03 < found.error < 0.1


@pytest.mark.parametrize(
    ("force", "t", "known"),
    [
        ([1, 3, 2], [1, 3, 2], {"peak_load", "peak_reaction", "peak_t"}),
        ([1, 3, 2], [1, 2, 3], {"peak_load", "peak_reaction"}),
        ([2, 1, 3, 2], [1, 2, 3, 4], set()),
    ],
)
def test_only_a_first_peak_lets_later_runs_stop_early(force, t, known):
    history = {"t": np.array(t), "reaction_top": np.array(force)}
    assert known_at_peak(SimpleNamespace(history=history, summary={})) == known


def test_a_series_that_does_not_settle_has_no_limit():
    assert limit(series(1, 1.41, 2), Habit(0.5, 0.001)) is None


@pytest.mark.parametrize(("coarse", "excess"), [(1.02, 0.02), (0.993, 0), (0.975, -0.01)])
def test_only_an_unusual_change_with_the_cells_counts_as_an_excess(coarse, excess):
    assert row_excess(7.0, 7.0 * coarse) == pytest.approx(excess)


def test_a_crack_that_breaks_two_rows_of_cells_is_found_out(tmp_path):
    # Netgen puts an edge straight ahead of this slit, with like cells on both sides.
    half = Half(tip=0.612, height=0.733, kinematics="antiplane", mouth=True)
    block = Specimen("torn block", half, "slit", 37.3, 24200, 19.3, cell_size=0.12461)
    result = at1xi.converge(block.problem(), tmp_path, accuracy=0.1, sharp=True, progress=False)
    assert result["converged"] and result["coarse_run"]["excess"] > 0.01
    # Griffith's load, from `block.truth()` in quartic elements. The series alone is 3% above it.
    assert result["peak_load"]["value"] == pytest.approx(2953.1, rel=0.02)
    assert "run-3-coarse" in (tmp_path / "report.html").read_text()


def test_a_body_with_no_crack_has_no_sharp_limit(tmp_path, capsys):
    assert main(["converge", "bar", "--sharp", "-o", str(tmp_path)]) == 3
    assert "no sharp limit" in capsys.readouterr().err
    result = json.loads((tmp_path / "convergence.json").read_text())
    assert result["converged"] is False and "peak_reaction" not in result


def test_a_bars_strength(tmp_path, capsys):
    settings = {
        "mesh.width": 0.3,
        "mesh.height": 0.04,
        "boundary.3.point": [0.3, 0],
        "loading.stop_below": 0.9,
    }
    result = at1xi.converge(at1xi.load_case("bar", settings), tmp_path)
    peak = result["peak_reaction"]
    first, *_, last = re.findall("peak_reaction is .*; its limit is (.*)", capsys.readouterr().out)
    assert first == "not known yet" and last.startswith(f"{peak['value']:.5g} ± ")
    assert result["converged"] and (tmp_path / "report.html").exists()
    assert abs(peak["value"] - 0.04 * at1xi.exact.at1_strength(0.0027, 210, 0.02)) <= peak["error"]


def test_overwriting_removes_the_whole_of_a_longer_series(tmp_path):
    def converge(modulus, accuracy, **options):
        problem = fixture_case("cases/converge-old-runs", {"material.shear_modulus": modulus})
        return at1xi.converge(problem, tmp_path, accuracy=accuracy, progress=False, **options)

    converge(1, 0.3)
    shutil.copytree(tmp_path / "run-3", tmp_path / "run-6")
    shutil.copytree(tmp_path / "run-3", tmp_path / "run-6-coarse")
    (tmp_path / "run-7").mkdir()
    (tmp_path / "run-7/notes.txt").write_text("the user's own")
    own = [run["folder"] for run in converge(2, 0.3, overwrite=True)["runs"]]
    assert "run-6" not in own
    assert sorted(path.name for path in tmp_path.glob("run-*")) == [*own, "run-7"]


def test_the_correction_leaves_the_strength_alone():
    plain, corrected = (at1xi.check(small(adapt__correct_toughness=on)) for on in (False, True))
    assert corrected["strength"] == pytest.approx(plain["strength"])
    assert corrected["xi"][1] < plain["xi"][0] and plain["bare_tips"] == 1


@pytest.mark.parametrize(("given", "length"), [(True, 4 * 0.0346), (0.3, 0.3)])
def test_a_precrack_is_four_xi_long_or_as_given(given, length):
    step = next(at1xi.solve(small(mesh__precracked=given)))
    x, y = step.mesh.coordinates.dat.data_ro[step.v.dat.data_ro == 0].T
    assert x == pytest.approx(0.5)
    assert (y.min(), y.max()) == pytest.approx((0.5, 0.5 + length), abs=0.01)
