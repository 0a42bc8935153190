"""The damage laws in one dimension, against their closed forms."""

import math

import numpy as np
import pytest

import at1xi
from at1xi import exact
from tests.benchmarks.verification import plane


def strip(law, mode, boundaries, times):
    return at1xi.Problem(
        mesh=at1xi.Rectangle(size=1 / 200, height=1 / 100, structured=True),
        material=at1xi.Material(shear_modulus=80.8, toughness=2.7, law=law),
        length=at1xi.Length(mode, xi=0.1),
        boundaries=boundaries,
        loading=at1xi.Loading(times=times),
    )


@pytest.mark.parametrize("law", ["AT1", "AT2"])
@pytest.mark.parametrize("mode", ["fixed", "local"])
def test_half_a_crack_has_the_optimal_profile_and_half_the_toughness(law, mode):
    held = [at1xi.Boundary("left", displacement=0, phase_field=0)]
    (step,) = at1xi.solve(strip(law, mode, held, [1]))
    x = step.mesh.coordinates.dat.data_ro[:, 0]
    assert step.v.dat.data_ro == pytest.approx(exact.crack_profile(x, 0.1, law), abs=2e-3)
    assert step.energies.surface == pytest.approx(2.7 / 2 * 0.01, rel=1e-3)
    assert step.xi.dat.data_ro == pytest.approx(0.1, rel=2e-3)


@pytest.mark.parametrize("mode", ["fixed", "local", "global"])
def test_at1_takes_no_damage_below_its_elastic_limit(mode):
    strain = math.sqrt(3 * 2.7 * 80.8 / (8 * 0.1)) / 80.8
    held = [at1xi.Boundary("left", displacement=0), at1xi.Boundary("right", displacement="t")]
    below, above = at1xi.solve(strip("AT1", mode, held, strain * np.array([0.9999, 1.0001])))
    assert below.v_min == 1
    assert above.v_min < 1


@pytest.mark.parametrize(("law", "end"), [("AT1", 0.03), ("AT2", 0.018)])
def test_bar_has_its_strength(law, end):
    checks = plane.bar(law, {"adapt.h_min": 0.005, "loading.end": end})
    assert [check for check in checks if not check.passed] == []


def test_normalisation_of_a_users_law():
    class Parabolic(at1xi.DamageLaw):
        def dissipation(self, v):
            return 1 - v**2

    assert Parabolic().normalisation == pytest.approx(math.pi)  # 4 ∫ √(1 − v²)
