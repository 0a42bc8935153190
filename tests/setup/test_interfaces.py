"""Joints and thin layers: what a crack along one costs, and when it starts."""

import warnings

import numpy as np
import pytest
from support import FIXTURES, base_of

import at1xi
from at1xi import Boundary, Interface, exact
from at1xi.mesh.adapted import AdaptedMesh
from at1xi.mesh.sheets import Sheet
from at1xi.setup import interfaces
from at1xi.setup.properties import uncorrected_properties
from tests.benchmarks.verification import joints

PLAIN = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0, "toughness": 1}
ACROSS = [[0.5, 0], [0.5, 1]]


def butt_joint(*interfaces, material=PLAIN, xi=0.02, **sections):
    """A unit square that is pulled along x. Its base cells are 15 ξ across."""
    given = {
        "mesh": at1xi.MeshFile(FIXTURES / "halves.geo"),
        "length": at1xi.Length(xi=xi),
        "boundaries": [Boundary("left", displacement=0), Boundary("right", displacement_x="t")],
        "loading": at1xi.Loading(step=0.01, end=5),
        "adapt": at1xi.Adapt(h_min=xi / 4),
    }
    return at1xi.Problem(
        material=at1xi.Material(**material), interfaces=interfaces, **given | sections
    )


@pytest.mark.parametrize(
    "place", [{"on": "glue"}, {"between": ["first", "second"]}, {"segment": [[0.27, 0], [0.27, 1]]}]
)
def test_a_joint_is_seen_on_a_coarse_mesh(place):
    facts = at1xi.check(butt_joint(Interface(**place, toughness=0.1)))
    assert facts["first_damage_t"] == pytest.approx(exact.at1_strength(0.1, 1, 0.02), abs=0.011)


def test_a_formulas_thin_layer_is_seen_too_or_warned_of():
    layered = PLAIN | {"toughness": "where(abs(x - 0.27) < 0.008, 0.1, 1)"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", at1xi.At1xiWarning)
        facts = at1xi.check(butt_joint(material=layered))
    assert facts["first_damage_t"] == pytest.approx(exact.at1_strength(0.1, 1, 0.02), abs=0.011)
    with pytest.warns(at1xi.At1xiWarning, match="finer than the finest cells"):
        at1xi.check(butt_joint(material=layered, xi=0.16))


def test_a_crack_along_a_joint_costs_what_was_given_with_no_correction_asked_for():
    """The surf's field is half shear. It releases 1.25, and the material around could bear 10.

    G swings by 4% from one base cell to the next, so the mean is over seven of them.
    """
    surf = joints.Surf(45, 3, angle=13, travel=0.45)
    assert joints.surfed_toughness(surf) == pytest.approx(1, rel=0.03)


def test_a_precrack_starts_along_a_joint_at_griffiths_load():
    """By Foote and Buchwald's formula. A precrack that is one line of vertices takes 7% more."""
    numerics = {"mesh.size": 5, "length.xi": 0.1, "adapt.h_min": 0.025, "mesh.precracked": True}
    steps = {"loading.crack_step": 0.5, "loading.end": 5, "loading.stop_below": 0.99}
    problem = at1xi.load_case("glued-cantilever", numerics | steps)
    peak = max(step.reactions["pin"][1] for step in at1xi.solve(problem))
    assert peak == pytest.approx(joints.beam_formula(0.035), rel=0.03)


def test_a_cohesive_joint_has_its_own_strength_and_toughness():
    """It is tougher than the material, but weaker. The bar's work up to failure is Gc."""
    material = PLAIN | {"law": "cohesive", "strength": 2, "toughness": 0.8}
    joint = Interface(segment=[[0.47, 0], [0.47, 0.2]], toughness=1, strength=1)
    problem = butt_joint(
        joint,
        material=material,
        xi=0.04,
        mesh=at1xi.Rectangle(0.1, 1, 0.2),
        loading=at1xi.Loading(times=[*np.arange(1, 2.5, 0.1), 3, 4, 6], stop_when_broken=False),
    )
    steps = [(step.t, step.reactions["right"][0] / 0.2) for step in at1xi.solve(problem)]
    t, stress = np.transpose([(0, 0), *steps])
    assert stress.max() == pytest.approx(1, rel=0.01)
    assert np.trapezoid(stress, t) == pytest.approx(1, rel=0.04)


def test_a_joint_across_the_grain_is_no_barrier_to_a_crack_along_it():
    material = PLAIN | {"toughness_across": 10}
    problem = butt_joint(Interface(segment=[[0.4, 0], [0.6, 1]], toughness=3), material=material)
    cells = uncorrected_properties(problem, AdaptedMesh.unrefined(base_of(problem.mesh)))
    band, toughness = cells.interface > 0, cells.material["toughness"]
    assert band.any() and not band.all()
    assert (toughness * cells.grain.stretch(np.array([1, -0.2])))[band] == pytest.approx(3)
    assert toughness * cells.grain.stretch(np.array([0, 1])) == pytest.approx(1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_grain_of_a_round_joint_is_round_however_few_its_sides(dimension, tmp_path):
    """Along the chords of a circle's ten sides, a crack would be a decagon."""
    kind, shapes = "Surface", "Rectangle(1) = {-3, -3, 0, 6, 6}; Disk(2) = {0, 0, 0, 1};"
    if dimension == 3:
        kind, shapes = "Volume", "Box(1) = {-3, -3, -3, 6, 6, 6}; Sphere(2) = {0, 0, 0, 1};"
    (tmp_path / "stone.geo").write_text(
        f'SetFactory("OpenCASCADE"); {shapes} Mesh.MeshSizeFromCurvature = 10;\n'
        f"BooleanFragments{{{kind}{{1}}; Delete;}}{{{kind}{{2}}; Delete;}}\n"
        f'Physical {kind}("stone") = {{2}}; Physical {kind}("mortar") = {{3}};\n'
    )
    base = base_of(at1xi.MeshFile(tmp_path / "stone.geo"))
    points = np.random.default_rng(0).normal(size=(200, dimension))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    near = interfaces._near(Interface(between=["stone", "mortar"], toughness=1), base)
    within, normals = near(points, np.full(200, 0.01))
    assert len(within) == 200
    assert np.abs(np.sum(normals * points, axis=1)).min() > np.cos(np.radians(5))


def test_a_joint_that_is_no_weaker_is_warned_of():
    with pytest.warns(at1xi.At1xiWarning, match="number 1 is no weaker"):
        facts = at1xi.check(butt_joint(Interface(on="glue", toughness=2)))
    assert facts["first_damage_t"] == pytest.approx(exact.at1_strength(1, 1, 0.02), abs=0.011)


def test_cells_too_coarse_for_a_joint_are_warned_of():
    problem = butt_joint(Interface(on="glue", toughness=0.1), adapt=at1xi.Adapt(h_min=0.01))
    with pytest.warns(at1xi.At1xiWarning, match="too coarse for a joint.*h_min to 0.004"):
        at1xi.check(problem)


def test_a_sheet_knows_its_distance_whatever_the_sizes_of_its_sides():
    """The unit square, from one large triangle and a fan of thin ones."""
    ticks = np.linspace(0, 1, 41)
    fan = [[[0, 0, 0], [1, a, 0], [1, b, 0]] for a, b in zip(ticks, ticks[1:], strict=False)]
    sheet = Sheet(np.array([*fan, [[0, 0, 0], [1, 1, 0], [0, 1, 0]]], float))
    points = np.random.default_rng(0).uniform(-0.5, 1.5, (500, 3)) * [1, 1, 0.3]
    distance = np.linalg.norm(points - points.clip(0, [1, 1, 0]), axis=1)
    assert len(sheet.near(points, 0.999 * distance)[0]) == 0
    within, normals = sheet.near(points, 1.001 * distance)
    assert len(within) == len(points) and np.abs(normals[:, 2]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"on": "gleu"}, "interface.on: the mesh has no .*'gleu'.*glue"),
        ({"segment": [[2, 0], [2, 1]]}, "interface.segment: is not in the mesh"),
        ({"on": "left"}, "needs material on both sides"),
        ({"segment": [[0, 1], [1, 1]]}, "needs material on both sides"),
        ({"between": ["first", "third"]}, "no region 'third'"),
        ({"between": ["first", "first"]}, "two different regions"),
        ({"on": "glue", "segment": ACROSS}, "give one of"),
        ({"on": "glue", "strength": 1}, 'interface.strength: .*law = "cohesive"'),
        ({"corners": [[0, 0, 0], [1, 0, 0], [0, 1, 0]]}, "has 3 coordinates"),
    ],
)
def test_a_bad_joint_is_refused_by_name(keys, words):
    with pytest.raises(at1xi.InputError, match=words):
        at1xi.check(butt_joint(Interface(**keys, toughness=0.1)))
