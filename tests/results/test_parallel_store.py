"""Checkpoints that all ranks write and read, and the report that is drawn from them."""

import json
import shutil

import numpy as np
import pytest
from support import FIXTURES, SMALL, command_line, run_python

import at1xi
from at1xi.mesh import geometry
from at1xi.mesh.stored import read_base
from tests.benchmarks.harness import Case
from tests.results.test_xdmf import assert_paraview_reads

CASE = Case("tearing", SMALL)


def run_on(ranks, case, folder, *flags):
    result = command_line(*case.arguments(folder), *flags, ranks=ranks)
    assert result.returncode == 0, result.stderr
    return at1xi.open_run(folder), result.stderr


def test_paraview_opens_a_solid_of_three_ranks_which_has_its_report(tmp_path):
    settings = {"adapt.h_min": 2, "length.xi": 4, "loading.times": [0.2, 0.5]}
    run, _ = run_on(3, Case("twisting-crack", settings), tmp_path / "run")
    assert run.summary["remeshes"] and (run.folder / "figures/crack.png").exists()
    assert_paraview_reads(run, tmp_path, "OpenDataFile")
    arrays = run.arrays()
    volumes = geometry.signed_volumes(arrays["points"][arrays["cells"]])
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(120 * 30 * 10)
    assert volumes @ arrays["energy_density"] == pytest.approx(run.history["strain_energy"][-1])


def test_a_mesh_that_is_not_refined_is_stored_in_its_own_order(tmp_path):
    run, _ = run_on(3, CASE.changed({"adapt.h_min": None, "loading.end": 0.05}), tmp_path)
    base, stored = read_base(tmp_path / "mesh.h5"), run.arrays()
    assert np.array_equal(stored["cells"], base.cells)
    assert np.array_equal(stored["points"], base.points)


def test_on_the_same_ranks_a_resumed_run_is_the_unbroken_one(tmp_path):
    """From the checkpoint before one in which only the last rank's rows are damaged."""
    case = CASE.changed({"solver.preset": "direct"})
    unbroken, _ = run_on(2, case, tmp_path / "unbroken")
    stopped, _ = run_on(2, case.changed({"loading.end": 0.65}), tmp_path / "resumed")
    last = stopped.folder / f"checkpoints/step_{stopped.steps[-1]:04d}.h5"
    content = bytearray(last.read_bytes())
    content[content.rindex(stopped.arrays()["u"][-4:].tobytes())] ^= 1
    last.write_bytes(content)
    resumed, said = run_on(2, case, stopped.folder, "--resume")
    assert said.count("falling back") == 1
    for name in ("vertices", "strain_energy", "surface_energy"):
        assert resumed.history[name] == pytest.approx(unbroken.history[name], rel=1e-9)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_earlier_format_resumes_on_several_ranks_as_on_one(version, tmp_path):
    old = at1xi.open_run(FIXTURES / f"run-format-{version}")
    loading = old.case["loading"]
    further = {"loading.end": loading["end"] + loading["step"], "output.figures": False}
    ends = []
    for ranks in (1, 3):
        folder = shutil.copytree(old.folder, tmp_path / str(ranks))
        run, _ = run_on(ranks, Case(str(folder / "case.toml"), further), folder, "--resume")
        assert np.array_equal(run.history["strain_energy"][:-1], old.history["strain_energy"])
        ends.append(run.history["total_energy"][-1])
    assert ends[1] == pytest.approx(ends[0], rel=1e-3)


KILLED_SOON_AFTER = """
import json, signal, sys, at1xi
from at1xi.solver.steps.attempt import StepSolver
from mpi4py import MPI

solve = StepSolver.solve

def die_in_step_13(self):
    if self._done.number == 12:
        signal.raise_signal(signal.SIGTERM)
        MPI.COMM_WORLD.Barrier()
        signal.raise_signal(signal.SIGKILL)
    return solve(self)

StepSolver.solve = die_in_step_13
at1xi.run(at1xi.load_case("tearing", json.loads(sys.argv[2])), sys.argv[1])
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_ranks_that_have_no_time_to_meet_lose_no_step(ranks, small_run, tmp_path):
    case = CASE.changed({"output.fields_every": 5})
    run_python("-c", KILLED_SOON_AFTER, tmp_path, json.dumps(case.settings), ranks=2)
    killed = at1xi.open_run(tmp_path)
    assert killed.steps == [5, 10] and killed.summary["status"] == "interrupted"
    run, _ = run_on(ranks, case, tmp_path, "--resume")
    assert (
        run.steps[:3] == [5, 10, 12] and run.history["seconds"][11] == killed.history["seconds"][11]
    )
    assert run.history["total_energy"] == pytest.approx(
        small_run.history["total_energy"], rel=0.005
    )
    assert not list(tmp_path.glob("checkpoints/*partial*"))


FULL_DISK = """
import errno, os, sys, at1xi
from mpi4py import MPI
from pathlib import Path

folder, name, rank = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
real = getattr(os, name)

def full_after_two_steps(*arguments):
    if (folder / "checkpoints/step_0002.h5").exists() and MPI.COMM_WORLD.rank == rank:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    real(*arguments)

setattr(os, name, full_after_two_steps)
try:
    at1xi.run(at1xi.load_case("tearing", {"mesh.size": 0.25, "adapt.h_min": None}), folder)
except at1xi.OutputError as error:
    os.write(1, f"REFUSED {error}".encode())
"""


@pytest.mark.parametrize("call, rank", [("posix_fallocate", 0), ("fsync", 1)])
def test_a_full_disk_on_one_rank_ends_all_and_leaves_the_earlier_steps(call, rank, tmp_path):
    result = run_python("-c", FULL_DISK, tmp_path, call, rank, ranks=2)
    assert result.stdout.count("REFUSED") == result.stdout.count("No space") == 2, result.stderr
    assert at1xi.open_run(tmp_path).summary["status"] == "write_failed"
    names = sorted(path.name for path in (tmp_path / "checkpoints").iterdir())
    assert names == ["step_0001.h5", "step_0002.h5"]


REDUCED = """
import sys, numpy as np, at1xi
from at1xi.results.report import reduced
from at1xi.support.parallel import world

run = at1xi.open_run(sys.argv[1])
reduced.MOST_TRIANGLES = len(run.arrays()["cells"]) // 2
copy = reduced.plane_copy(reduced.share_of(run, run.steps[-1], world()))
if world().rank == 0:
    np.savez(sys.argv[2], **copy.value)
"""


def test_a_reduced_plane_copy_keeps_the_body_and_its_crack(small_run, tmp_path):
    result = run_python("-c", REDUCED, small_run.folder, tmp_path / "copy.npz", ranks=2)
    assert result.returncode == 0, result.stderr
    whole, copy = small_run.arrays(), np.load(tmp_path / "copy.npz")
    assert (
        len(whole["cells"]) / 4 < len(copy["xi"]) == len(copy["cells"]) <= len(whole["cells"]) / 2
    )
    areas = geometry.signed_volumes(copy["points"][copy["cells"]])
    assert areas.sum() == pytest.approx(1, rel=0.01)
    broken = [own["points"][own["v"] < 0.05] for own in (whole, copy)]
    assert geometry.tree(broken[1]).query(broken[0])[0].max() < whole["xi"].max()
