"""Runs under mpiexec, against the same runs on one rank."""

import re
import signal
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from support import SMALL, command_line, run_python, small

import at1xi
from at1xi.support.printing import show
from tests.benchmarks import stress
from tests.benchmarks.harness import ENVIRONMENT, Case

CASE = Case("tearing", SMALL)


def run_on(ranks, case, folder, *flags):
    result = command_line(*case.arguments(folder), *flags, ranks=ranks)
    assert result.returncode == 0, result.stderr
    return at1xi.open_run(folder)


def assert_close(run, reference):
    assert [check for check in stress.agreement(run, reference, 0.01) if not check.passed] == []


def test_two_ranks_agree_with_one_and_share_the_cells(small_run, tmp_path):
    run = run_on(2, CASE.changed({"output.figures": True}), tmp_path)
    assert_close(run, small_run)
    cells = run.summary["cells_by_rank"]
    assert len(cells) == 2 and max(cells) <= 1.2 * np.mean(cells)
    assert (tmp_path / "report.html").exists()
    (tip,), (on_one,) = run.summary["tips"], small_run.summary["tips"]
    assert tip == pytest.approx(on_one, rel=1e-4)


def test_resuming_on_other_numbers_of_ranks(small_run, tmp_path):
    run_on(3, CASE.changed({"loading.end": 0.6}), tmp_path)
    at1xi.run(small(loading__end=0.7), tmp_path, resume=True, progress=False)
    assert_close(
        run_on(2, CASE.changed({"solver.preset": "multigrid"}), tmp_path, "--resume"), small_run
    )


def test_plane_case_with_point_supports_and_restart(tmp_path):
    case = Case("bar", {"loading.times": [0.01, 0.0155, 0.0156], "adapt.h_min": 0.005})
    case = case.changed({"output.figures": False})
    run_on(2, case.changed({"loading.times": [0.01]}), tmp_path)
    run = run_on(2, case, tmp_path, "--resume")
    assert run.history["reaction_right_x"][:2] == pytest.approx([0.21, 0.3255])  # E A ε
    assert run.summary["status"] == "broken" and run.summary["remeshes"] > 0


def test_more_ranks_than_cells(tmp_path):
    settings = {"mesh": None, "mesh.shape": "rectangle", "mesh.size": 1, "adapt.h_min": None}
    settings |= {"boundary.0.on": "left", "boundary.1.on": "right", "loading.end": 0.1}
    run = run_on(3, Case("tearing", settings | {"output.figures": False}), tmp_path)
    assert run.history["reaction_right"][-1] == pytest.approx(80.8 * 0.06)
    assert min(run.summary["cells_by_rank"]) == 0


def test_bad_input_is_said_once(tmp_path):
    result = command_line(*CASE.changed({"boundary.0.on": "up"}).arguments(tmp_path), ranks=2)
    assert result.returncode == 2
    assert result.stderr.count("no boundary 'up'") == 1


def test_a_property_that_is_wrong_in_one_ranks_refined_cells_is_refused_by_all(tmp_path):
    # Only between the base cells' centres, at the slit's tip.
    spot = "2.7 - 3*(abs(x - 0.503) + abs(y - 0.503) < 0.006)"
    result = command_line(*CASE.changed({"material.toughness": spot}).arguments(tmp_path), ranks=3)
    assert result.returncode == 2
    assert result.stderr.count("material.toughness is -0.3") == 1


LOOSE_PIECE = """
import at1xi

def cut_off(*boundaries):
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.025, height=0.25),
        material=at1xi.Material(shear_modulus=80.8, toughness=2.7),
        length=at1xi.Length(xi=0.05),
        boundaries=[at1xi.Boundary("left", displacement=0), *boundaries],
        cracks=[at1xi.Crack((0.4, -1), (0.4, 1))],
        loading=at1xi.Loading(times=[1]),
    )
    list(at1xi.solve(problem))

cut_off()
cut_off(at1xi.Boundary("right", displacement=0))
"""


def test_a_piece_that_lies_on_several_ranks_is_one_piece():
    """It is 0.6 by 0.25, and is held in the second run by a support that one rank has."""
    result = run_python("-W", "always", "-c", LOOSE_PIECE, ranks=4)
    assert result.returncode == 0, result.stderr
    (piece,) = re.findall(r"a piece of area (.*?) around \((.*?), (.*?)\)", result.stderr)
    assert list(map(float, piece)) == pytest.approx([0.15, 0.7, 0.125], rel=0.05)


ONE_RANK_FAILS = """
import sys, at1xi
from mpi4py import MPI

def pull(x, y, t):
    if MPI.COMM_WORLD.rank == 1:
        raise ZeroDivisionError("only here")
    return t

problem = at1xi.load_case("tearing", {"mesh.size": 0.25, "boundary.1.displacement": pull})
at1xi.run(problem, sys.argv[1])
"""


def test_an_error_on_one_rank_ends_a_users_script(tmp_path):
    result = run_python("-c", ONE_RANK_FAILS, tmp_path, ranks=2)
    assert result.returncode != 0
    assert "only here" in result.stderr


FROM_PYTHON = """
import sys, at1xi, firedrake as fd

problem = at1xi.Problem(
    mesh=fd.RectangleMesh(8, 4, 2, 1),
    material=at1xi.Material(shear_modulus=3, toughness=1e6),
    length=at1xi.Length(xi=0.2),
    boundaries=[at1xi.Boundary(1, displacement=0), at1xi.Boundary(2, displacement="t")],
    loading=at1xi.Loading(times=[1]),
    output=at1xi.Output(figures=False),
)
assert at1xi.check(problem)["boundary_length"] == 6
run = at1xi.run(problem, sys.argv[1], progress=False)
step = run.step()
run.export_vtk(run.folder / "last.vtu")
fd.PETSc.Sys.Print(step.reactions["2"], fd.assemble(step.u * fd.dx))
"""


def test_firedrake_mesh_and_post_processing(tmp_path):
    result = run_python("-c", FROM_PYTHON, tmp_path, ranks=2)
    assert result.returncode == 0, result.stderr
    assert list(map(float, result.stdout.split())) == pytest.approx([1.5, 1])  # u = x / 2


KEPT_MEMORY = """
import sys, tracemalloc, at1xi

settings = {"mesh.size": 1 / 64, "adapt.h_min": None, "loading.end": 0.24, "output.figures": False}
problem = at1xi.load_case("tearing", settings)
run = at1xi.run(problem, sys.argv[1], progress=False)
for steps in (at1xi.solve(problem), map(run.step, run.steps)):
    tracemalloc.start()
    kept = [tracemalloc.get_traced_memory()[0] for _ in steps]
    tracemalloc.stop()
    one_steps_stress = run.step().stress.dat.data_ro.nbytes
    assert min(kept[-4:]) - min(kept[4:8]) < 8 * one_steps_stress, kept
"""


def test_earlier_steps_are_freed(tmp_path):
    result = run_python("-c", KEPT_MEMORY, tmp_path, ranks=2)
    assert result.returncode == 0, result.stderr


def test_sigterm_to_mpiexec_stores_the_last_step(tmp_path):
    settings = {"mesh.size": 1 / 128, "adapt.h_min": None, "loading.step": 0.004}
    case = Case("tearing", settings | {"output.fields_every": 1000, "output.figures": False}, 2)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(case.command(tmp_path), env=ENVIRONMENT, **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=120)
    stopped = at1xi.open_run(tmp_path)
    assert stopped.summary["status"] == "interrupted"
    end = stopped.history["t"][-1] + 0.004
    run = at1xi.run(
        at1xi.load_case("tearing", case.settings | {"loading.end": end}), tmp_path, resume=True
    )
    assert run.steps == [stopped.history["step"][-1], stopped.history["step"][-1] + 1]


SLOW_FIRST_RANK = """
import os, sys, time
from at1xi.cli import main
time.sleep(3 * (os.environ["PMIX_RANK"] == "0"))
sys.exit(main(["run", "no-such-case.toml"]))
"""


def test_a_refusal_is_heard_though_the_first_rank_is_late():
    result = run_python("-c", SLOW_FIRST_RANK, ranks=2)
    assert result.returncode == 2 and result.stderr.count("at1xi: ") == 1


def test_a_line_goes_to_the_launcher_in_one_write():
    """In two, a few in a hundred end up on the other stream under Open MPI 5."""
    writes = []
    show("ξ is short", SimpleNamespace(encoding="ascii", write=writes.append, flush=lambda: None))
    assert writes == ["\\u03be is short\n"]
