"""The demo of a physics of one's own, against closed forms and as a user runs it."""

import ast
import math

import pytest
from scipy import special
from support import ROOT, in_paraview, run_python

import at1xi
from demos.hydrogen import Hydrogen

DEMO = ROOT / "demos/hydrogen.py"
FIELD_IN_PARAVIEW = """
import json, sys
from paraview import simple
reader = simple.OpenDataFile(sys.argv[1])
reader.UpdatePipeline(reader.TimestepValues[-1])
print("RESULT", json.dumps(reader.PointData["concentration"].GetRange()))
"""


def bar(hydrogen, pull, material, **loading):
    return at1xi.Problem(
        mesh=at1xi.Rectangle(0.2, height=0.2, thickness=3),
        material=at1xi.Material(shear_modulus=80, toughness=2.7, **material),
        length=at1xi.Length(xi=0.04),
        boundaries=[
            at1xi.Boundary("left", displacement=0, phase_field=1),
            at1xi.Boundary("right", displacement=pull, phase_field=1),
        ],
        physics=[hydrogen],
        loading=at1xi.Loading(**loading),
        adapt=at1xi.Adapt(0.01),
    )


def test_the_concentration_is_erfc_on_a_mesh_that_follows_it():
    problem = bar(Hydrogen("left", diffusivity=0.002, loss=0.5), 0, {}, times=[1, 2, 5])
    for step in at1xi.solve(problem):
        depth = 2 * math.sqrt(0.002 * step.t)
        exact = special.erfc(step.mesh.coordinates.dat.data_ro[:, 0] / depth)
        assert step.fields["concentration"].dat.data_ro == pytest.approx(exact, abs=0.01)
        assert step.columns["uptake"] == pytest.approx(0.6 * depth / math.sqrt(math.pi), rel=0.01)


@pytest.mark.parametrize(
    ("material", "dry"),
    [({}, at1xi.exact.at1_strength(2.7, 80, 0.04)), ({"law": "cohesive", "strength": 30}, 30)],
    ids=["AT1", "cohesive"],
)
def test_a_saturated_bar_has_the_lowered_strength(material, dry):
    """At a fixed ξ the strength goes as the root of the toughness."""
    hydrogen = Hydrogen("left", diffusivity=1e4, loss=0.64)
    problem = bar(hydrogen, f"{dry / 80}*t", material, step=0.2, min_step=0.001, end=0.62)
    peak = max(step.reactions["right"] for step in at1xi.solve(problem))
    assert peak / (0.2 * 3) == pytest.approx(0.6 * dry, rel=0.003)


def test_it_is_short_and_uses_only_public_names():
    text = DEMO.read_text()
    assert len(text.splitlines()) < 100
    nodes = list(ast.walk(ast.parse(text)))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert [module for module in modules if module.startswith("at1xi")] == ["at1xi.keys"]
    page = (ROOT / "docs/python.md").read_text()
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        if ast.unparse(node.value) == "at1xi":
            assert node.attr in at1xi.__all__
        if ast.unparse(node.value).endswith("body"):
            assert f"`{node.attr}" in page


def test_it_resumes_on_other_ranks_and_is_shown(tmp_path):
    def demo(place, *arguments, ranks=1):
        (tmp_path / place).mkdir(exist_ok=True)
        result = run_python(DEMO, "--xi", 0.06, *arguments, cwd=tmp_path / place, ranks=ranks)
        assert result.returncode == 0, result.stderr
        return at1xi.open_run(tmp_path / place / "runs/hydrogen")

    whole, early = demo("whole", "--end", 200), demo("parts", "--end", 20)
    run = demo("parts", "--end", 200, "--resume", ranks=2)
    assert run.summary["remeshes"] > early.summary["remeshes"]
    assert run.history["crack_length"][-1] > 1.1 * early.history["crack_length"][-1]
    for column in ("t", "uptake", "crack_length", "reaction_top_y"):
        assert run.history[column][-1] == pytest.approx(whole.history[column][-1], rel=0.005)
    stored = run.arrays()["concentration"]
    shown = in_paraview(FIELD_IN_PARAVIEW, run, tmp_path, "OpenDataFile")
    assert shown == pytest.approx([stored.min(), 1])
    assert 'alt="concentration"' in (run.folder / "report.html").read_text()
