"""Inertia. The expected values are those of waves in a bar, unless a test says otherwise."""

import math
from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest
from support import command_line

import at1xi
from at1xi import Boundary, Fixture, Loading
from at1xi.results.tip_speeds import tips_of
from at1xi.setup import waves
from at1xi.setup.conditions import base_mesh
from at1xi.solver.linear import assembly
from at1xi.solver.motion import march
from at1xi.solver.steps.simulation import Simulation
from at1xi.support.parallel import world
from tests.benchmarks.verification import dynamics
from tests.benchmarks.verification.laboratory import written

both_schemes = pytest.mark.parametrize("method", dynamics.METHODS)
AREA, SPEED = 0.05, 0.01
HELD, PULLED = Boundary(on="left", displacement_x=0), Boundary(on="right", traction_x=1)
WALL = {"name": "wall", "shape": "plane", "point": [0, 0], "normal": [1, 0]}


def bar(end, step=0.25, material=None, boundaries=(), sections=None, **keys):
    """L = E = ρ = c = 1. The keys are those of [dynamics]."""
    given = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0}
    parts = {
        "mesh": at1xi.Rectangle(width=1, height=AREA, size=0.01, structured=True),
        "material": at1xi.Material(**given | {"toughness": 1e3, "density": 1} | (material or {})),
        "length": at1xi.Length("fixed", xi=0.012),
        "boundaries": boundaries,
        "loading": Loading(step=step, end=end),
        "dynamics": at1xi.Dynamics(**keys),
    }
    return at1xi.Problem(**parts | (sections or {}))


def solved(problem):
    return {round(step.t, 9): step for step in at1xi.solve(problem)}


def mean(step, name="velocity"):
    return fd.assemble(step.fields[name][0] * fd.dx) / AREA


def moving_energy(step):
    return step.energies.strain + step.columns["kinetic_energy"]


pytestmark = pytest.mark.filterwarnings("ignore:xi = ")


@both_schemes
def test_a_suddenly_loaded_bar(method, tmp_path):
    case = written(dynamics.bar(160, end=4, step=0.04), tmp_path / "bar.toml")
    problem = at1xi.load_case(case.name, case.settings | {"dynamics.method": method})
    run = at1xi.run(problem, tmp_path / "run", progress=False)
    assert [c for c in dynamics.bar_checks(method, run.history, 8 / 160) if not c.passed] == []
    assert dynamics.imbalance(run) < 0.002
    assert run.summary["wave_speeds"]["dilatational"] == pytest.approx(1)
    assert "tips" not in run.summary


def test_an_elastic_body_keeps_its_energy_for_a_hundred_transits():
    steps = solved(bar(100, step=2.5, boundaries=[HELD], initial_velocity_x="sin(pi*x/2)"))
    assert [moving_energy(s) for s in steps.values()] == pytest.approx([AREA / 4] * 40, rel=1e-3)
    # Its period is 4.
    assert mean(steps[100]) == pytest.approx(2 / math.pi, rel=0.01)


def test_explicit_steps_make_no_matrix_for_the_displacement():
    problem = bar(1, boundaries=[HELD, PULLED])
    simulation = Simulation(problem, base_mesh(problem, world()).value, world())
    assert len(list(simulation.steps())) == 4
    assert "displacement" not in vars(simulation.work.solvers)


@both_schemes
def test_a_free_bar_bounces_off_a_wall(method):
    """It presses with ρ c V for 2 L / c, and leaves as fast as it came."""
    sections = {"fixtures": [Fixture(**WALL)]}
    steps = solved(bar(2.5, method=method, initial_velocity_x=-SPEED, sections=sections))
    for t in (0.5, 1, 1.5):
        assert steps[t].reactions["wall"][0] == pytest.approx(SPEED * AREA, rel=0.01)
    assert steps[2.5].reactions["wall"][0] == 0
    assert mean(steps[2.5]) == pytest.approx(SPEED, rel=0.02)


@both_schemes
@pytest.mark.parametrize("by", ["fixture", "block", "support"])
def test_a_struck_bar_takes_the_work_of_its_wave(method, by):
    struck = {"name": "wall", "on": "left", "displacement_x": f"{SPEED}*t"}
    sections = {
        "fixture": {"fixtures": [Fixture(**WALL, displacement_x=f"{SPEED}*t")]},
        "block": {"boundaries": [Boundary(**struck, rigid=True)]},
        "support": {"boundaries": [Boundary(**struck)]},
    }
    last = solved(bar(1.5, method=method, sections=sections[by]))[1.5]
    assert last.external_work == pytest.approx(1.5 * SPEED**2 * AREA, rel=0.015)
    assert moving_energy(last) == pytest.approx(1.5 * SPEED**2 * AREA, rel=0.015)


@pytest.mark.parametrize(("angle", "modulus"), [(0, 4), (90, 0.25)])
def test_a_wave_along_an_axis_has_that_axis_speed(angle, modulus):
    """A sudden stress σ moves what it has reached at σ / ρ c, and has done the work σ² t / ρ c."""
    material = {"youngs_modulus": None, "poisson_ratio": None, "axis_angle": angle}
    material |= {"youngs_moduli": [4, 0.25], "poisson_ratios": [0], "shear_moduli": [0.3]}
    last = solved(bar(0.4, step=0.1, material=material, boundaries=[HELD, PULLED]))[0.4]
    assert moving_energy(last) == pytest.approx(0.4 * AREA / math.sqrt(modulus), rel=0.03)


@pytest.mark.parametrize(("toughness", "breaks"), [(0.02, True), (0.06, False)])
def test_a_wave_breaks_the_joint_that_is_weaker_than_its_stress(toughness, breaks):
    """AT1's strength is √(3 Gc E / 8 ξ), which is the wave's stress at a toughness of 0.032."""
    joint = at1xi.Interface(segment=[[0.6, 0], [0.6, AREA]], toughness=toughness)
    ramp = Boundary(on="right", traction_x="min(10*t, 1)")
    material = {"toughness": 0.3, "toughness_across": 0.6, "axis_angle": 90}
    problem = bar(0.75, material=material, boundaries=[ramp], sections={"interfaces": [joint]})
    last = solved(problem)[0.75]
    cracked = last.mesh.coordinates.dat.data_ro[last.v.dat.data_ro < 0.2, 0]
    assert bool(len(cracked)) == breaks
    assert np.all(np.abs(cracked - 0.6) < 0.04)


@both_schemes
def test_a_fixture_under_a_force_speeds_a_free_body_up(method):
    sections = {"fixtures": [Fixture(**WALL, force_x=SPEED * AREA)]}
    assert mean(solved(bar(2, method=method, sections=sections))[2]) == pytest.approx(
        2 * SPEED, rel=0.01
    )


@both_schemes
def test_a_free_body_falls(method):
    sections = {"loading": Loading(times=[2], body_force_x="3*t")}
    last = solved(bar(2, method=method, sections=sections))[2]
    assert last.u.dat.data_ro[:, 0] == pytest.approx(4, rel=0.01)
    assert last.columns["kinetic_energy"] == pytest.approx(AREA * 6**2 / 2, rel=1e-3)


@both_schemes
def test_a_preload_stands_still_until_it_is_let_go(method):
    let_go = Boundary(on="right", traction_x=[[0, 1], [0.5, 1], [0.52, 0]])
    steps = solved(bar(1.5, boundaries=[HELD, let_go], method=method, start="equilibrium"))
    assert steps[0.5].columns["kinetic_energy"] < 1e-12
    assert steps[0.5].energies.strain == pytest.approx(AREA / 2)
    assert steps[1.25].displacements["right"][0] == pytest.approx(1 - (1.25 - 0.51), abs=0.01)


@both_schemes
def test_a_free_bar_that_is_heated_fast_overshoots(method):
    """Each end moves at c β ΔT until the other's wave comes. A rise over 1/2 delays it by 1/4."""
    sections = {"heat": at1xi.Heat(initial=0, temperature="0.01*min(2*t, 1)")}
    last = solved(bar(0.75, material={"expansion": 1}, method=method, sections=sections))[0.75]
    assert last.u.dat.data_ro[:, 0].max() == pytest.approx(0.01 * 0.5, rel=0.01)
    assert abs(last.columns["energy_error"]) < 0.005 * moving_energy(last)


@both_schemes
def test_rows_that_are_a_hair_apart_change_nothing(method):
    rows = Loading(times=[0.25, 0.25 + 1e-15, 0.25 + 1e-7, 0.25 + 1e-4, 0.5])
    sections = {"loading": rows, "fixtures": [Fixture(**WALL, displacement_x=f"{SPEED}*t")]}
    last = solved(bar(0.5, method=method, sections=sections))[0.5]
    assert moving_energy(last) == pytest.approx(0.5 * SPEED**2 * AREA, rel=0.02)


def test_a_short_pulse_gets_the_cells_that_carry_it():
    pulse = Boundary(on="right", traction_x=[[0, 0], [0.02, 1], [0.04, 0]])
    coarse = {"mesh": at1xi.Rectangle(width=1, height=0.25, size=0.125)}
    with pytest.warns(at1xi.At1xiWarning, match="its waves need cells of"):
        at1xi.check(bar(0.5, boundaries=[pulse], sections=coarse))
    adapted = coarse | {"adapt": at1xi.Adapt(h_min=0.003)}
    last = solved(bar(0.25, boundaries=[pulse], sections=adapted))[0.25]
    # ∫ σ² / ρ c dt
    assert moving_energy(last) == pytest.approx(0.25 * 0.04 / 3, rel=0.03)


def test_a_pulse_spalls_a_bar_and_the_piece_flies_on(tmp_path):
    """The pulse comes back from the free end as a tension. No force acts after it."""
    pulse = Boundary(on="left", traction_x=[[0, 0], [0.1, 0.02], [0.4, 0]])
    material = {"toughness": 8 / 3 * 0.012 * 0.012**2, "split": "spectral"}
    sections = {"adapt": at1xi.Adapt(h_min=0.005), "output": at1xi.Output(figures=False)}
    run = at1xi.run(bar(2.5, 0.1, material, [pulse], sections), tmp_path, progress=False)
    assert run.summary["status"] == "broken" and run.history["t"][-1] == 2.5
    assert run.summary["loose_pieces"] >= 2 and not run.summary["warnings"]
    assert mean(run.step()) == pytest.approx(0.02 * 0.4 / 2, rel=1e-3)
    near, far = run.sample("u", [0.02, AREA / 2], [0.98, AREA / 2], points=2)[1][:, 0]
    assert far > 3 * abs(near)


def test_a_force_on_material_that_it_has_crushed_gets_a_warning():
    pushed = Boundary(on="left", traction_x=0.03)
    with pytest.warns(at1xi.At1xiWarning, match="only drives the debris"):
        solved(
            bar(
                0.25,
                material={"toughness": 4e-6},
                boundaries=[pushed],
                sections={"adapt": at1xi.Adapt(h_min=0.005)},
            )
        )


@pytest.fixture(scope="module")
def kostrov(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kostrov")
    case = written(dynamics.kostrov(xi=0.02, cells_per_xi=4), folder / "case.toml")
    case = case.changed({"loading": {"step": 0.1, "end": 1.9}, "output": {}})
    return case, at1xi.run(
        at1xi.load_case(case.name, case.settings), folder / "run", progress=False
    )


def test_a_struck_crack_grows_as_kostrov_says(kostrov):
    run = kostrov[1]
    assert dynamics.growth(run, 9) < 0.02
    assert dynamics.growth(run, 17) == pytest.approx(dynamics.kostrov_growth(1.7), rel=0.15)
    assert dynamics.imbalance(run) < 0.01
    assert 0 < abs(run.history["remesh_energy"][-1]) < 0.03 * np.ptp(run.history["surface_energy"])


def test_the_report_has_the_speed_of_the_tip(kostrov):
    run = kostrov[1]
    _, t, x, _, speed = np.loadtxt(
        run.folder / "figures/tip-speeds.csv", delimiter=",", skiprows=1
    ).T
    seen = (dynamics.growth(run, 17) - dynamics.growth(run, 14)) / 0.3
    assert np.interp(1.55, t, speed) == pytest.approx(seen, rel=0.15)
    assert "the shear wave's" in (run.folder / "report.html").read_text().replace("\\u0027", "'")
    assert 'Name="velocity"' in (run.folder / "fields.xdmf").read_text()


def test_it_resumes_on_other_ranks_to_the_same_crack(kostrov, tmp_path):
    case, whole = kostrov
    case = case.changed({"output.figures": False})
    at1xi.run(
        at1xi.load_case(case.name, case.settings | {"loading": {"step": 0.1, "end": 1.4}}),
        tmp_path,
        progress=False,
    )
    result = command_line(*case.arguments(tmp_path), "--resume", ranks=2)
    assert result.returncode == 0, result.stderr
    resumed = at1xi.open_run(tmp_path)
    for column in ("kinetic_energy", "strain_energy", "surface_energy"):
        assert resumed.history[column] == pytest.approx(whole.history[column], rel=0.005)
    assert dynamics.growth(resumed, 19) == pytest.approx(dynamics.growth(whole, 19), abs=0.01)


def test_the_speeds_of_a_fork_are_those_that_made_it():
    """A trunk at the speed 2, and then branches at 1 and 3."""
    along = np.linspace(0, 1, 41)[:, None]
    lines = [along * [1, 0], [1, 0] + along * [0.6, 0.8], [1, 0] + along * [0.6, -0.8]]
    times = np.concatenate([1 + along / 2, 1.5 + along, 1.5 + along / 3])[:, 0]
    arrays = {"points": np.vstack(lines), "v": 0 * times, "time_intact": times}
    found = tips_of(arrays, [np.vstack([lines[1][::-1], lines[2][1:]]), lines[0][::-1]])
    assert sorted(np.median(tip.speeds) for tip in found) == pytest.approx([1, 2, 3])


def test_remeshing_keeps_the_momentum_of_a_body_that_cracks():
    """Its halves start apart, and nothing holds it."""
    problem = at1xi.Problem(
        mesh=at1xi.SlitSquare(size=0.1, slit_from="left", precracked=True),
        material=at1xi.Material(shear_modulus=1, toughness=0.15, density=2),
        length=at1xi.Length(xi=0.015),
        dynamics=at1xi.Dynamics(initial_velocity="where(y > 0.5, 1, -0.2)"),
        loading=Loading(step=0.2, end=1.2),
        adapt=at1xi.Adapt(h_min=0.006),
    )
    steps = list(at1xi.solve(problem))
    assert steps[-1].crack_length > 0.3 and steps[-1].columns["remesh_energy"] < 0
    momenta = [fd.assemble(step.fields["velocity"] * fd.dx) for step in steps]
    assert momenta == pytest.approx([momenta[0]] * 6, rel=1e-10)


@pytest.mark.parametrize("method", [None, "implicit"])
def test_a_slow_load_gives_the_static_peak(method, tmp_path):
    case = written(dynamics.pulled_square(xi=0.1), tmp_path / "case.toml")
    coarse = case.settings | {"loading.step": 0.02, "mesh.size": 0.1, "adapt.fineness": 0.5}
    slow = {"material.density": 1e-7, "dynamics": {"method": method} if method else {}}
    static, moving = (
        at1xi.run(at1xi.load_case(case.name, coarse | own), tmp_path / name, progress=False)
        for name, own in (("static", {}), ("moving", slow))
    )
    assert moving.summary["peak_load"] == pytest.approx(static.summary["peak_load"], rel=0.01)
    assert moving.history["time_steps"][-1] < 10_000


def test_a_bar_that_a_very_slow_load_snaps_ends_the_run(tmp_path):
    """It breaks at AT1's strength, √(3 Gc E / 8ξ), where it is weakest."""
    material = {"density": 1e-14, "toughness": "8/3*0.012*(0.98 + 0.5*(x - 0.5)^2)"}
    pulled = [HELD, Boundary(on="right", displacement_x="t")]
    problem = bar(
        2, 0.01, material, pulled, {"output": at1xi.Output(1000, False)}, method="implicit"
    )
    summary = at1xi.run(problem, tmp_path, progress=False).summary
    assert summary["ended_by"].startswith("the specimen broke") and summary["final_t"] < 1.02
    assert summary["peak_load"] == pytest.approx(AREA * math.sqrt(0.98), rel=0.015)


def test_a_body_that_would_ring_for_ever_is_given_up(monkeypatch):
    monkeypatch.setattr(march, "_PATIENCE", 20)
    with pytest.raises(at1xi.ConvergenceError, match="nothing damps it"):
        solved(bar(1e6, 1e6, boundaries=[HELD, PULLED], method="implicit"))


SHAPES = {
    "antiplane": {"shear_modulus": 2},
    "plane_strain": {"youngs_modulus": 1, "poisson_ratio": 0.45},
    "plane_stress": {"youngs_modulus": "1 + 5*x", "poisson_ratio": -0.5},
    "axisymmetric": {"youngs_modulus": 1, "poisson_ratio": 0.4},
    "3d": {"youngs_modulus": 1, "poisson_ratio": 0.3},
}


@pytest.mark.parametrize("kinematics", SHAPES)
def test_the_time_step_is_stable_and_not_needlessly_short(kinematics):
    """Against the largest eigenvalue of the stiffness that Firedrake assembles."""
    problem = at1xi.Problem(
        mesh=at1xi.Box(size=0.3) if kinematics == "3d" else at1xi.Rectangle(size=0.15),
        material=at1xi.Material(
            kinematics=kinematics, toughness=1, density="1 + y", **SHAPES[kinematics]
        ),
        length=at1xi.Length(xi=0.2),
        loading=Loading(times=[1]),
        dynamics=at1xi.Dynamics(),
    )
    work = Simulation(problem, base_mesh(problem, world()).value, world()).work
    state, domain = work.state, work.state.domain
    hessian = assembly.Matrix(fd.derivative(fd.derivative(work.solvers.loaded, state.u), state.u))
    hessian.assemble()
    masses = np.repeat(domain.lumped(domain.material("density")), problem.kinematics.components)
    roots = ~state.loads.held.ravel() / np.sqrt(masses)
    limit = 2 / np.sqrt(np.linalg.eigvalsh(hessian.petsc[:, :] * roots * roots[:, None]).max())
    assert 0.5 * limit < waves.stable_step(problem, state.mesh, domain.properties.material) < limit


def test_rayleighs_speed():
    """For ν = 1/4 it is √(2 − 2/√3) times the shear wave's."""
    material = {"kinematics": "plane_strain", "poisson_ratio": 0.25}
    speeds = at1xi.check(bar(1, material=material))["wave_speeds"]
    assert speeds["shear"] == pytest.approx(math.sqrt(0.4))
    assert speeds["dilatational"] == pytest.approx(math.sqrt(1.2))
    assert speeds["rayleigh"] / speeds["shear"] == pytest.approx(math.sqrt(2 - 2 / math.sqrt(3)))


class Stiffening(at1xi.Elasticity):
    moduli = ("shear_modulus",)

    def energy_density(self, gradient, moduli):
        square = fd.inner(gradient, gradient)
        return moduli["shear_modulus"] / 2 * (square + square**2), 0


def test_a_material_that_is_stiffer_than_its_moduli_gets_shorter_steps():
    material = at1xi.Material(kinematics=Stiffening(), shear_modulus=1, toughness=1e4, density=1)
    problem = bar(2, sections={"material": material}, initial_velocity="3*cos(pi*x)")
    last = solved(problem)[2]
    assert moving_energy(last) == pytest.approx(AREA * 9 / 4, rel=0.03)
    assert last.columns["time_steps"] > 1.5 * at1xi.check(problem)["time_steps"]


def test_an_unstable_run_is_no_result(monkeypatch, tmp_path):
    monkeypatch.setattr(waves, "_SAFETY", 200.0)
    with pytest.raises(at1xi.ConvergenceError, match="unstable"):
        at1xi.run(bar(500, 100, boundaries=[HELD, PULLED]), tmp_path, progress=False)
    assert at1xi.open_run(tmp_path).summary["status"] == "not_converged"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"material.density": None}, "material.density: is missing"),
        ({"loading.crack_step": 1}, r"path following does not work with \[dynamics\]"),
        ({"material.density": 2.45e-18}, "past the limit .* units of material.density"),
        ({"accuracy": 0.03}, r"accuracy: .* \[dynamics\]"),
        ({"length.xi": None}, r"accuracy: .* give no accuracy, but length.xi"),
        ({"solver.irreversibility": "projection"}, r"irreversibility: .*\[dynamics\]"),
        (
            {"dynamics.start": "equilibrium", "boundary.0.traction_y": 2},
            "dynamics.start: there is no equilibrium",
        ),
        ({"dynamics.initial_velocity": 1}, "use initial_velocity_x"),
        ({"dynamics.initial_velocity_x": "1/x"}, "initial_velocity is not finite"),
        ({"boundary.0": {"on": "top", "displacement_y": 0.01}}, "a jump from rest"),
    ],
    ids=str,
)
def test_bad_input_is_refused_before_any_work(settings, words, tmp_path):
    with pytest.raises(at1xi.InputError, match=words):
        at1xi.run(at1xi.load_case("branching-plate", settings), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_studies_that_need_an_equilibrium_are_refused_by_name(tmp_path):
    with pytest.raises(at1xi.InputError, match=r"converge does not work with \[dynamics\]"):
        at1xi.converge(at1xi.load_case("kalthoff"), tmp_path)
    with pytest.raises(at1xi.InputError, match=r"fit does not work with \[dynamics\]"):
        at1xi.fit("kalthoff", ["material.toughness"], tmp_path)


def test_a_density_that_leaves_the_waves_standing_gets_a_warning():
    with pytest.warns(at1xi.At1xiWarning, match="check the units of material.density"):
        at1xi.check(at1xi.load_case("branching-plate", {"material.density": 2450}))


def test_a_load_may_not_change_between_the_rows_that_are_stored(tmp_path):
    problem = bar(0.5, boundaries=[HELD, PULLED], sections={"output": at1xi.Output(figures=False)})
    at1xi.run(problem, tmp_path, progress=False)
    shaken = [HELD, Boundary(on="right", traction_x="1 + sin(8*pi*t)")]
    with pytest.raises(at1xi.InputError, match="cannot resume: boundary.1.traction_x"):
        at1xi.run(replace(problem, boundaries=shaken), tmp_path, resume=True)
