"""A crack's pressure, against Sneddon. `make verify` has every law and split, more finely."""

import math

import pytest
from support import fixture_case

import at1xi

LAWS = {
    "AT1": {},
    "AT2": {"material.law": "AT2"},
    "cohesive": {"material.law": "cohesive", "material.strength": 1},
}


@pytest.mark.parametrize(
    ("law", "split"), [("AT1", "spectral"), ("AT2", "none"), ("cohesive", "none")]
)
def test_sneddons_volume(law, split):
    settings = {"material.split": split, "loading.times": [0.02]} | LAWS[law]
    settings |= {"length.xi": 0.01, "adapt.h_min": 0.005}
    (step,) = at1xi.solve(fixture_case("cases/pressure-with-split", settings))
    assert step.crack_pressure == 0.02
    assert step.crack_volume == pytest.approx(2 * math.pi * 0.02 * 0.5**2 * 0.96 / 30, rel=0.04)


@pytest.mark.parametrize("law", ["AT2", "cohesive"])
def test_it_does_nothing_to_a_body_with_no_crack(law):
    def last(pressure):
        settings = {"material.law": law, "loading.times": [7], "loading.crack_pressure": pressure}
        settings |= {"length.xi": 0.03} if law == "cohesive" else {}
        return list(at1xi.solve(fixture_case("cases/pressure-without-crack", settings)))[-1]

    assert last(5).reactions["right"] == pytest.approx(last(None).reactions["right"], abs=1e-6)


def edge_crack(split="none", **loading):
    """Steps up to the peak, under a pull unless a `crack_pressure` is given."""
    pulled = [] if loading else [at1xi.Boundary("top", traction_y="t")]
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.5, 4, 8),
        material=at1xi.Material(
            kinematics="plane_strain", youngs_modulus=200, poisson_ratio=0.25, toughness=1,
            split=split,
        ),
        length=at1xi.Length(xi=0.06),
        cracks=[at1xi.Crack((-1, 3.9), (1, 4))],
        boundaries=[at1xi.Boundary("bottom", displacement=0), *pulled],
        loading=at1xi.Loading(crack_step=0.06, end=100, stop_below=0.99, **loading),
        adapt=at1xi.Adapt(0.03),
        solver=at1xi.Solver(tolerance=1e-3),
    )  # fmt: skip
    return max(step.t for step in at1xi.solve(problem))


def test_a_crack_that_is_open_to_a_free_surface():
    """By superposition a pressure in it has the K of the same stress far away."""
    assert edge_crack(crack_pressure="t") == pytest.approx(edge_crack(), rel=0.03)


def test_without_a_pressure_a_tied_crack_is_warned_of():
    with pytest.warns(at1xi.At1xiWarning, match="spectral split ties"):
        edge_crack("spectral")
