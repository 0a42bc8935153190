import numpy as np
import pytest

from at1xi import exact


# The conformal map evaluated independently, with a root finder for the elliptic parameter.
@pytest.mark.parametrize(
    ("a", "compliance", "load"),
    [(0.5, 0.680634, 0.181788), (0.7, 0.513851, 0.215850), (0.9, 0.366748, 0.194395)],
)
def test_sharp_crack(a, compliance, load):
    assert exact.tearing_compliance(a) == pytest.approx(compliance, abs=1e-6)
    assert exact.tearing_critical_load(a, 80.8, 2.7) == pytest.approx(load, abs=1e-6)


def test_response_starts_grows_and_jumps():
    assert exact.tearing_response(0.181788, 80.8, 2.7).reaction == pytest.approx(9.9975, abs=1e-3)
    assert exact.tearing_response(0.201983, 80.8, 2.7).crack_length == pytest.approx(0.6, abs=1e-4)
    assert exact.tearing_failure_load(80.8, 2.7) == pytest.approx(0.218855, abs=1e-6)
    assert exact.tearing_response(0.22, 80.8, 2.7) == (1, 0)


@pytest.mark.parametrize(("law", "power", "c_v"), [("AT1", 1, 8 / 3), ("AT2", 2, 2)])
def test_profile_costs_one_toughness(law, power, c_v):
    x = np.linspace(0, 20, 200_001)
    v = exact.crack_profile(x, 1.0, law)
    density = (1 - v) ** power + np.gradient(v, x) ** 2
    assert 2 * np.trapezoid(density, x) / c_v == pytest.approx(1, rel=1e-4)
