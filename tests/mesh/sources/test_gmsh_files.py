import math
import subprocess
import sys

import pytest
from support import area, base_of, elastic, outline_length

import at1xi
from at1xi.mesh.base import CELLS, PLACES

# Two unit squares side by side. A zero-width slit runs from the left edge to (0.5, 0.5).
GEOMETRY = """
h = 0.2;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {2, 0, 0, h};
Point(4) = {2, 1, 0, h}; Point(5) = {1, 1, 0, h}; Point(6) = {0, 1, 0, h};
Point(7) = {0, 0.5, 0, h}; Point(8) = {0.5, 0.5, 0, h}; Point(9) = {1, 0.5, 0, h};
Point(10) = {0, 0.5, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {6, 7}; Line(7) = {7, 8}; Line(8) = {8, 9}; Line(9) = {9, 5};
Line(10) = {8, 10}; Line(11) = {10, 1}; Line(12) = {2, 9};
Curve Loop(1) = {5, 6, 7, 8, 9}; Curve Loop(2) = {1, 12, -8, 10, 11};
Curve Loop(3) = {2, 3, 4, -9, -12};
Plane Surface(1) = {1}; Plane Surface(2) = {2}; Plane Surface(3) = {3};
Physical Curve("Left grip", 21) = {6, 11}; Physical Curve("Côté droit", 22) = {3};
Physical Surface("matrix", 31) = {1, 2}; Physical Surface("Füllung", 32) = {3};
"""
FLAVOURS = {
    "v41": {},
    "v22": {"Mesh.MshFileVersion": 2.2},
    "v41 binary": {"Mesh.Binary": 1},
    "v22 binary": {"Mesh.MshFileVersion": 2.2, "Mesh.Binary": 1},
    "all elements": {"Mesh.SaveAll": 1},
    "second order": {"Mesh.ElementOrder": 2},
    "v22 second order": {"Mesh.MshFileVersion": 2.2, "Mesh.Binary": 1, "Mesh.ElementOrder": 2},
    "quadrilaterals": {"Mesh.RecombineAll": 1},
}
WRITER = f"""
import gmsh
for name, options in {FLAVOURS}.items():
    gmsh.initialize()
    gmsh.open("slit plate.geo")
    for option, value in options.items():
        gmsh.option.setNumber(option, value)
    gmsh.model.mesh.generate(2)
    gmsh.write(name + ".msh")
    gmsh.finalize()
gmsh.initialize()
gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.mesh.generate(3)
gmsh.write("cube.msh")
gmsh.write("cube.step")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("my meshes")
    (path / "slit plate.geo").write_text(GEOMETRY, encoding="utf-8")
    subprocess.run([sys.executable, "-c", WRITER], cwd=path, check=True, capture_output=True)
    text = (path / "v41.msh").read_text(encoding="utf-8")
    (path / "WINDOWS.MSH").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    (path / "cut off.msh").write_text(text[: len(text) * 3 // 4], encoding="utf-8")
    (path / "cut binary.msh").write_bytes((path / "v41 binary.msh").read_bytes()[:-2000])
    (path / "empty.msh").write_text("")
    (path / "shell.geo").write_text('SystemCall "true";')
    (path / "flat.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 1 0\n3 2 2 0\n$EndNodes\n"
        "$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n"
    )
    return path


@pytest.mark.parametrize("name", [*(f"{n}.msh" for n in FLAVOURS), "WINDOWS.MSH", "slit plate.geo"])
def test_names_slit_and_two_materials_in_series(folder, name):
    base = base_of(folder / name)
    assert outline_length(base) == pytest.approx(7)
    assert area(base, base.find(32, [CELLS], "key").members) == pytest.approx(1)
    step = elastic(
        folder / name,
        [at1xi.Boundary("left GRIP", displacement=0), at1xi.Boundary("Côté droit", displacement=1)],
        material={"shear_modulus": 1, "regions": {"Füllung": {"shear_modulus": 3}}},
    )
    assert step.reactions["Côté droit"] == pytest.approx(1 / (1 + 1 / 3))


@pytest.mark.parametrize(
    ("name", "words"), [("second order", "mid-nodes dropped"), ("quadrilaterals", "split into")]
)
def test_conversion_is_said(folder, name, words):
    with pytest.warns(at1xi.At1xiWarning, match=words):
        elastic(folder / f"{name}.msh", [at1xi.Boundary(21, displacement=math.pi)])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut off.msh", "cut off"),
        ("cut binary.msh", "cut off"),
        ("empty.msh", "empty"),
        ("flat.msh", "degenerate"),
        ("shell.geo", "shell commands"),
        ("missing.msh", "cannot read"),
    ],
)
def test_bad_file_is_refused_by_name(folder, name, cause):
    with pytest.raises(at1xi.InputError, match=cause) as refusal:
        base_of(folder / name)
    assert name in str(refusal.value)


@pytest.mark.parametrize(
    "script",
    [
        'Include "sub/extra.geo";',
        'Merge "sub/extra.txt";',
        "Include 'sub/deeper.geo';",
        'Include StrCat("sub/ex", "tra.geo");',
        'Parse(StrCat("System", "Call \'touch MARK\';"));',
        "a = '\"'; SystemCall 'touch MARK'; b = '\"';",
    ],
)
def test_a_script_reaches_the_shell_by_no_route(tmp_path, script):
    (tmp_path / "sub").mkdir()
    for name in ("extra.geo", "extra.txt"):
        (tmp_path / "sub" / name).write_text(f'SystemCall "touch {tmp_path / "mark"}";\n')
    (tmp_path / "sub/deeper.geo").write_text('Include "extra.geo";\n')
    (tmp_path / "a.geo").write_text(GEOMETRY + script.replace("MARK", str(tmp_path / "mark")))
    with pytest.raises(at1xi.InputError, match="shell commands"):
        base_of(tmp_path / "a.geo")
    assert not (tmp_path / "mark").exists()


def test_a_script_includes_and_merges_but_writes_nothing(folder, tmp_path):
    mine = tmp_path / "mine.msh"
    mine.write_text("mine")
    writes = f'Mesh 2; Save "{mine}"; Printf("a;b") > "{mine}"; // Exit;\n'
    for script in (f'Include "{folder}/slit plate.geo";\n{writes}', f'Merge "{folder}/v41.msh";'):
        (tmp_path / "a.geo").write_text(script)
        assert outline_length(base_of(tmp_path / "a.geo")) == pytest.approx(7)
    assert mine.read_text() == "mine"


def test_a_named_curve_that_is_not_in_the_mesh_is_refused(tmp_path):
    stray = 'Line(20) = {8, 4}; Physical Curve("stray") = {1, 20};'
    (tmp_path / "a.geo").write_text(GEOMETRY + stray)
    with pytest.raises(at1xi.InputError, match="'stray' lies partly or wholly off"):
        elastic(tmp_path / "a.geo", [at1xi.Boundary("stray", displacement=0)])


@pytest.mark.parametrize("name", ["cube.msh", "cube.step"])
def test_a_solid(folder, name):
    base = base_of(folder / name)
    assert area(base) == pytest.approx(1)
    assert base.points[base.find(2, PLACES, "key").members, 0] == pytest.approx(1)
    with pytest.raises(at1xi.InputError, match="three-dimensional"):
        elastic(folder / name, [at1xi.Boundary(1, displacement=0)])
