"""Run folders: resuming them, and not harming them."""

import errno
import gc
import os
import shutil
import weakref

import numpy as np
import pytest
from support import ROOT, SMALL, small

import at1xi
from at1xi.results.folder import RunFolder
from tests.benchmarks import stress
from tests.benchmarks.harness import Case
from tests.benchmarks.killing import kill_during


def run(problem, folder, **options):
    return at1xi.run(problem, folder, progress=False, **options)


def assert_same(ours, reference):
    assert [check for check in stress.agreement(ours, reference, 1e-3) if not check.passed] == []


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def copied(small_run, tmp_path):
    return shutil.copytree(small_run.folder, tmp_path / "copy")


def test_stored_case_gives_the_same_result(small_run, tmp_path):
    problem = at1xi.load_case(small_run.folder / "case.toml", {"output.figures": False})
    again = run(problem, tmp_path)
    assert np.array_equal(again.history["total_energy"], small_run.history["total_energy"])
    assert again.summary["status"] == "broken"


def test_a_longer_load_history_carries_on(small_run, tmp_path):
    assert run(small(loading__end=0.65), tmp_path).summary["status"] == "completed"
    assert_same(run(small(), tmp_path, resume=True), small_run)


def test_kill_and_resume(small_run, tmp_path):
    case = Case("tearing", SMALL)
    assert kill_during(case, tmp_path, "writing", entry=6, delay=0)
    assert kill_during(case, tmp_path, "remeshing", entry=1, delay=0.01)
    assert at1xi.open_run(tmp_path).summary["status"] == "running"
    assert_same(run(small(), tmp_path, resume=True), small_run)


@pytest.mark.parametrize("harm", ["cut off", "flipped"])
def test_a_damaged_checkpoint_falls_back(small_run, copied, harm):
    last = max(copied.glob("checkpoints/*.h5"))
    data = bytearray(last.read_bytes())
    middle = len(data) // 2
    data[middle] ^= 1
    last.write_bytes(data[:middle] if harm == "cut off" else data)
    with pytest.warns(at1xi.At1xiWarning, match="falling back"):
        assert_same(run(small(), copied, resume=True), small_run)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "holds an earlier run"),
        ({"material__toughness": 2.8}, {"resume": True}, "material.toughness was 2.7"),
        ({"mesh__size": 0.1}, {"resume": True}, "mesh.size"),
        ({"boundary__1__displacement": "0.4*t"}, {"resume": True}, "boundary.1.displacement"),
        ({"boundary__0__on": "nowhere"}, {"overwrite": True}, "no boundary"),
    ],
)
def test_a_refusal_leaves_the_folder_alone(copied, changes, options, message):
    before = contents(copied)
    with pytest.raises(at1xi.InputError, match=message):
        run(small(**changes), copied, **options)
    assert contents(copied) == before


def test_overwriting_leaves_no_old_steps_and_keeps_the_users_files(copied):
    mine = [copied / n for n in ("notes.txt", "figures/mine.png", "checkpoints/mine.partial")]
    for file in mine:
        file.write_text("mine")
    run(small(), copied, resume=True)
    new = run(small(loading__end=0.25, output__fields_every=2), copied, overwrite=True)
    assert new.steps == [2, 4, 5] and len(new.history["t"]) == 5
    assert [file.read_text() for file in mine] == ["mine"] * 3
    assert os.listdir(copied / "figures") == ["mine.png"]


@pytest.mark.parametrize("option", ["resume", "overwrite"])
def test_a_users_folder_with_a_copy_of_a_runs_mesh_is_no_run(small_run, tmp_path, option):
    shutil.copy(small_run.folder / "mesh.h5", tmp_path)
    (tmp_path / ".lock").touch()
    before = contents(tmp_path)
    with pytest.raises(at1xi.InputError, match="not a run folder"):
        run(small(), tmp_path, **{option: True})
    assert contents(tmp_path) == before


def test_one_writer_at_a_time(copied):
    first = RunFolder(copied)
    first.claim(may_reuse=True)
    with pytest.raises(at1xi.InputError, match="another run is writing"):
        run(small(), copied, resume=True)
    first.release()


def test_unwritable_folder(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(at1xi.InputError, match="not a writable folder"):
        run(small(), tmp_path / "file/run")


def test_a_full_disk_leaves_the_earlier_steps_whole(small_run, tmp_path, monkeypatch):
    def full_after_five_steps(_):
        if (tmp_path / "checkpoints/step_0005.h5").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patched, pytest.raises(at1xi.OutputError, match="No space"):
        patched.setattr(os, "fsync", full_after_five_steps)
        run(small(), tmp_path)
    assert at1xi.open_run(tmp_path).steps == [1, 2, 3, 4, 5]
    assert_same(run(small(), tmp_path, resume=True), small_run)


def test_remeshing_does_not_leak(tmp_path):
    """Communicators are few: about 2,000 meshes that kept one each would use them up."""
    from mpi4py import MPI

    def next_communicator():
        comm = MPI.COMM_SELF.Dup()
        number = comm.py2f()
        comm.Free()
        return number

    stress.endure(tmp_path, 7)
    before = next_communicator()
    memory, _ = stress.endure(tmp_path, 61)
    assert len(memory) == 20
    assert memory[-1] < 1.05 * memory[5]
    assert next_communicator() <= before + 2


@pytest.mark.parametrize("preset", ["direct", "multigrid"])
def test_no_mesh_outlives_its_run(preset):
    """With a petsc4py built for Python's stable ABI, one callback is enough to keep them all."""
    meshes = [
        weakref.ref(step.v.function_space().mesh().topology)
        for step in at1xi.solve(small(solver__preset=preset, loading__end=0.7))
    ]
    gc.collect()
    assert len(meshes) == 14 and [mesh for mesh in meshes if mesh()] == []


def test_format_version_1_opens_and_resumes_with_its_curved_boundary(tmp_path):
    """The fixture must never be regenerated: it stands for what users have stored."""
    folder = shutil.copytree(ROOT / "tests/fixtures/run-format-1", tmp_path / "old")
    old = at1xi.open_run(folder)
    assert old.summary["format_version"] == 1
    step = old.step()
    assert step.v.dat.data_ro.min() == old.history["v_min"][-1] < 1
    assert at1xi.report(folder).stat().st_size > 10_000

    new = run(at1xi.load_case(folder / "case.toml", {"loading.end": 20}), folder, resume=True)
    for name, values in old.history.items():
        assert np.array_equal(new.history[name][: len(values)], values)
    assert new.summary["status"] == "broken"
    assert new.summary["remeshes"] > old.summary["remeshes"]
    # The hole is the circle of radius 0.2 around (0.5, 0.5).
    radii = [np.linalg.norm(r.arrays()["points"] - 0.5, axis=1) for r in (old, new)]
    assert radii[1].min() == pytest.approx(0.2, rel=1e-4)
    assert np.sum(radii[1] < 0.2001) > np.sum(radii[0] < 0.2001)
