"""Von Mises plasticity. The closed forms are in benchmarks/verification/plasticity.py."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from support import command_line

import at1xi
from at1xi.model.hardening import Hardening, Tables
from at1xi.physics.plasticity.return_map import ReturnMap, Spectrum
from tests.benchmarks.verification import plasticity as exact
from tests.benchmarks.verification.laboratory import written
from tests.benchmarks.verification.plasticity import METAL, SHEAR_YIELD, TUBE_LIMIT, YIELD, YOUNG

pytestmark = pytest.mark.filterwarnings("ignore:xi = .* is large against")
# It has a plateau, and then stiffens, as a mild steel's curve does.
TABLE = [[0, 200], [0.002, 220], [0.005, 220], [0.01, 300], [0.02, 320]]


def problem_of(table, folder, changes=None):
    case = written(table, folder / "case.toml").changed(changes or {})
    return at1xi.load_case(case.name, case.settings)


def run(table, folder, changes=None, **options):
    return at1xi.run(problem_of(table, folder, changes), folder / "run", progress=False, **options)


@pytest.mark.parametrize("rows", [(0, 1, 2, 5), (0, 1, 5), (4, 3), (0, 1, 2, 3, 4, 5)])
@settings(derandomize=True, max_examples=15, deadline=None)
@given(seed=st.integers(0, 999), p=st.floats(0, 0.025), size=st.floats(0.002, 0.03))
def test_the_return_map_minimises_the_energy_and_has_its_tangent(rows, seed, p, size):
    """Against a general minimiser, and against differences."""
    tables, one = Tables.of([TABLE]), np.ones(1)
    hardening = Hardening(200 * one, 0 * one, np.zeros(1, int), tables)
    normal = (np.array(rows) < 3) * 1.0
    moduli = Spectrum(YOUNG / 1.3 * one, YOUNG / (1 - 0.3 * (normal.sum() - 1)) * one)
    flow = ReturnMap(rows, moduli, hardening)
    trace = np.outer(flow.unit_trace, flow.unit_trace)
    stiffness = moduli.shape * (np.eye(len(rows)) - trace) + moduli.trace * trace
    strain, direction = size * np.random.default_rng(seed).normal(size=(2, len(rows)))

    def stress(strain):
        return stiffness @ (strain - flow(strain[None], p * one).strain.sum(axis=0))

    def energy(free):
        # A solid's plastic strain has no trace, and a sheet's has the rest across it.
        plastic = free - trace @ free * (2 in rows)
        increment = math.sqrt(2 / 3 * (plastic @ plastic + (plastic @ normal) ** 2))
        reached = np.union1d([0, p + increment], np.minimum(np.array(TABLE)[:, 0], p + increment))
        work = np.trapezoid(np.interp(reached, *np.transpose(TABLE)), reached)
        return (strain - plastic) @ stiffness @ (strain - plastic) / 2 + work

    flowed = flow(strain[None], p * one)
    least = minimize(lambda x: energy(size * x), strain / size, method="BFGS").fun
    assert energy(flowed.strain.sum(axis=0)) <= least * (1 + 1e-9)
    tangent = stiffness
    if len(flowed.cells):
        of_shape, of_trace = flowed.softening
        tangent = stiffness - of_shape * np.eye(len(rows)) - (of_trace - of_shape) * trace
        tangent -= flowed.factor * np.outer(flowed.along, flowed.along)
    difference = (stress(strain + 1e-6 * direction) - stress(strain - 1e-6 * direction)) / 2e-6
    assert tangent @ direction == pytest.approx(difference, abs=1e-6 * YOUNG * size)


@pytest.mark.parametrize(
    ("kinematics", "share"), [("plane_stress", 1), ("axisymmetric", 1), ("plane_stress", 0.4)]
)
def test_a_uniform_bar_through_unloading_and_reloading(kinematics, share, tmp_path):
    changes = {"material.plastic_share": share, "loading.step": 0.05}
    finished = run(exact.uniform_bar(kinematics), tmp_path, changes)
    assert exact.bar_error(finished, share=share) < 1e-4
    assert exact.imbalance(finished.history) < 0.01
    assert finished.history["v_min"][-1] < 0.6


def test_a_table_is_followed_and_its_strength_is_the_bars_peak(tmp_path):
    changes = {"material.hardening_modulus": None, "material.hardening": TABLE, "length.xi": None}
    changes |= {"material.strength": 310, "material.toughness": 100, "loading.step": 0.005}
    changes |= {"boundary.1.displacement_y": "0.02*t", "loading.end": 1}
    problem = problem_of(exact.uniform_bar("plane_stress"), tmp_path, changes)
    facts = at1xi.check(problem)
    assert facts["strength"] == pytest.approx((310, 310))
    assert facts["plastic_strain_at_strength"] == pytest.approx((0.015, 0.015))
    finished = at1xi.run(problem, tmp_path / "run", progress=False)
    history, (p, stress) = finished.history, np.transpose(TABLE)
    intact = history["v_min"] == 1
    curve = np.interp(0.02 * history["t"], [0, *(p + stress / YOUNG)], [0, *stress])
    assert history["reaction_top_y"][intact] == pytest.approx(curve[intact], rel=1e-5)
    assert finished.summary["peak_load"] == pytest.approx(310, rel=1e-3) and not intact[-1]


def test_a_bar_that_localises_has_the_cohesive_law_and_too_large_a_strain(tmp_path):
    with pytest.warns(at1xi.At1xiWarning, match="too large for the small-strain theory"):
        finished = run(exact.localising_bar(10), tmp_path, {"loading.step": 0.03})
    assert exact.localisation_error(finished) < 0.03


@pytest.mark.parametrize("kinematics", ["plane_strain", "axisymmetric", "3d"])
def test_a_gauge_finds_a_thick_tubes_limit_pressure(kinematics, tmp_path):
    table = exact.thick_tube(kinematics, tmp_path, size=0.2)
    finished = run(table, tmp_path, {"loading.gauge_step": 0.004, "length.xi": 0.5})
    assert finished.history["load_factor"][-1] == pytest.approx(TUBE_LIMIT, rel=0.01)


def test_linear_cells_have_no_limit_load(tmp_path):
    """Which is why at1xi takes the others."""
    table, changes = exact.thick_tube("plane_strain", tmp_path, size=0.2), {"length.xi": 0.5}
    changes |= {"loading.gauge_step": 0.01, "loading.end": 0.05, "solver.element": "linear"}
    with pytest.warns(at1xi.At1xiWarning, match="linear cells lock.*flow"):
        assert run(table, tmp_path, changes).history["load_factor"][-1] > 1.05 * TUBE_LIMIT


@pytest.mark.parametrize("min_step", [None, 0.5])
def test_a_pressure_above_the_limit_is_an_overload(min_step, tmp_path):
    table = exact.thick_tube("axisymmetric", tmp_path) | {"loading": {"step": 50, "end": 300}}
    with pytest.raises(at1xi.OverloadError, match="limit load.*loading.gauge"):
        run(table, tmp_path, {"loading.min_step": min_step} if min_step else {})
    summary = at1xi.open_run(tmp_path / "run").summary
    assert summary["status"] == "overloaded"
    assert summary["peak_t"] == pytest.approx(TUBE_LIMIT if min_step else 150, rel=0.005)


def test_a_gauge_unloads_a_tube_elastically(tmp_path):
    """Lamé's compliance, and no more plastic work."""
    changes = {"loading.gauge_turns": [0.006, 0.005], "loading.end": 0.007}
    history = run(exact.thick_tube("axisymmetric", tmp_path), tmp_path, changes).history
    pressures, work = history["load_factor"][5:8], history["plastic_energy"][5:8]
    assert pressures[0] - pressures[1] == pytest.approx(0.001 * 3 * YOUNG / (1.3 * 4.4), rel=0.01)
    assert pressures[2] == pytest.approx(pressures[0]) and np.ptp(work) < 1e-4 * work[0]


def test_prandtls_punch_and_a_remesh_under_it(tmp_path):
    problem = problem_of(exact.punch(0.05), tmp_path, {"loading.step": 0.01})
    forces = exact.forces_across_remeshes(problem, "punch", np.array([[1.5, 3.3], [5, 1]]))
    assert forces[0] == pytest.approx((2 + math.pi) * SHEAR_YIELD, rel=0.03)
    assert forces[1:] == pytest.approx(forces[:-1], rel=0.005)


def test_a_punch_on_coarse_cells_is_complained_of(tmp_path):
    table = exact.punch(0.3) | {"adapt": {}}
    with pytest.warns(at1xi.At1xiWarning, match="only a cell or two wide"):
        finished = run(table, tmp_path, {"loading.step": 0.02})
    assert finished.summary["peak_load"] > 1.03 * (2 + math.pi) * SHEAR_YIELD


def test_the_anti_plane_zone_is_hult_and_mcclintocks_circle_and_j_is_its_k(tmp_path):
    finished = run(exact.torn_disc(0.01), tmp_path)
    assert exact.zone_diameters(finished) == pytest.approx((1, 1), rel=0.05)
    j = YIELD**2 * math.pi / (6 * exact.SHEAR) * finished.history["t"] ** 2
    assert finished.history["j_integral"] == pytest.approx(j, rel=0.02)


def test_a_crack_has_a_k_only_while_its_zone_is_small(tmp_path):
    """Half of a centre crack's plate, of half-width 5. The secant's factor is 1.025."""
    table = {
        "mesh": {"shape": "rectangle", "width": 5, "height": 20, "size": 1},
        "material": METAL | {"kinematics": "plane_stress", "toughness": 10},
        "length": {"xi": 0.04},
        "adapt": {"h_min": 0.015},
        "crack": [{"start": [-1, 10], "end": [1, 10]}],
        "boundary": [
            {"on": "left", "displacement_x": 0},
            {"on": "bottom", "displacement_y": 0},
            {"on": "top", "traction_y": "t"},
        ],
        "loading": {"times": [10]},
    }
    finished, k = run(table, tmp_path), 1.025 * 10 * math.sqrt(math.pi)
    assert finished.summary["tips"][0]["K_I"] == pytest.approx(k, rel=0.03)
    assert finished.history["j_integral"][-1] == pytest.approx(k**2 / YOUNG, rel=0.06)

    table |= {"crack": [], "loading": {"times": [150]}}
    finished = run(table, tmp_path, {"mesh.slits": [[[0, 10], [1, 10]]]}, overwrite=True)
    assert "plastic zone is too large" in finished.summary["tips_without_K"][0]["reason"]
    assert finished.history["j_integral"][-1] > 1.2 * (15 * k) ** 2 / YOUNG


def test_a_remeshed_flow_resumes_on_two_ranks(tmp_path):
    case = written(exact.punch(0.1), tmp_path / "case.toml").changed({"loading.step": 0.01})
    whole = at1xi.run(at1xi.load_case(case.name, case.settings), tmp_path / "a", progress=False)
    early = at1xi.load_case(case.name, case.settings | {"loading.end": 0.02})
    at1xi.run(early, tmp_path / "b", progress=False)
    assert command_line(*case.arguments(tmp_path / "b"), "--resume", ranks=2).returncode == 0
    resumed = at1xi.open_run(tmp_path / "b").history
    for column in ("reaction_punch_y", "plastic_energy"):
        assert resumed[column] == pytest.approx(whole.history[column], rel=1e-3)


def test_a_held_bar_that_is_cooled_and_warmed_again_is_left_in_compression(tmp_path):
    """It flows by β ΔT − σ_y / E, which is half of the yield strain."""
    changes = {"boundary.1.displacement_y": 0, "material.hardening_modulus": 0, "heat.initial": 0}
    changes |= {"material.expansion": 1e-5, "heat.temperature": [[0, 0], [1, -150], [2, 0]]}
    changes |= {"loading.step": 0.5, "loading.end": 2}
    history = run(exact.uniform_bar("plane_stress"), tmp_path, changes).history
    assert history["reaction_top_y"] == pytest.approx([150, 200, 50, -100], rel=1e-5)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_struck_bar_has_an_elastic_wave_and_a_slower_plastic_one(method, tmp_path):
    """Von Kármán's: the stress behind both is τ_y + ρ c_p (V − τ_y / ρ c). Here c = 2 c_p = 1."""
    table = {
        "mesh": {"shape": "rectangle", "width": 0.02, "size": 0.01, "structured": True},
        "material": {"shear_modulus": 1, "density": 1, "toughness": 1e3},
        "length": {"mode": "fixed", "xi": 0.05},
        "boundary": [{"on": "bottom", "displacement": "0.003*(t - 0.05*(1 - exp(-t/0.05)))"}],
        "dynamics": {"method": method},
        "loading": {"step": 0.02, "end": 0.8},
    }
    changes = {"material.yield_stress": 0.001 * math.sqrt(3), "material.hardening_modulus": 1}
    history = run(table, tmp_path, changes).history
    assert history["reaction_bottom"][-15:].mean() / 0.02 == pytest.approx(0.002, rel=0.01)
    assert np.abs(history["energy_error"]).max() < 0.01 * history["external_work"][-1]


def test_a_region_may_yield_where_the_rest_does_not(tmp_path):
    script = exact.QUARTER.replace('Physical Surface("wall")', 'Physical Surface("soft")')
    table = exact.thick_tube("plane_strain", tmp_path, size=0.2)
    (tmp_path / "quarter.geo").write_text(script)
    changes = {"material.yield_stress": None, "material.regions.soft.hardening": [[0, 100]]}
    history = run(
        table, tmp_path, changes | {"loading.gauge_step": 0.005, "length.xi": 0.5}
    ).history
    assert history["load_factor"][-1] == pytest.approx(TUBE_LIMIT / 2, rel=0.01)


COARSE = {"adapt.h_min": 0.8, "length.xi": 2.4, "adapt.fineness": 0.4, "output.figures": False}


def test_a_very_high_yield_stress_gives_the_brittle_result():
    brittle = COARSE | {"material.hardening": None, "loading.step": 0.1}
    forces = [
        [step.reactions["pin"][1] for step in at1xi.solve(at1xi.load_case(exact.DUCTILE.name, own))]
        for own in (brittle, brittle | {"material.yield_stress": 1e6})
    ]
    assert forces[1] == pytest.approx(forces[0], rel=2e-3)


def test_steps_that_are_too_long_for_a_tearing_crack_are_shortened(tmp_path):
    """Or it would jump through the ligament. The report has its resistance curve and its zone."""
    changes = COARSE | {"material.toughness": 240, "loading.end": 3, "loading.stop_below": None}

    def torn(folder, more):
        problem = at1xi.load_case(exact.DUCTILE.name, changes | more)
        return at1xi.run(problem, tmp_path / folder, progress=False)

    short = torn("short", {"loading.step": 0.1}).history
    long = torn("long", {"loading.step": 1, "output.figures": True}).history
    assert long["reaction_pin_y"][-1] == pytest.approx(short["reaction_pin_y"][-1], rel=0.1)
    assert len(long["t"]) > 10
    assert long["crack_growth"][-1] > 2 and np.all(np.diff(long["j_integral"]) > 0)
    assert exact.imbalance(short) < 0.01
    for name in ("j-resistance", "equivalent_plastic_strain"):
        assert (tmp_path / f"long/figures/{name}.png").exists()
    assert 'Name="plastic_strain"' in (tmp_path / "long/fields.xdmf").read_text()


def test_a_bar_that_snaps_is_followed_to_its_end_and_said_to_have_jumped(tmp_path):
    """It is notched, and long, and its residual stress outlasts it. Its table ends level."""
    corners = [[0, 0], [3, 0], [5, 2], [5, 40], [0, 40]]
    table = {
        "mesh": {"shape": "polygon", "corners": corners, "size": 1},
        "material": METAL | {"kinematics": "axisymmetric", "toughness": 8, "hardening": TABLE},
        "length": {"xi": 0.4},
        "adapt": {"h_min": 0.13},
        "boundary": [{"on": 1, "displacement_y": 0}, {"on": 4, "displacement_y": "t"}],
        "loading": {"step": 0.01, "end": 0.3},
    }
    with pytest.warns(at1xi.At1xiWarning, match="the crack has jumped"):
        finished = run(table, tmp_path)
    assert finished.summary["status"] == "broken"
    assert finished.history["reaction_4_y"][-1] < 0.02 * finished.summary["peak_load"]


def test_a_short_ligament_that_is_unloaded_has_not_broken(tmp_path):
    """Between the two cracks it is 3 xi wide, and it yields."""
    table = {
        "mesh": {"shape": "rectangle", "size": 0.05, "structured": True},
        "material": METAL | {"kinematics": "plane_stress", "toughness": 200},
        "length": {"xi": 0.2},
        "crack": [
            {"start": [0, 0.5], "end": [0.2, 0.5]},
            {"start": [1, 0.5], "end": [0.8, 0.5]},
        ],
        "boundary": [
            {"on": "bottom", "displacement": 0},
            {"on": "top", "traction_y": [[0, 0], [1, 0.2 * YIELD], [2, 0], [3, 0.2 * YIELD]]},
        ],
        "loading": {"step": 1, "end": 3},
    }
    finished = run(table, tmp_path)
    assert finished.summary["status"] == "completed" and finished.history["t"][-1] == 3
    assert finished.history["plastic_energy"][0] > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hardening": [[0, 200], [0.1, 190]]}, "hardening.*falls from 200 to 190"),
        ({"hardening": [[0.001, 200], [0.1, 300]]}, "hardening.*start at a plastic strain of 0"),
        ({"hardening": [[0, 0], [0.001, 200]]}, "hardening.*elastic part"),
        ({"hardening": [[0, 200], [0, 300]]}, "hardening.*must rise"),
        ({"hardening": [0, 200]}, "hardening.*must be a table"),
        ({"hardening": [[0, 250], [0.1, 300]]}, "first stress is 250, but yield_stress is 200"),
        ({"hardening": TABLE, "hardening_modulus": 5}, "not both"),
        ({"hardening_modulus": -5}, "hardening_modulus.*at least 0"),
        ({"hardening_modulus": "5 - 10*x"}, "hardening_modulus.*at least 0"),
        ({"yield_stress": None, "hardening_modulus": 5}, "yield_stress.*missing"),
        ({"yield_stress": None, "plastic_share": 0.5}, "yield_stress.*missing"),
        ({"plastic_share": 10}, "plastic_share.*0 to 1"),
        ({"strength": 300}, "strength.*never hardens to 300"),
        ({"kinematics": "plane_stress", "split": "volumetric"}, "plasticity.*plane_stress"),
        ({"hardening": TABLE, "regions": {"a": {"yield_stress": 90}}}, "regions.a.*at odds"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(at1xi.InputError, match=words):
        material = at1xi.Material(**{"kinematics": "plane_strain", "toughness": 1} | METAL | keys)
        problem = at1xi.Problem(
            mesh=at1xi.Rectangle(0.5),
            material=material,
            length=at1xi.Length(xi=None if material.strength else 0.2),
            boundaries=[at1xi.Boundary("bottom", displacement=0)],
            loading=at1xi.Loading(times=[1]),
        )
        at1xi.check(problem)


def test_xi_is_not_chosen_or_taken_to_a_limit(tmp_path):
    with pytest.raises(at1xi.InputError, match="length.xi.*no limit as xi shrinks"):
        at1xi.load_case("compact-tension", {"material.yield_stress": 70})
    with pytest.raises(at1xi.InputError, match="sharp.*plasticity"):
        at1xi.converge(at1xi.load_case(exact.DUCTILE.name), tmp_path, sharp=True)
