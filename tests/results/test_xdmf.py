"""Real ParaView opens a run that has been moved."""

import shutil

import pytest
from support import FIXTURES, fixture_case, in_paraview

import at1xi

SCRIPT = """
import json, sys
from paraview import simple
reader = getattr(simple, sys.argv[2])(sys.argv[1]) if sys.argv[2] == "OpenDataFile" else (
    simple.XDMFReader(FileNames=[sys.argv[1]]))
steps = []
for t in reader.TimestepValues:
    reader.UpdatePipeline(t)
    steps.append({
        "t": t,
        "vertices": reader.GetDataInformation().GetNumberOfPoints(),
        "v_min": reader.PointData["v"].GetRange()[0],
        "v_max": reader.PointData["v"].GetRange()[1],
        "xi_max": reader.CellData["xi"].GetRange()[1],
        "fields": sorted(reader.PointData.keys() + reader.CellData.keys()),
    })
print("RESULT", json.dumps(steps))
"""


LABELS = """
import json, sys
from paraview import simple
reader = simple.OpenDataFile(sys.argv[1]) if sys.argv[2] == "OpenDataFile" else (
    simple.XDMFReader(FileNames=[sys.argv[1]]))
reader.UpdatePipeline()
stress = reader.CellData["stress"]
print("RESULT", json.dumps([stress.GetRange(n)[0] for n in range(stress.GetNumberOfComponents())]))
"""


OWN_FIELDS = """
import json, sys
from paraview import simple
reader = simple.OpenDataFile(sys.argv[1])
reader.UpdatePipeline(reader.TimestepValues[-1])
fields = reader.PointData["place"], reader.CellData["steps"]
largest = [f.GetRange(n)[1] for f in fields for n in range(f.GetNumberOfComponents())]
print("RESULT", json.dumps(largest))
"""


def test_a_physics_vector_at_the_vertices_and_tensor_in_the_cells(tmp_path):
    run = at1xi.open_run(FIXTURES / "run-own-physics")
    largest = in_paraview(OWN_FIELDS, run, tmp_path, "OpenDataFile")
    assert largest == pytest.approx([1, 1, 0] + [2, 3, 0, 4, 5, 0, 0, 0, 0])


def assert_paraview_reads(run, folder, reader):
    steps = in_paraview(SCRIPT, run, folder, reader)
    for name in ("t", "vertices", "v_min", "xi_max"):
        assert [step[name] for step in steps] == pytest.approx(run.history[name])
    assert [step["v_max"] for step in steps] == [run.arrays(n)["v"].max() for n in run.steps]
    assert {"u", "v", "xi", "stress"} <= set(steps[-1]["fields"])


@pytest.mark.parametrize("reader", ["OpenDataFile", "XDMFReader"])
def test_every_step_of_a_moved_run(small_run, tmp_path, reader):
    moved = shutil.copytree(small_run.folder, tmp_path / "moved here")
    assert str(small_run.folder) not in (moved / "fields.xdmf").read_text()
    assert_paraview_reads(at1xi.open_run(moved), tmp_path, reader)


def test_vector_fields(tmp_path):
    problem = at1xi.load_case("bar", {"loading.times": [0.001, 0.002], "output.figures": False})
    assert_paraview_reads(at1xi.run(problem, tmp_path / "bar"), tmp_path, "OpenDataFile")


@pytest.mark.parametrize("reader", ["OpenDataFile", "XDMFReader"])
def test_every_reader_agrees_on_the_stress_in_space(tmp_path, reader):
    """The case prescribes an even stress."""
    run = at1xi.run(fixture_case("cases/stress-labels"), tmp_path / "cube", progress=False)
    assert in_paraview(LABELS, run, tmp_path, reader) == pytest.approx([1, 4, 6, 4, 2, 5, 6, 5, 3])
