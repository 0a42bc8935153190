"""The search and its errors, with closed forms in the place of runs."""

from pathlib import Path

import numpy as np
import pytest

import at1xi
from at1xi.problem.family import Family
from at1xi.studies.fitting import findings
from at1xi.studies.fitting.polyline import distances, rounded_off
from at1xi.studies.fitting.response import Response
from at1xi.studies.fitting.search import Search
from at1xi.studies.fitting.target import Target
from at1xi.studies.fitting.trials import OutOfRuns, Trial
from at1xi.studies.fitting.unknowns import Unknowns
from tests.benchmarks.verification import handbook

E, GC, F = "material.youngs_modulus", "material.toughness", "material.strength"
TRUTH = {E: 20_000, GC: 0.113, F: 2.4}
LENGTHS = np.geomspace(20, 250, 60)


def bar(values, length=250):
    """Cohesive, with exponential softening. It snaps back if it is longer than its Irwin length."""
    modulus, toughness, strength = ((TRUTH | values)[key] for key in TRUTH)
    stress = strength * np.geomspace(1, 0.04, 60)
    u = length * stress / modulus + toughness / strength * np.log(strength / stress)
    return np.vstack([[0, 0], np.column_stack([u, stress])])


def bundle(values, lengths=LENGTHS):
    """Cohesive bars of unequal lengths, side by side, which have a rounded peak."""
    modulus, toughness, strength = ((TRUTH | values)[key] for key in TRUTH)
    opening = 2 * toughness / strength
    peaks = np.array(lengths) * strength / modulus
    u = np.union1d(np.linspace(0, max(opening, *peaks), 80), peaks)
    forces = [np.interp(u, [0, p, max(opening, 1.01 * p)], [0, strength, 0]) for p in peaks]
    return np.column_stack([u, np.sum(forces, axis=0)])


def brittle(values):
    modulus, toughness = ((TRUTH | values)[key] for key in (E, GC))
    force = np.sqrt(modulus * toughness)
    return np.array([(0, 0), (force / modulus, force), (0.3 * force / modulus, 0.1 * force)])


class ClosedForms:
    are_rough = False

    def __init__(self, unknowns, curve):
        self.unknowns, self.curve, self.count = unknowns, curve, 0

    def at(self, places):
        if not self.has_room_for(len(places)):
            raise OutOfRuns
        self.count += len(places)
        curves = (self.curve(self.unknowns.values(place)) for place in places)
        responses = (Response(curve, 0.003 * np.eye(2)) for curve in curves)
        return [Trial(*own, Path("run")) for own in zip(places, responses, strict=True)]

    def has_room_for(self, count):
        return self.count + count <= 20

    def first(self):
        return self.at([np.zeros(len(self.unknowns.keys))])[0]


def target(rows):
    return Target(
        {"file": "a.csv", "heading": "u", "rows": rows.tolist(), "columns": "F against u"}
    )


def fitted(rows, guesses, curve=bar, compliance=None, case="concrete-beam", **overrides):
    unknowns = Unknowns(Family(case, list(guesses), overrides), guesses)
    trials = ClosedForms(unknowns, curve)
    search = Search(unknowns, target(rows), trials, compliance)
    search.settle()
    return findings.values(search), " ".join(findings.cautions(search)), trials.count


def assert_found(found, keys, within=0.05):
    for key in keys:
        assert found[key]["value"] == pytest.approx(TRUTH[key], rel=0.02 if key == E else within)
        assert abs(found[key]["value"] - TRUTH[key]) < found[key]["error"]


@pytest.mark.parametrize("corner", range(8))
def test_guesses_that_are_off_by_a_factor_of_two(corner):
    guesses = {key: TRUTH[key] * (2 if corner >> n & 1 else 0.5) for n, key in enumerate(TRUTH)}
    rows = handbook.as_recorded(bar({}), 0.01, corner, slack=0.004)
    found, cautions, runs = fitted(rows, guesses, compliance=0.0)
    assert_found(found, TRUTH)
    assert found["slack"]["value"] == pytest.approx(0.004, abs=found["slack"]["error"])
    assert max(found[key]["error"] / TRUTH[key] for key in TRUTH) < 0.1
    assert runs <= 15 and not cautions


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_that_falls_into_a_false_minimum_says_so(seed):
    """A bundle of brittle bars has much the same curve as one of tough bars."""
    factors = 2 ** np.random.default_rng(seed).uniform(-1, 1, 3) if seed else (0.5, 0.5, 2)
    guesses = dict(zip(TRUTH, np.multiply(factors, list(TRUTH.values())), strict=True))
    found, cautions, _ = fitted(handbook.as_recorded(bundle({}), 0.01, seed), guesses, bundle, 0.0)
    covers = all(abs(found[key]["value"] - TRUTH[key]) < found[key]["error"] for key in TRUTH)
    assert (covers and not cautions) or "misses the measured one" in cautions


def test_keys_that_obey_no_scaling_law_take_more_runs():
    guesses = {E: 40_000, GC: 0.06, F: 4.5}
    rows = handbook.as_recorded(bar({}), 0.01, 1)
    found, _, runs = fitted(rows, guesses, compliance=0.0, **{"loading.body_force_y": -1e-5})
    assert_found(found, TRUTH)
    assert runs > fitted(rows, guesses, compliance=0.0)[2]


def test_a_soft_machine_is_found_where_the_curve_shows_it():
    specimen = handbook.Specimen(25, 12, TRUTH[E], 0.3, TRUTH[GC])

    def beam(values):
        return specimen._replace(modulus=values[E], toughness=values[GC]).bend_curve(10, 20)

    own = np.divide(*beam(TRUTH)[1])
    rows = handbook.as_recorded(beam(TRUTH), 0.002, 3, slack=0.01, compliance=own / 2)
    found, _, runs = fitted(rows, {E: 10_000, GC: 0.2}, beam, case="single-edge-bend")
    assert abs(found["compliance"]["value"] - own / 2) < found["compliance"]["error"] < own / 4
    assert abs(found[E]["value"] - TRUTH[E]) < found[E]["error"] < 0.25 * TRUTH[E]
    assert runs <= 3


def test_a_sudden_break_gives_the_toughness_but_not_the_machines_share():
    rows = handbook.as_recorded(np.vstack([brittle({})[:2], [(0.002378, 0), (0.003, 0)]]), 0.01, 5)
    guesses = {E: 10_000, GC: 0.2}
    found, cautions, _ = fitted(rows, guesses, brittle, 0.0, "single-edge-bend")
    assert_found(found, guesses, within=0.02)
    assert not cautions
    found, cautions, _ = fitted(rows, guesses, brittle, None, "single-edge-bend")
    assert f"cannot tell {E} from the machine's compliance" in cautions
    assert found[E]["error"] > TRUTH[E]


def test_two_values_that_act_alike_are_named():
    def thick(values):
        return bar({E: values[E]}) * [1, values["mesh.thickness"] / 100]

    def only_their_product(values):
        return thick(
            {E: TRUTH[E], "mesh.thickness": values["mesh.thickness"] * values["mesh.size"] / 10}
        )

    rows = handbook.as_recorded(bar({}), 0.01, 2)
    guesses = {"mesh.thickness": 80, "mesh.size": 9}
    _, cautions, _ = fitted(rows, guesses, only_their_product, 0.0)
    assert "cannot tell mesh.thickness from mesh.size" in cautions
    guesses = {"mesh.thickness": 80, "material.poisson_ratio": 0.2, E: 20_000}
    _, cautions, _ = fitted(rows, guesses, thick, 0.0)
    assert "says next to nothing of material.poisson_ratio" in cautions


def test_a_model_of_another_shape_is_said_to_miss():
    rows = handbook.as_recorded(bar({}), 0.005, 1)
    _, cautions, _ = fitted(rows, {E: 20_000, GC: 0.1}, brittle, 0.0, "single-edge-bend")
    assert "the best curve misses the measured one" in cautions


def test_scaling_laws_are_read_from_the_case():
    def directions(keys, case="concrete-beam", **overrides):
        return Unknowns(Family(case, keys, overrides), keys).shaping

    # Only f / √(E Gc) changes a cohesive curve's shape, and nothing changes Griffith's.
    assert np.abs(directions([E, GC, F])[:, 0]) == pytest.approx(np.array([1, 1, 2]) / 6**0.5, 1e-3)
    assert directions([E, GC], "compact-tension").shape == (2, 0)
    assert directions([E, GC, "parameters.a"], "compact-tension").shape == (3, 1)
    from_K = {"parameters.K": 30, GC: "K^2/3000"}
    unknowns = Unknowns(Family("compact-tension", ["parameters.K"], from_K), ["parameters.K"])
    assert unknowns.stretch(np.log([2])) == pytest.approx([2, 2], 1e-3)
    # With α given, ξ depends on Gc.
    assert directions(["material.shear_modulus", GC], "tearing").shape == (2, 2)


def test_rounding_off_follows_a_bend_and_keeps_a_corner():
    u = np.linspace(0, 2.5, 9)
    finer = rounded_off(np.column_stack([u, np.sin(u)]))[3:-3:2]
    assert finer[:, 1] == pytest.approx(np.sin(finer[:, 0]), abs=0.004)  # A chord misses by 0.012.
    finer = rounded_off(np.array([(0, 0), (1, 1), (2, 2), (3, 0.1), (4, 0)]))
    assert finer[:5, 0] == pytest.approx(finer[:5, 1]) and finer[:, 1].max() == 2


def test_distances_have_the_right_sign_around_a_sharp_peak():
    curve = np.array([(0, 0), (1, 1), (1, 0.2)])
    found = distances(np.array([(0, 1), (0.9, 0.5), (1.3, 1.4), (1.2, 0.1)]), curve)
    assert found == pytest.approx([0.5**0.5, -0.1, 0.5, 0.2])


def test_a_curve_that_stops_early_in_its_drop_carries_on_dropping():
    curve = np.array([(0, 0), (1, 1), (1, 0.9)])
    assert distances(np.array([(1.01, 0.3)]), curve) == pytest.approx([0.01])


@pytest.mark.parametrize(
    "force",
    [lambda u: u, lambda u: 1 - u, lambda u: np.minimum(3 * u, 1), lambda u: 0 * u + 1],
    ids=["rising", "falling", "plateau", "flat"],
)
@pytest.mark.parametrize("noise", [0, 0.015])
def test_a_curve_with_no_peak_is_refused(force, noise):
    u = np.linspace(0, 1, 300)
    forces = force(u) + noise * np.random.default_rng(0).normal(size=300)
    with pytest.raises(at1xi.InputError, match="has no peak"):
        target(np.column_stack([u, forces]))
