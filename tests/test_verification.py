"""Small versions of `make verify`. Its modules say where each expected value comes from."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL

import at1xi
from tests.benchmarks import references
from tests.benchmarks.verification import (
    coupled,
    energy,
    griffith,
    laboratory,
    manufactured,
    materials,
    plane,
    surfing,
)


def failed(checks):
    assert checks
    return [check for check in checks if not check.passed]


def test_manufactured_rates():
    assert failed(manufactured.rates([16, 32])[0]) == []


def test_a_tolerance_near_rounding_is_met():
    problem = replace(manufactured.problem(8), solver=at1xi.Solver(tolerance=2e-13))
    with pytest.warns(at1xi.At1xiWarning, match="is large"):
        (step,) = at1xi.solve(problem)
    assert step.v_min == pytest.approx(0.76, abs=0.01)  # The manufactured v's least value.


@pytest.mark.parametrize("mode", ["III", "I"])
def test_surfing(mode):
    surf = surfing.Surf(mode, 4, angle=20 * (mode == "I"), corrected=mode == "I", travel=0.25)
    assert failed([surfing.check(surf, surfing.release_rates(surf))]) == []


def test_unloading():
    assert failed(energy.unloading(SMALL | {"adapt.h_min": 1 / 256})[0]) == []


def test_griffith_and_energy_balance(tmp_path):
    runs = []
    for n in (128, 256):
        settings = {"length.xi": 8.87 / n, "adapt.h_min": 1 / n, "loading.step": 0.01}
        problem = at1xi.load_case("tearing", SMALL | settings | {"output.fields_every": 100})
        runs.append(at1xi.run(problem, tmp_path / str(n), progress=False))
    values = ([run.summary[n] for run in runs] for n in ("peak_reaction", "final_surface_energy"))
    checks = griffith.convergence(["wide", "narrow"], *values)
    assert failed([*checks, energy.balance("narrow", runs[1].history)]) == []


def test_tension_peak_is_phasefieldxs():
    problem = at1xi.load_case("notched-tension", {"adapt.h_min": 0.00375})
    peak = max(step.reactions["top"][1] for step in at1xi.solve(problem))
    assert peak == pytest.approx(references.TENSION_PEAK[1], rel=0.04)


def test_shear_peak_is_phasefieldxs_and_its_crack_turns_down():
    times = [*np.arange(0.002, 0.008, 0.002), *np.arange(0.008, 0.0095, 0.0001), 0.011]
    settings = plane.WIDE_SHEAR | {"loading.times": times, "adapt.h_min": 0.015}
    steps = list(at1xi.solve(at1xi.load_case("notched-shear", settings)))
    top = max(steps, key=lambda step: step.reactions["top"][0])
    assert (top.t, top.reactions["top"][0]) == pytest.approx(references.SHEAR_PEAK, rel=0.04)
    x, y = steps[-1].mesh.coordinates.dat.data_ro[steps[-1].v.dat.data_ro < 0.1].T
    assert y.max() < 0.52 and y.min() < 0.4 and x[y.argmin()] > 0.55


def test_cohesive_bar():
    assert failed(materials.cohesive_bar(("linear", 2.0))) == []


def test_star_convex_block():
    assert failed(materials.star_convex_block("plane_stress")) == []


def test_a_cohesive_xi_that_is_too_large_is_refused_with_one_that_will_do():
    # E Gc / 3 f², with the no-tension split's modulus.
    with pytest.raises(at1xi.InputError, match="length.xi.*at most 136"):
        at1xi.check(at1xi.load_case("concrete-beam", {"length.xi": 200}))


def test_the_strength_sets_xi_and_check_draws_its_envelope(tmp_path):
    problem = at1xi.load_case("bar", {"length.xi": None, "material.strength": 3})
    facts = at1xi.check(problem, envelope=tmp_path / "envelope.png")
    assert facts["xi"][0] == pytest.approx(3 * 0.0027 * 210 / (8 * 9), rel=1e-5)
    assert facts["irwin_length"][0] == pytest.approx(210 * 0.0027 / 9, rel=1e-5)
    assert (tmp_path / "envelope.png").stat().st_size > 5000


@pytest.mark.parametrize(
    "part", [coupled.thick_tube, coupled.free_expansion, coupled.quenches, coupled.film]
)
def test_heat_and_revolution(part):
    assert failed(part()) == []


def test_k_of_an_edge_notched_strip(tmp_path):
    assert failed([laboratory.edge_notched_strip(0.4, tmp_path)]) == []
