import codecs
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import at1xi
from at1xi.problem.read import bundled_case, bundled_cases, parse_setting

TEXT = bundled_case("tearing").read_text().replace("top_left", "côté gauche")


def load(folder, content):
    (folder / "my case.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return at1xi.load_case(folder / "my case.toml")


@pytest.mark.parametrize("name", bundled_cases())
def test_bundled_case_has_its_steps_or_no_numerics_at_all(name):
    problem = at1xi.load_case(name)
    if problem.aim is None:
        assert problem.life or len(problem.loading.schedule()) > 10
    else:
        numerics = problem.mesh.size, problem.length, problem.loading, problem.adapt
        assert numerics == (None, at1xi.Length(), at1xi.Loading(), at1xi.Adapt())


SAVED = {
    "bom": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without mark": TEXT.encode("utf-16-be"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r"),
    "capitals": TEXT.replace("[mesh]", "[Mesh]").replace("zeta", "ZETA").replace("local", "Local"),
    "from the web": TEXT.replace(" = ", "\u00a0=\u202f").replace("[mesh]", "\u200b[mesh]"),
    "from the web, on windows": TEXT.replace(" = ", "\u00a0= ").encode("cp1252"),
    "integer": TEXT.replace("end = 1.0", "end = 1"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_as_people_save_it(tmp_path, kind):
    assert load(tmp_path, SAVED[kind]) == load(tmp_path, TEXT)


def test_mesh_path_is_relative_to_the_case_and_may_be_typed_for_windows(tmp_path):
    (tmp_path / "My meshes").mkdir()
    (tmp_path / "My meshes/Plate.msh").write_text("$MeshFormat")
    text = re.sub(r"shape = .*\nsize = .*", lambda _: r"file = 'my meshes\plate.MSH'", TEXT)
    assert load(tmp_path, text).mesh.file == tmp_path / "My meshes/Plate.msh"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("material.toughnes=1", "'material.toughnes'. Did you mean 'toughness'"),
        ("materal.toughness=1", "Did you mean 'material'"),
        ("material.toughness=nan", "material.toughness: must be a finite"),
        ("material.toughness=-1", "material.toughness: must be above 0"),
        ("material.toughness=true", "material.toughness: must be a number"),
        ("material.toughness=", "material.toughness is missing"),
        ("material.youngs_modulus=1", "material.youngs_modulus: antiplane uses only"),
        ("material.strength=3", "length.alpha: material.strength sets xi"),
        ("material.law=cohesive", "material.strength: is missing"),
        ("boundary.0.pressure=1", "boundary.pressure: does not act in anti-plane"),
        ("boundary.0.temperature=1", r"needs a .heat. section"),
        ("probe={name='t', at=[0, 0]}", "probe.name: the history uses"),
        ("probe={name='a', at=[0, 0, 0]}", "probe.at: has 3 coordinates"),
        ("loading.min_step=1", "must not be above step"),
        (
            "mesh={shape='polygon', size=0.1, corners=[[0,0],[1,1],[1,0],[0,1]]}",
            "must not touch or cross",
        ),
        ("length.mode=fixed", "length.xi"),
        ("boundary.0.displacement_x=1", "boundary.displacement_x"),
        ("boundary.0.displacement=[[1, 0], [0, 1]]", "times must increase"),
        ("boundary.5.on=left", "0 to 1"),
        ("boundary=[]", "nothing holds the body"),
        ("mesh.size=1e-6", "mesh.size.*past the limit"),
        ("loading.step=1e-9", "loading.step.*past the limit"),
        ("mesh.file=nowhere.msh", "mesh.file: cannot read"),
        ("solver.petsc.pc_type=lu", "must start with u_"),
    ],
)
def test_refusal_names_the_case_and_the_key(setting, message):
    with pytest.raises(at1xi.InputError, match=f"^tearing: .*{message}"):
        at1xi.load_case("tearing", dict([parse_setting(setting)]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("2.7", "2,7"), "decimals with a point"),
        (TEXT + "#" * 2**22, "past the limit"),
        ("a = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ("", r"\[mesh\] is missing"),
        (TEXT.replace("côté gauche", "表").encode("shift_jis", "ignore"), "code page"),
    ],
    ids=range(5),
)
def test_refusal_of_a_whole_file(tmp_path, content, message):
    with pytest.raises(at1xi.InputError, match=f"my case.toml: .*({message})"):
        load(tmp_path, content)


VALUES = ["0", "-1", "inf", "1e308", "9" * 400, "true", '""', '"x"', "[]", "[[]]", "[1, 2]", "{}",
          "{a = 1}", "[{}]", "1979-05-27", "[[0, 1], [1]]", '"\\u0000"']  # fmt: skip
LINES = TEXT.splitlines()


@st.composite
def edited_cases(draw):
    lines = list(LINES)
    for index in draw(st.lists(st.integers(0, len(lines) - 1), min_size=1, max_size=3)):
        key = lines[index].lstrip("# [").split(" ")[0].rstrip("]")
        new_value = st.sampled_from(VALUES).map(lambda value, key=key: f"{key} = {value}")
        lines[index] = draw(new_value | st.sampled_from(LINES) | st.text())
    return "\n".join(lines)


@settings(max_examples=600)
@given(edited_cases() | st.text() | st.binary())
def test_any_file_gives_a_problem_or_a_refusal(tmp_path, content):
    try:
        assert isinstance(load(tmp_path, content), at1xi.Problem)
    except at1xi.InputError as error:
        assert "my case.toml" in str(error)
