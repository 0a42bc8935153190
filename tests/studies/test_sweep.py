"""Sweeps of a bar, whose AT1 strength is √(3 Gc μ / 8ξ)."""

import csv
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from support import FIXTURES, command_line

import at1xi
from at1xi.cli import main
from at1xi.problem.read import parse_list
from at1xi.studies import grid
from tests.benchmarks.harness import ENVIRONMENT, python


def peak(toughness=1, width=0.1):
    return pytest.approx(width * np.sqrt(3 * toughness * 100 / 0.8), rel=0.01)


@pytest.fixture
def bar(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bar.toml").write_bytes((FIXTURES / "sheared-bar.toml").read_bytes())
    return "bar.toml"


def table(folder="out"):
    with open(f"{folder}/sweep.csv") as file:
        return list(csv.DictReader(file))


def test_a_grid_is_run_once_and_a_failure_does_not_end_it(bar, tmp_path, capsys):
    words = ["sweep", bar, "-o", "out", "--vary", "solver.max_sweeps=1,1000"]
    assert main([*words, "--vary", "material.toughness=4"]) == 3
    assert "max_sweeps=1_toughness=4 failed" in capsys.readouterr().err
    failed, done = table()
    assert (failed["status"], failed["peak_load"]) == ("not_converged", "")
    assert float(done["peak_load"]) == peak(toughness=4)
    assert "no result, not_converged" in (tmp_path / "out/report.html").read_text()

    stored = tmp_path / "out" / done["folder"] / "summary.json"
    before = stored.stat().st_mtime_ns
    vary = {"solver.max_sweeps": [1000], "material.toughness": np.array([1.0, 4.0])}
    rows = at1xi.sweep(bar, vary, "out")
    assert [row["peak_load"] for row in rows] == [peak(1), peak(4)]
    assert stored.stat().st_mtime_ns == before
    assert (tmp_path / "out/figures/peak_2.pdf").exists()

    with pytest.raises(at1xi.InputError, match="a case that differs"):
        at1xi.sweep(bar, vary, "out", overrides={"parameters.width": 0.2})
    rows = at1xi.sweep(
        bar, vary, "out", overrides={"parameters.width": 0.2}, task=2, overwrite=True
    )
    assert [row["peak_load"] for row in rows] == [None, peak(4, width=0.2)]


def test_the_corners_of_a_grid_start_first_and_its_middle_last():
    order = grid.outermost_first(grid.points({"a": [1, 2, 3], "b": ["x", "y", "z"]}))
    assert order == [0, 2, 6, 8, 1, 3, 5, 7, 4]


def test_a_killed_sweep_leaves_no_process_and_carries_on(bar, tmp_path):
    words = ["sweep", bar, "-o", "out", "--vary", "material.toughness=1,4", "--jobs", "1"]
    words += ["--set", "loading.crack_step=0.0002"]
    history = tmp_path / "out/toughness=1/history.csv"
    with subprocess.Popen([*python(), "-m", "at1xi", *words], env=ENVIRONMENT) as process:
        while process.poll() is None and not (
            history.exists() and history.read_text().count("\n") > 2
        ):
            time.sleep(0.01)
        os.kill(process.pid, signal.SIGKILL)
    assert [row["status"] for row in table()] == ["waiting", "waiting"]
    first_step = history.read_text().splitlines()[1]

    # Its worker holds the run's folder until it has stopped, so this would wait for ever.
    result = command_line(*words)
    assert result.returncode == 0, result.stderr
    assert [float(row["peak_load"]) for row in table()] == [peak(1), peak(4)]
    assert history.read_text().splitlines()[1] == first_step  # With its seconds.


def test_tasks_of_a_job_array_on_two_ranks_fill_one_table(bar, capsys):
    words = ["sweep", bar, "-o", "out", "--vary", "parameters.width=0.1,2*0.1"]
    result = command_line(*words, "--task", 2, ranks=2)
    assert result.returncode == 0, result.stderr
    assert at1xi.open_run("out/" + table()[1]["folder"]).summary["ranks"] == 2
    assert main([*words, "--list"]) == 0
    listed = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert listed == [["1", "waiting"], ["2", "completed"]]
    assert main([*words, "--task", "1"]) == 0
    assert [float(row["peak_load"]) for row in table()] == [peak(), peak(width=0.2)]


def test_a_problem_with_python_functions_and_a_crash(bar):
    def specimen(toughness):
        def pull(x, y, t):
            return os._exit(9) if toughness == 9 else t + 0 * x

        return at1xi.load_case(
            bar, {"material.toughness": toughness, "boundary.1.displacement": pull}
        )

    with pytest.warns(at1xi.At1xiWarning, match="1 of the 2 runs failed"):
        crashed, done = at1xi.sweep(specimen, {"toughness": [9, 4]}, "out")
    assert crashed["status"] == "failed" and "status 9" in crashed["ended_by"]
    assert done["peak_load"] == peak(4)


def test_a_run_that_stops_short_of_its_peak_is_marked(bar):
    with pytest.warns(at1xi.At1xiWarning, match="ended before their force fell"):
        (row,) = at1xi.sweep(at1xi.load_case(bar), {"loading.end": [0.1]}, "out")
    assert row["peak_load"] == pytest.approx(100 * 0.1 * 0.1) and row["has_peaked"] is False


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["material.tougness=1,2"], "Did you mean 'toughness'"),
        (["parameters.widht=1,2"], "Did you mean 'width'"),
        (["material.toughness="], "the list of values is empty"),
        (["material.toughness=[]"], "must be a number"),
        (["material.toughness"], "write KEY=V1,V2"),
        (["material.toughness=1,,2"], "a value is missing"),
        (["material.toughness=1,-2"], "with toughness = -2"),
        (["material.toughness=1,1.0"], "given twice"),
        (["material.toughness=1", "--vary", "material.toughness=2"], "given twice"),
        (["units.force=N,kN"], "give the same results"),
        (["material.toughness=1,2", "--jobs", "0"], "jobs: must be a whole number"),
        (["material.toughness=1,2", "--task", "0"], "from 1 to 2"),
    ],
)
def test_bad_input_is_refused_before_any_run(bar, capsys, arguments, words):
    assert main(["sweep", bar, "--vary", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert not os.path.exists("runs")


def test_lists_and_folder_names():
    assert parse_list('a=1,2.5,max(W, 3),[1, 2],"x,y",AT2') == (
        "a", [1, 2.5, "max(W, 3)", [1, 2], "x,y", "AT2"],
    )  # fmt: skip
    awkward = ["../up", "a/b", "a b", "a_b", "x" * 300, "x" * 301]
    names = [grid.folder_name({"mesh.file": value}) for value in awkward]
    assert len(set(names)) == len(names)
    assert all("/" not in name and len(name) <= 100 for name in names)
