"""Other people's files, and specimens unlike the benchmarks. Each folder's case says what it is."""

import math
import shutil

import pytest
from support import ROOT

import at1xi
from at1xi.cli import main

SPECIMENS = ROOT / "tests/fixtures/specimens"


def steps_of(name, **changes):
    return list(at1xi.solve(at1xi.load_case(SPECIMENS / name / "case.toml", changes)))


# μ/2 (Δu / L)² or τ² / 2μ, times the area, with the harmonic mean of μ for materials in series.
ENERGIES = {
    "geo-exit": 0.5, "geo-scaling": 0.5, "geo-tip-size": 0.5, "geo-unsaved-surface": 0.5,
    "in2d-bc-numbers": 0.25, "inp-collapsed-quad": 0.5, "inp-cylindrical": 0.5, "inp-elgen": 0.5,
    "inp-fortran-exponent": 0.5, "inp-node-input": 0.5, "inp-nset-not-refined": 4 / 3,
    "inp-set-scope": 0.5, "inp-system": 0.25, "inp-user-element-layer": 0.5,
    "msh22-shared-entity": 1.5,
}  # fmt: skip


@pytest.mark.parametrize(("name", "energy"), ENERGIES.items())
def test_energy_is_the_closed_forms(name, energy):
    assert steps_of(name)[-1].energies.strain == pytest.approx(energy, rel=1e-4)


def test_axisymmetric_elements_make_a_tube():
    step = steps_of("inp-axisymmetric", **{"material.kinematics": "axisymmetric"})[-1]
    assert step.energies.strain == pytest.approx(3 * math.pi / 2)  # E ε² / 2 × the volume


def test_thin_ring_on_a_coarse_mesh():
    with pytest.warns(at1xi.At1xiWarning, match="cannot follow its curves"):
        (step,) = steps_of("curved-refinement-inverts")
    assert step.energies.strain == pytest.approx(math.pi / math.log(1.05), rel=0.002)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("inp-axisymmetric", "CAX"),
        ("inp-reference-point", "'RP-1' is a reference point"),
        ("inp-ties-ignored", r"\*Tie"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(at1xi.InputError, match=cause):
        steps_of(name)


@pytest.mark.parametrize(
    ("name", "words", "reaction"),
    [
        ("geo-unglued", r"2 separate pieces, around \(1", 0),
        ("geo-two-regions-overlap", "cap.*no effect", 2),
    ],
)
def test_warnings(name, words, reaction):
    with pytest.warns(at1xi.At1xiWarning, match=words):
        assert steps_of(name)[-1].reactions["upper"] == pytest.approx(reaction, abs=1e-5)


def test_size_limits_a_script_that_has_its_own_or_meshes_by_itself(tmp_path):
    folder = shutil.copytree(SPECIMENS / "geo-size-overridden", tmp_path / "plate")
    (folder / "meshes.geo").write_text((folder / "plate.geo").read_text() + "Mesh 2;")
    for file in ("plate.geo", "meshes.geo"):
        facts = at1xi.check(at1xi.load_case(folder / "case.toml", {"mesh.file": file}))
        # Equilateral triangles with sides of 0.05 on an area of 6.
        assert facts["cells"] == pytest.approx(6 / (0.05**2 * 3**0.5 / 4), rel=0.1)


def test_a_coarse_mesh_finds_the_corner():
    """The same panel with cells of h_min at the corner beforehand gives 1.091."""
    peak = max(
        step.reactions["Arm"]
        for step in steps_of(
            "corner-not-refined", **{"loading.crack_step": 0.01, "loading.stop_below": 0.9}
        )
    )
    assert peak == pytest.approx(1.091, rel=0.03)


@pytest.mark.parametrize(("end", "words"), [(3, "stress may be past"), (6, "too coarse")])
def test_a_mesh_that_cannot_be_refined_is_complained_of(end, words):
    with pytest.warns(at1xi.At1xiWarning, match=rf"at t = .*{words}.*adapt.h_min"):
        steps_of("corner-not-refined", **{"adapt.h_min": None, "loading.times": [end]})


def test_a_line_of_inner_nodes_is_the_same_crack_as_its_edges():
    times = {"loading.times": [1.0]}
    nodes, edges = (
        steps_of("inp-inner-node-set", **times, **{"boundary.2.on": on})[-1]
        for on in ("flaw_nodes", "flaw_edges")
    )
    assert nodes.reactions["upper"] == pytest.approx(edges.reactions["upper"], rel=1e-6)
    assert nodes.crack_length == pytest.approx(1, rel=0.15)


def test_a_crack_above_griffiths_load_runs_in_a_huge_plate():
    """To both ends of its weak layer, which is 3 long."""
    (step,) = steps_of("large-plate-tolerance", **{"adapt.h_min": 0.025})
    x = step.mesh.coordinates.dat.data_ro[step.v.dat.data_ro < 0.1, 0]
    assert (x.min(), x.max()) == pytest.approx((4998.5, 5001.5), abs=0.15)


def test_check_gives_no_time_of_first_damage_for_a_held_crack():
    facts = at1xi.check(at1xi.load_case(SPECIMENS / "check-held-crack/case.toml"))
    assert facts["first_damage_t"] is None


def test_k_of_a_small_crack_in_a_large_plate(tmp_path):
    """Irwin's √(π a), under equal tension in x and y."""
    steel = {"kinematics": "plane_strain", "youngs_modulus": 210, "poisson_ratio": 0.3}
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(4, 40, 40),
        material=at1xi.Material(toughness=1e3, **steel),
        length=at1xi.Length(xi=0.02),
        cracks=[at1xi.Crack((19.6, 19.7), (20.4, 20.3))],
        boundaries=[
            at1xi.Boundary("left", displacement_x=0),
            at1xi.Boundary("bottom", displacement_y=0),
            at1xi.Boundary(["top", "right"], pressure=-1),
        ],
        loading=at1xi.Loading(times=[1]),
        adapt=at1xi.Adapt(h_min=0.005),
        output=at1xi.Output(figures=False),
    )
    tips = at1xi.run(problem, tmp_path, progress=False).summary["tips"]
    found = [(tip["K_I"], tip["K_II"]) for tip in tips]
    assert found == [pytest.approx((math.sqrt(math.pi / 2), 0), abs=0.015)] * 2


def test_a_tip_that_gets_no_K_says_why(tmp_path, capsys):
    words = ["run", "tearing", "--set", "loading.times=[0.1]", "--set", "adapt.h_min="]
    words += ["--set", "mesh.size=0.25", "--set", "output.figures=false", "-o", str(tmp_path)]
    assert main(words) == 0
    assert "The tip at (0.5, 0.5) has no K, as the outline leaves room" in capsys.readouterr().out
    assert main([*words, "--set", "loading.body_force=t", "--overwrite"]) == 0
    (tip,) = at1xi.open_run(tmp_path).summary["tips_without_K"]
    assert "here body_force" in tip["reason"]
