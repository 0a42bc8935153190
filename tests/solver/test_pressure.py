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


@pytest.mark.parametrize("law", LAWS)
def test_it_does_nothing_to_a_body_with_no_crack(law):
    def last(pressure):
        settings = {"material.law": law, "loading.times": [7], "loading.crack_pressure": pressure}
        settings |= {"length.xi": 0.03} if law == "cohesive" else {}
        return list(at1xi.solve(fixture_case("cases/pressure-without-crack", settings)))[-1]

    assert last(5).reactions["right"] == pytest.approx(last(None).reactions["right"], abs=1e-6)
