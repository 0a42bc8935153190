import os
import shlex
import signal
import subprocess

import pytest
from support import SMALL, command_line, run_python

import at1xi
from at1xi.cli import main
from tests.benchmarks.harness import ENVIRONMENT, Case

CASE = Case("tearing", SMALL)


def test_template_is_listed_and_passes_the_check(tmp_path, capsys):
    assert main(["cases"]) == 0
    assert "notched-shear" in capsys.readouterr().out
    assert main(["new", "bar"]) == 0
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
    assert main(["check", str(tmp_path / "mine.toml")]) == 0
    out = capsys.readouterr().out
    assert "'right'" in out and "xi/h" in out and "a stress of 3.261" in out


@pytest.mark.parametrize(
    ("setting", "key"),
    [("material.toughness=-1", "material.toughness"), ("boundary.0.on=up", "boundary.on")],
)
def test_bad_input_writes_nothing(tmp_path, setting, key):
    result = command_line("run", "tearing", "--set", setting, cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.startswith(f"at1xi: tearing: {key}") and result.stderr.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


def test_a_refusal_that_needs_no_mesh_does_not_wait_for_firedrake():
    result = run_python(
        "-c",
        "import sys, at1xi.cli; status = at1xi.cli.main(['run', 'tearing', '--set', 'a=1']); "
        "print(status, {'firedrake', 'petsc4py', 'mpi4py', 'matplotlib'} & set(sys.modules))",
    )
    assert result.stdout == "2 set()\n"


def test_a_second_run_gets_a_folder_of_its_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = CASE.changed({"loading.end": 0.1}).arguments("unused")
    for _ in range(2):
        assert main(words[:2] + words[4:]) == 0
    assert sorted(os.listdir("runs")) == ["tearing", "tearing-2"]
    assert "step 2    t = 0.1" in capsys.readouterr().out
    assert main(["report", "runs/tearing", "runs/tearing-2", "-o", "both.html"]) == 0
    assert "tearing-2" in (tmp_path / "both.html").read_text()


def test_no_convergence_is_status_3(tmp_path, capsys):
    assert main(CASE.changed({"solver.max_sweeps": 3}).arguments(tmp_path)) == 3
    assert "did not converge" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_folder_and_the_command_to_resume_it(tmp_path, small_run, number):
    command = CASE.changed({"output.fields_every": 100}).command(tmp_path)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=ENVIRONMENT, **pipes) as process:
        process.stdout.readline()
        process.send_signal(number)
        errors = process.communicate(timeout=120)[1]
    stopped = at1xi.open_run(tmp_path)
    assert process.returncode == 128 + number
    assert stopped.summary["status"] == "interrupted"
    assert stopped.steps == [stopped.history["step"][-1]]
    assert main(shlex.split(errors.splitlines()[-1])[1:]) == 0
    energies = at1xi.open_run(tmp_path).history["total_energy"]
    assert energies == pytest.approx(small_run.history["total_energy"], rel=1e-3)
