"""The element that does not lock. test_no_silent_error.py has its bending and its tubes."""

import math

import pytest
from support import elastic, fixture_case

import at1xi

RUBBER = {"kinematics": "plane_strain", "youngs_modulus": 3, "poisson_ratio": 0.4999}


@pytest.mark.parametrize("split", ["none", "volumetric", "spectral"])
def test_a_confined_block_has_its_bulk_modulus(split):
    held = [at1xi.Boundary(["left", "right"], displacement_x=0)]
    held += [
        at1xi.Boundary("bottom", displacement_y=0),
        at1xi.Boundary("top", displacement_y=-1e-3),
    ]
    step = elastic(at1xi.Rectangle(0.25), held, material=RUBBER | {"split": split})
    assert step.reactions["top"][1] == pytest.approx(-3e-3 * 0.5001 / (1.4999 * 0.0002), rel=1e-8)


def steps_of_a_cut_block(split, travel):
    """It is confined, and a crack runs right across it."""
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.05),
        material=at1xi.Material(toughness=1e3, split=split, **RUBBER),
        length=at1xi.Length("fixed", xi=0.1),
        cracks=[at1xi.Crack((-1, 0.51), (2, 0.51))],
        boundaries=[
            at1xi.Boundary(["left", "right"], displacement_x=0),
            at1xi.Boundary("bottom", displacement_y=0),
            at1xi.Boundary("top", displacement_y=travel),
        ],
        loading=at1xi.Loading(times=[1], stop_when_broken=False),
    )
    return list(at1xi.solve(problem))


def test_a_broken_cell_opens_freely_and_with_a_split_still_bears_pressure():
    bulk = 3 / (3 * 0.0002)
    (opened,), (shut,) = (steps_of_a_cut_block("volumetric", travel) for travel in (1e-3, -1e-3))
    assert abs(opened.reactions["top"][1]) < 1e-7 * bulk * 1e-3
    assert shut.reactions["top"][1] == pytest.approx(-bulk * 1e-3, rel=1e-3)


def test_a_crack_in_rubber_has_the_k_and_the_g_of_its_handbook(tmp_path):
    """ASTM E399's compact tension specimen, with K = 9.659 P / (B √W)."""
    settings = {"material.poisson_ratio": 0.4999, "mesh.size": 6, "length.xi": 0.3}
    settings |= {"adapt.h_min": 0.1, "loading.times": [0.01], "output.figures": False}
    run = at1xi.run(at1xi.load_case("compact-tension", settings), tmp_path, progress=False)
    (tip,), k = run.summary["tips"], 9.659 * run.summary["peak_load"] / (25 * math.sqrt(50))
    assert (tip["K_I"], tip["G"]) == pytest.approx((k, 0.75 * k**2 / 3000), rel=0.02)


@pytest.mark.parametrize(("poisson", "element"), [(0.44, "linear"), (0.45, "mixed")])
@pytest.mark.filterwarnings("ignore:.*too stiff")
def test_it_is_chosen_by_poissons_ratio(poisson, element):
    def energy(more):
        problem = fixture_case("cases/locking-plane", {"material.poisson_ratio": poisson} | more)
        return next(at1xi.solve(problem)).energies.strain

    assert energy({}) == energy({"solver.element": element})
    assert energy({"solver.element": "linear"}) < 0.999 * energy({"solver.element": "mixed"})


@pytest.mark.filterwarnings("ignore:.*too stiff")
def test_a_run_that_was_stored_with_linear_cells_resumes_with_a_warning(tmp_path, monkeypatch):
    """Lamé's tube."""
    with monkeypatch.context() as earlier:
        earlier.setattr("at1xi.setup.element._POISSON_FROM", 1)
        at1xi.run(fixture_case("cases/locking-axisymmetric"), tmp_path, progress=False)
    problem = fixture_case("cases/locking-axisymmetric", {"loading.times": [1, 2]})
    with pytest.warns(at1xi.At1xiWarning, match="stored steps had linear cells"):
        resumed = at1xi.run(problem, tmp_path, resume=True, progress=False)
    locked, mixed = resumed.history["strain_energy"]
    assert locked < 0.9 * 2.094 and mixed == pytest.approx(4 * 2.094, rel=0.001)
