"""Fixtures, rigid boundaries and a slit's faces, against closed forms."""

import warnings

import numpy as np
import pytest
from support import elastic

import at1xi
from at1xi import Boundary, Fixture
from tests.benchmarks.verification import contact

SHEET = {"kinematics": "plane_stress", "youngs_modulus": 1000, "poisson_ratio": 0.25}
BASE = Fixture("base", "plane", point=(0, 0), normal=(0, 1))
# The compact tension specimen with a long xi and large cells.
COARSE = {
    "length.xi": 1.5,
    "mesh.size": 8,
    "mesh.precracked": True,
    "adapt.h_min": 0.5,
    "adapt.fineness": 0.4,
    "output.figures": False,
}


def platen(height, **load):
    return Fixture("platen", "plane", point=(0, height), normal=(0, -1), **load)


def squeezed(fixture, times):
    """A block 2 wide and 1 high that nothing else holds."""
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.25, 2, 1),
        material=at1xi.Material(toughness=1e12, **SHEET),
        length=at1xi.Length("fixed", xi=0.1),
        boundaries=[],
        fixtures=[fixture, BASE],
        loading=at1xi.Loading(times=times),
    )
    return list(at1xi.solve(problem))


@pytest.mark.parametrize(
    "checks", [contact.hertz_cylinder, contact.hertz_sphere, contact.stretched_then_pressed]
)
def test_hertz_and_a_pressed_slit(checks):
    assert [check for check in checks() if not check.passed] == []


def test_a_platen_closes_its_gap_presses_and_lets_go():
    """Without friction the stress is even: the force is E × width × strain."""
    travel = [(0, 0), (1, -0.005), (2, -0.03), (3, -0.02), (4, 0.01)]
    steps = squeezed(platen(1.01, displacement_y=travel), [1, 2, 3, 4])
    for name, sign in (("platen", -1), ("base", 1)):
        forces = [sign * step.reactions[name][1] for step in steps]
        assert forces == pytest.approx([0, 40, 20, 0], abs=0.04)


def test_a_platen_under_a_force_crosses_its_gap():
    (step,) = squeezed(platen(1.01, force_y="-40*t"), [1])
    assert step.displacements["platen"][1] == pytest.approx(-0.03, rel=1e-3)


@pytest.mark.parametrize("rigid", [False, True])
def test_a_total_force_stretches_a_bar_by_hookes_law(rigid):
    held = [Boundary("left", displacement_x=0), Boundary(point=(0, 0), displacement_y=0)]
    step = elastic(
        at1xi.Rectangle(0.25, 4, 0.5, thickness=3),
        [*held, Boundary("right", force_x=6, rigid=rigid)],
        material=SHEET | {"poisson_ratio": 0},
    )
    assert step.reactions["left"][0] == pytest.approx(-6, rel=1e-4)
    assert step.displacements["right"][0] == pytest.approx(6 * 4 / (1000 * 1.5), rel=1e-4)


def test_a_rigid_boundary_turns_and_a_held_one_does_not():
    """Beam theory: a cantilever whose end cannot turn is four times as stiff, 12 EI / L³."""
    turning, guided = (
        elastic(
            at1xi.Rectangle(1 / 16, 20, 1, structured=True),
            [Boundary("left", displacement=0), Boundary("right", displacement_y=1, **more)],
            material=SHEET,
        ).reactions["right"][1]
        for more in ({"rigid": True}, {"displacement_x": 0})
    )
    assert [turning, guided] == pytest.approx(np.array([3, 12]) * 1000 / 12 / 20**3, rel=0.02)


def test_pins_open_a_compact_specimen_as_the_standard_says():
    """ASTM E399's compliance at the mouth is 54.7 / E'B at a = W/2."""
    settings = {"loading.times": [0.02], "adapt.fineness": 1, "adapt.h_min": 0.03}
    settings |= {"length.xi": 0.2, "mesh.precracked": False, "material.toughness": 1e3}
    (step,) = at1xi.solve(at1xi.load_case("compact-tension", COARSE | settings))
    compliance = step.probes["cmod"][1] / step.reactions["pin"][1]
    assert compliance * 25 * 3000 / (1 - 0.35**2) == pytest.approx(54.7, rel=0.02)
    assert step.reactions["lower_pin"] == pytest.approx(-step.reactions["pin"], abs=1e-3)


def indented(**material):
    """The steps and the warnings of a block under a small roller, far past the model's strength."""
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.25, 2, 1),
        material=at1xi.Material(toughness=0.03, **SHEET, **material),
        length=at1xi.Length() if material else at1xi.Length(xi=0.05),
        boundaries=[Boundary("bottom", displacement=0)],
        fixtures=[Fixture("roller", "cylinder", (1, 1.2), 0.2, displacement_y="-t")],
        loading=at1xi.Loading(step=0.002, end=0.008),
        adapt=at1xi.Adapt(h_min=0.0125),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return list(at1xi.solve(problem)), " ".join(str(own.message) for own in caught)


def test_only_a_real_strength_lets_a_spot_crush_and_the_run_says_so():
    """Both have the same xi: 3 Gc E / 8 f² = 0.05."""
    steps, said = indented()
    assert steps[-1].v_min > 0.99 and "crushes" not in said
    steps, said = indented(strength=15)
    assert steps[-1].v_min < 0.9 and "crushes under the fixture 'roller'" in said


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        (
            "compact-tension",
            {"fixture.0.radius": 7, "fixture.0.centre": [0, 13.75]},
            "'pin' is too large for its hole.* 6.25",
        ),
        ("compact-tension", {"fixture.0.centre": [30, 20]}, "its centre lies within"),
        ("single-edge-bend", {"fixture.0.centre": [0, 24]}, "'punch' overlaps the body by 1 "),
        ("single-edge-bend", {"fixture.0.displacement_y": "t"}, "never touches.*moves away"),
        ("single-edge-bend", {"fixture.1.centre": [-400, -5]}, "'left' never touches"),
        ("single-edge-bend", {"fixture.1.centre": [-40, -50]}, "'left' never touches"),
        ("single-edge-bend", {"fixture.0.shape": "sphere"}, "a sphere needs"),
        ("brazilian-disc", {"fixture.1.normal": [0, -1]}, "normal must point at the body"),
        ("brazilian-disc", {"fixture.0.force_y": "-t"}, "both moved and pushed"),
        ("centre-crack", {"boundary.0.force_y": "t*x"}, "it is a total"),
    ],
)
def test_a_fixture_that_cannot_work_is_refused_before_any_run(name, settings, words, tmp_path):
    with pytest.raises(at1xi.InputError, match=words):
        at1xi.run(at1xi.load_case(name, settings), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_gauge_gives_the_curve_of_the_pins_own_steps_and_unloads_to_the_origin(tmp_path):
    """With a gap at the pin, so that the load is not linear in its factor."""
    loose = COARSE | {"fixture.0.radius": 5.95}
    gauge = {"loading.gauge": "cmod_y", "loading.gauge_step": 0.05}
    gauge |= {"loading.gauge_turns": [0.5, 0.25], "loading.end": 0.6}
    early = at1xi.load_case("compact-tension", loose | gauge | {"loading.end": 0.3})
    at1xi.run(early, tmp_path / "run", progress=False)
    whole = at1xi.load_case("compact-tension", loose | gauge)
    history = at1xi.run(whole, tmp_path / "run", resume=True, progress=False).history
    readings = 0.05 * np.r_[1:11, 9:4:-1, 6:13]
    assert history["t"] == pytest.approx(readings)
    assert history["cmod_y"] == pytest.approx(readings, rel=1e-3)
    assert history["load_factor"] == pytest.approx(history["displacement_pin_y"])
    force = history["reaction_pin_y"]
    assert force[9] < 0.9 * force.max()
    assert force[14] == pytest.approx(force[9] / 2, rel=5e-3)

    given = {"loading.times": history["load_factor"][:10].tolist()}
    steps = at1xi.solve(at1xi.load_case("compact-tension", loose | given))
    assert [step.reactions["pin"][1] for step in steps] == pytest.approx(force[:10], rel=0.01)


def test_a_beam_on_rollers_does_not_drift_along_them():
    """In these units the line of its lower side, seen from the slit, just grazes the rollers."""
    metres = {"parameters.W": 0.05, "parameters.a": 0.015, "parameters.S": 0.2}
    numerics = {"length.xi": 0.002, "mesh.size": 0.01, "loading.times": [1e-5]}
    problem = at1xi.load_case("single-edge-bend", metres | numerics | {"adapt.h_min": 0.001})
    (step,) = at1xi.solve(problem)
    assert np.abs(step.u.dat.data_ro[:, 0]).max() < 1e-5
