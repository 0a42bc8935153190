"""The docs say what the code does."""

import re
import runpy
from dataclasses import MISSING, fields

import pytest
from support import ROOT

import at1xi
from at1xi.problem import LISTS, SECTIONS
from at1xi.problem.expression import FUNCTIONS
from at1xi.problem.read import parse_toml
from at1xi.problem.specimen import SHAPES
from at1xi.support import limits

REFERENCE = (ROOT / "docs/case-file.md").read_text()
PAGES = [ROOT / "README.md", ROOT / "demos/README.md", *sorted(ROOT.glob("docs/*.md"))]


def documented(section):
    """{key: default} from the table under the section's heading."""
    heading = rf"^## `\[+(?:output\.)?{section}\]+`\n(.*?)^## "
    text = re.search(heading, REFERENCE, re.DOTALL | re.MULTILINE)[1]
    rows = re.findall(r"^\| (`.*?) \| ?(.*?) ?\|", text, re.MULTILINE)
    return {key: default for keys, default in rows for key in re.findall(r"`(\w+)`", keys)}


@pytest.mark.parametrize(
    "kind",
    [
        *SECTIONS.values(),
        *LISTS.values(),
        at1xi.Heat,
        at1xi.Dynamics,
        at1xi.Fatigue,
        at1xi.Measured,
    ],
    ids=lambda k: k.section,
)
def test_reference_has_every_key_with_its_default(kind):
    table = documented(kind.section)
    assert table.keys() == {field.name for field in fields(kind)}
    for field in fields(kind):
        if field.default not in (MISSING, None):
            assert parse_toml(f"a = {table[field.name].strip('`')}")["a"] == field.default


def test_reference_has_the_mesh_keys_functions_and_limits():
    kinds = [*SHAPES.values(), at1xi.MeshFile]
    assert documented("mesh").keys() == {"shape", *(f.name for kind in kinds for f in fields(kind))}
    assert [name for name in FUNCTIONS if f"`{name}" not in REFERENCE] == []
    for limit in (limits.CELLS, limits.STEPS, limits.EXPRESSION_LENGTH, limits.EXPRESSION_DEPTH):
        assert f" {limit:,} " in REFERENCE


def test_python_page_names_all_that_is_exported():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in at1xi.__all__ if not re.search(rf"`(at1xi\.)?{name}\b", page)] == []
    assert all(getattr(at1xi, name) for name in at1xi.__all__)


def test_python_page_quotes_the_demo_and_lists_the_couplings_methods():
    page, demo = ((ROOT / name).read_text() for name in ("docs/python.md", "demos/hydrogen.py"))
    quoted = "".join(re.findall(r"```py\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(quoted) > 30 and set(quoted) <= set(demo.splitlines())
    table = page.partition("| A `Coupling` may")[2].partition("\n\n")[0]
    methods = {name for name in vars(at1xi.Coupling) if not name.startswith("_")}
    of_built_in = {"substitute_elasticity", "stroke_density", "extra_nodal_forces", "tally"}
    assert set(re.findall(r"^\| `(\w+)", table, re.MULTILINE)) == methods - of_built_in


def test_links_lead_somewhere():
    links = [p.parent / to for p in PAGES for to in re.findall(r"\]\(([^)#:]+)[)#]", p.read_text())]
    assert len(links) > 10
    assert [link for link in links if not link.exists()] == []


def test_python_examples_run(tmp_path, monkeypatch):
    """The README's problem, made coarser, and then the examples that carry on from it."""
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "README.md").read_text() + (ROOT / "docs/python.md").read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    (tmp_path / "examples.py").write_text(
        code.replace("1 / 1024", "1 / 64").replace("size=1 / 64", "size=1 / 16")
    )
    names = runpy.run_path("examples.py")
    assert names["run"].summary["status"] == "broken"
    assert names["G"] == pytest.approx(2.7, rel=0.3)
