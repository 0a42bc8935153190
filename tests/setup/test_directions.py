"""Orthotropic bodies and a toughness with a grain, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import FIXTURES, elastic

import at1xi
from at1xi import Boundary
from tests.benchmarks.verification import grain, surfing

E, NU, G = (11.0, 0.9, 0.5), (0.37, 0.42, 0.47), (0.7, 0.6, 0.04)
WOOD = {"youngs_moduli": E, "poisson_ratios": NU, "shear_moduli": G}
SHEET = {"kinematics": "plane_stress", "toughness": 1} | WOOD
SQUARE = at1xi.Rectangle(0.5, structured=True)
STRAIN = np.array([[0.3, 0.2, -0.1], [0.2, -0.4, 0.25], [-0.1, 0.25, 0.15]])


def compliance(axes):
    """The tensor of fourth order, from the definitions of the nine constants."""
    own = np.zeros((3, 3, 3, 3))
    for i in range(3):
        own[i, i, i, i] = 1 / E[i]
    for (i, j), nu, shear in zip([(0, 1), (0, 2), (1, 2)], NU, G, strict=True):
        own[i, i, j, j] = own[j, j, i, i] = -nu / E[i]
        own[i, j, i, j] = own[j, i, j, i] = own[i, j, j, i] = own[j, i, i, j] = 1 / (4 * shear)
    return np.einsum("ai,bj,ck,dl,abcd->ijkl", axes, axes, axes, axes, own)


def about_z(degrees):
    return Rotation.from_euler("z", degrees, degrees=True).as_matrix().T


def stress_under(strain, mesh, material):
    """In each cell of a body whose whole outline is moved by that strain."""
    size = 3 if isinstance(mesh, at1xi.Box) else 2
    moves = {
        f"displacement_{axis}": " + ".join(
            f"{e}*{x}" for e, x in zip(row[:size], "xyz", strict=False)
        )
        for axis, row in zip("xyz"[:size], strain, strict=False)
    }
    sides = ["left", "right", "top", "bottom", *["front", "back"] * (size == 3)]
    return elastic(mesh, [Boundary(sides, **moves)], material=material).stress.dat.data_ro


@pytest.mark.parametrize("kinematics", ["plane_stress", "plane_strain"])
def test_off_axis_stiffness_is_the_rotated_compliance(kinematics):
    flexible = compliance(about_z(30))
    for own in stress_under(STRAIN, SQUARE, WOOD | {"kinematics": kinematics, "axis_angle": 30}):
        stress = np.pad(own, (0, 1))
        if kinematics == "plane_strain":
            stress[2, 2] = -np.sum(flexible[2, 2] * stress) / flexible[2, 2, 2, 2]
        assert np.tensordot(flexible, stress)[:2, :2] == pytest.approx(STRAIN[:2, :2], rel=1e-6)


def test_axes_point_anywhere_in_a_solid_and_a_matrix_gives_the_same():
    axes, box = Rotation.from_rotvec([0.4, -0.9, 0.6]).as_matrix(), at1xi.Box(0.5, structured=True)
    # The second need be neither of unit length nor at a right angle to the first.
    turned = {"kinematics": "3d", "axis_1": 2 * axes[0], "axis_2": axes[1] + 0.3 * axes[0]}
    flexible = compliance(axes)
    pairs, weights = ([0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]), np.array([1, 1, 1, 2, 2, 2])
    matrix = np.linalg.inv(flexible[*pairs][:, *pairs] * np.outer(weights, weights))
    for material in (WOOD | turned, {"kinematics": "3d", "stiffness": matrix}):
        for stress in stress_under(STRAIN, box, material):
            assert np.tensordot(flexible, stress) == pytest.approx(STRAIN, rel=1e-6)


def test_anti_plane_shear_takes_the_two_moduli_out_of_the_plane():
    held = Boundary(["left", "right", "top", "bottom"], displacement="0.3*x - 0.5*y")
    step = elastic(SQUARE, [held], material={"shear_moduli": G[1:], "axis_angle": 30})
    axes = about_z(30)[:2, :2]
    expected = axes.T @ np.diag(G[1:]) @ axes @ [0.3, -0.5]
    assert step.stress.dat.data_ro == pytest.approx(np.tile(expected, (8, 1)), rel=1e-6)


def test_a_ring_has_its_third_axis_around_it():
    """u = (x, 0) strains the radius and the hoop alike, so ψ is (C11 + 2 C13 + C33) / 2."""
    held = Boundary(["left", "right", "top", "bottom"], displacement_x="x", displacement_y=0)
    mesh = at1xi.Rectangle(1, structured=True)
    step = elastic(mesh, [held], material=WOOD | {"kinematics": "axisymmetric"})
    stiffness = np.linalg.inv(np.einsum("iijj->ij", compliance(np.eye(3))))
    assert step.energies.strain == pytest.approx(np.pi / 2 * stiffness[::2, ::2].sum(), rel=1e-6)


def test_axes_vary_in_space():
    """Two plies with no Poisson's effect are springs in series."""
    material = WOOD | {"kinematics": "plane_stress", "poisson_ratios": [0, 0, 0]}
    held = [Boundary("left", displacement=0), Boundary("right", displacement_x=1)]
    step = elastic(SQUARE, held, material=material | {"axis_angle": "where(x < 0.5, 0, 90)"})
    assert 2 * step.energies.strain == pytest.approx(2 / (1 / E[0] + 1 / E[1]), rel=1e-6)


def test_a_region_may_be_of_another_kind_than_the_rest():
    mesh = at1xi.MeshFile(FIXTURES / "halves.geo")
    held = [Boundary("left", displacement=0), Boundary("right", displacement_x=1)]
    steel, ply = {"youngs_modulus": 200, "poisson_ratio": 0}, WOOD | {"poisson_ratios": [0]}
    for whole, region in ((steel, ply | {"axis_angle": 90}), (ply | {"axis_angle": 90}, steel)):
        material = whole | {"kinematics": "plane_stress", "regions": {"second": region}}
        step = elastic(mesh, held, material=material)
        assert 2 * step.energies.strain == pytest.approx(2 / (1 / 200 + 1 / E[1]), rel=1e-6)


def test_isotropic_constants_give_the_isotropic_run():
    settings = {"mesh.size": 1 / 8, "length.xi": 0.05, "adapt.h_min": 1 / 64}
    plain = at1xi.load_case("notched-tension", settings | {"material.split": "volumetric"})
    young, poisson = plain.material.youngs_modulus, plain.material.poisson_ratio
    plain = replace(plain, loading=at1xi.Loading(step=0.002, end=0.008))
    material = replace(
        plain.material,
        youngs_modulus=None,
        poisson_ratio=None,
        youngs_moduli=[young] * 3,
        poisson_ratios=[poisson] * 3,
        shear_moduli=[young / (2 + 2 * poisson)] * 3,
        toughness_across=plain.material.toughness,
        axis_angle=25,
    )
    first, second = (
        np.array([(*step.energies, step.vertices) for step in at1xi.solve(problem)])
        for problem in (plain, replace(plain, material=material))
    )
    assert first[-1, 1] > 10 * first[0, 1]
    assert second == pytest.approx(first, rel=1e-4, abs=1e-4 * first[:, 0].max())


def test_the_tips_k_does_not_depend_on_the_material(tmp_path):
    """In a wide plate K = σ √(π a), by Sih, Paris and Irwin; and G is theirs along an axis."""
    plate = at1xi.Polygon(
        8, [[-40, -60], [40, -60], [40, 60], [-40, 60]], slits=[[[-1, 0], [1, 0]]]
    )
    for angle in (0, 35):
        problem = at1xi.Problem(
            mesh=plate,
            material=grain.sheet(angle, toughness=1e9),
            length=at1xi.Length(xi=0.02),
            boundaries=[
                Boundary(3, traction_y=1),
                Boundary(1, traction_y=-1),
                Boundary(point=[-40, 0], displacement=0),
                Boundary(point=[40, 0], displacement_y=0),
            ],
            loading=at1xi.Loading(times=[1]),
            adapt=at1xi.Adapt(h_min=0.002),
            output=at1xi.Output(figures=False),
        )
        tip = at1xi.run(problem, tmp_path / str(angle), progress=False).summary["tips"][0]
        assert (tip["K_I"], tip["K_II"]) == pytest.approx((np.pi**0.5, 0), abs=0.03)
        if not angle:
            assert tip["G"] == pytest.approx(grain.sih_release_rate(np.pi**0.5, 1), rel=0.035)


def test_a_crack_across_the_grain_costs_that_toughness_and_has_its_true_length():
    problem, start, direction = grain.Surf(2, is_across=True).problem()
    problem = replace(problem, loading=at1xi.Loading(step=0.025, end=0.2))
    assert surfing.steady(surfing.rates_of(problem, start, direction)) == pytest.approx(1, rel=0.03)
    (step,) = at1xi.solve(replace(problem, loading=at1xi.Loading(times=[1e-9])))
    tip = step.mesh.coordinates.dat.data_ro[step.v.dat.data_ro < 0.1, 0].max()
    assert step.crack_length == pytest.approx(tip, abs=surfing.XI)


def pulled(material, **sections):
    held = [Boundary("bottom", displacement_y=0), Boundary(point=[0, 0], displacement_x=0)]
    return at1xi.Problem(
        mesh=at1xi.Rectangle(0.25),
        material=at1xi.Material(**material),
        boundaries=[*held, Boundary("top", traction_y="t")],
        loading=at1xi.Loading(step=0.05, end=20),
        **sections,
    )


def test_the_strength_is_that_along_axis_2(tmp_path):
    """One energy starts damage, so along axis 1 it is √(E1 / E2) times as high."""
    for angle, expected in ((0, 2), (90, 2 * (E[0] / E[1]) ** 0.5)):
        problem = pulled(SHEET | {"strength": 1.99, "axis_angle": angle})
        with pytest.warns(at1xi.At1xiWarning, match="along axis 1 the model has 3.5 times"):
            facts = at1xi.check(problem, envelope=tmp_path / "envelope.png")
        assert facts["first_damage_t"] == pytest.approx(expected, abs=0.05)
        assert facts["strength"] == pytest.approx((1.99, 1.99), rel=1e-3)
    assert (tmp_path / "envelope.png").stat().st_size


def test_a_mirror_that_is_oblique_to_the_grain_is_warned_of():
    crack = {"cracks": [at1xi.Crack((0, 0), (0.3, 0))], "length": at1xi.Length(xi=0.2)}
    with pytest.warns(at1xi.At1xiWarning, match="axes are oblique"):
        at1xi.check(pulled(SHEET | {"axis_angle": 30}, **crack))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"youngs_moduli": [0.9, 11], "poisson_ratios": [0.37]}, "nu12 and nu21 may be swapped"),
        ({"kinematics": "3d", "poisson_ratios": [0.3, 0.3, 1.4]}, "definite: nu23 = 1.4"),
        ({"kinematics": "3d", "youngs_moduli": [1] * 3, "poisson_ratios": [0.6] * 3}, "together"),
        ({"kinematics": "plane_strain", "youngs_moduli": [11, 1]}, r"needs \[E1, E2, E3\]"),
        ({"kinematics": "3d", "shear_moduli": [1]}, r"needs \[G12, G13, G23\]"),
        ({"shear_moduli": None}, "shear_moduli: is missing"),
        ({"kinematics": "antiplane"}, "uses only shear_moduli"),
        ({"youngs_modulus": 3}, "youngs_modulus: .*remove it"),
        ({"split": "spectral"}, "'spectral' is not defined for anisotropic"),
        ({"axis_1": [1, 0, 0], "axis_2": [0, 1, 0]}, "in a plane give axis_angle"),
        ({"kinematics": "3d", "axis_1": [1, 0, 0]}, "both axis_1 and axis_2"),
        ({"regions": {"a": {"youngs_modulus": 1}}}, "regions.a.poisson_ratio: is missing"),
        ({"toughness_across": 2, "regions": {"a": {"toughness": 5}}}, "a.toughness_across: is"),
        (dict.fromkeys(WOOD) | {"stiffness": np.eye(6) + 0.1}, "warps out of its plane"),
        (dict.fromkeys(WOOD) | {"stiffness": np.tri(3)}, "not symmetric"),
        (dict.fromkeys(WOOD) | {"stiffness": 2 - np.eye(3)}, "not positive definite"),
        (dict.fromkeys(WOOD) | {"youngs_modulus": 1, "axis_angle": 3}, "nothing depends on it"),
    ],
)
def test_bad_constants_are_refused_by_name(changes, words):
    with pytest.raises(at1xi.InputError, match=words):
        at1xi.Material(**SHEET | changes)


def test_constants_that_are_expressions_are_checked_in_each_cell():
    material = SHEET | {"youngs_moduli": ["11*x^4", 0.9], "poisson_ratios": [0.37]}
    with pytest.raises(at1xi.InputError, match="not positive definite"):
        at1xi.check(pulled(material, length=at1xi.Length(xi=0.2)))
