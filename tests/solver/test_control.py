"""Path following, and steps that choose themselves."""

from itertools import islice

import numpy as np
import pytest
from support import SMALL, command_line, small

import at1xi
from at1xi import Boundary
from at1xi.solver.progress import Progress
from at1xi.solver.steps.control.path import _hidden_peak
from tests.benchmarks.harness import Case
from tests.benchmarks.killing import kill_during
from tests.benchmarks.verification import laboratory

FOLLOWED = Case("tearing", SMALL | {"loading.crack_step": 0.04})


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    problem = at1xi.load_case(FOLLOWED.name, FOLLOWED.settings)
    return at1xi.run(problem, tmp_path_factory.mktemp("path"), progress=False)


def test_the_snap_back_keeps_the_energy_balance(followed):
    t = followed.history["t"]
    assert followed.summary["status"] == "broken" and t[-2] < 0.6 * t.max()
    assert laboratory.balance("tearing", followed).passed
    # The yardstick on the uniform 1/128 grid.
    assert followed.summary["peak_reaction"] == pytest.approx(9.322, rel=0.01)
    assert f'<Time Value="{len(t)}.0"/>' in (followed.folder / "fields.xdmf").read_text()


def test_short_steps_find_the_same_jump(followed):
    steps = list(at1xi.solve(small(loading__step=0.2, loading__min_step=1e-3)))
    assert len(steps) < 60 and steps[-1].t - steps[-2].t < 2e-3
    assert steps[-2].t == pytest.approx(followed.summary["peak_t"], rel=0.01)


def test_a_run_killed_in_the_snap_back_resumes_on_two_ranks(followed, tmp_path):
    past_the_top = int(followed.history["t"].argmax()) + 3
    assert kill_during(FOLLOWED, tmp_path, "writing", entry=past_the_top, delay=0)
    assert command_line(*FOLLOWED.arguments(tmp_path), "--resume", ranks=2).returncode == 0
    ours, theirs = at1xi.open_run(tmp_path).history, followed.history
    on_theirs = np.interp(
        ours["crack_length"], theirs["crack_length"], theirs["reaction_top_right"]
    )
    assert ours["reaction_top_right"] == pytest.approx(on_theirs, abs=0.01 * on_theirs.max())


def test_a_force_beside_a_constant_one_peaks_at_the_strength():
    strength = at1xi.exact.at1_strength(2.7, 80.8, 0.05)
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.0125, height=0.05, thickness=3),
        material=at1xi.Material(shear_modulus=80.8, toughness=2.7),
        length=at1xi.Length(xi=0.05),
        boundaries=[
            Boundary("left", displacement=0, phase_field=1),
            Boundary("right", traction="t - 10", phase_field=1),
        ],
        loading=at1xi.Loading(crack_step=0.004, end=100, stop_below=0.5),
    )
    steps = list(at1xi.solve(problem))
    assert max(step.t for step in steps) - 10 == pytest.approx(strength, rel=0.002)
    assert steps[0].reactions["right"] == pytest.approx(0.15 * strength, rel=0.002)
    assert steps[0].displacements["right"] == pytest.approx(strength / 80.8, rel=0.002)
    assert steps[-1].t - 10 <= 0.5 * strength < steps[-2].t - 10


@pytest.mark.parametrize("length", [{"length.mode": "fixed"}, {"length.zeta": 0.1}], ids=str)
def test_an_evenly_stressed_bar_is_followed_past_its_strength(length):
    settings = {"loading.crack_step": 0.002, "loading.stop_below": 0.95, "adapt.h_min": 0.005}
    steps = at1xi.solve(at1xi.load_case("bar", settings | length))
    stresses = [step.reactions["right"][0] / 0.1 for step in steps]
    assert max(stresses) == pytest.approx(at1xi.exact.at1_strength(0.0027, 210, 0.02), rel=0.005)
    assert stresses[-1] <= 0.95 * max(stresses)


def test_a_long_step_does_not_hide_a_rings_peak():
    def peak(crack_step):
        problem = at1xi.Problem(
            mesh=at1xi.Rectangle(1, 4, 4),
            material=at1xi.Material(
                kinematics="axisymmetric", youngs_modulus=1000, poisson_ratio=0.3, toughness=1
            ),
            length=at1xi.Length(xi=0.1),
            cracks=[at1xi.Crack((0, 0), (1, 0))],
            boundaries=[Boundary("bottom", displacement_y=0), Boundary("top", traction_y="t")],
            loading=at1xi.Loading(crack_step=crack_step, end=100, stop_below=0.98),
            adapt=at1xi.Adapt(h_min=0.025),
        )
        return max(step.t for step in at1xi.solve(problem))

    assert peak(20) == pytest.approx(peak(0.05), rel=0.003)


def test_a_large_cracks_first_steps_do_not_dip_as_if_past_a_peak():
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.25, 2, 2),
        material=at1xi.Material(
            kinematics="axisymmetric", youngs_modulus=1000, poisson_ratio=0.3, toughness=1
        ),
        length=at1xi.Length(mode="local", xi=0.004, zeta=0.1),
        cracks=[at1xi.Crack((0, 0), (1, 0))],
        boundaries=[Boundary("bottom", displacement_y=0), Boundary("top", traction_y="t")],
        loading=at1xi.Loading(crack_step=0.1, end=100),
        adapt=at1xi.Adapt(0.004 / 3, correct_toughness=True),
        solver=at1xi.Solver(tolerance=1e-4),
    )
    # Sneddon's penny crack grows at 29, and this cylinder's at about 27.
    t = [step.t for step in islice(at1xi.solve(problem), 3)]
    assert t[0] < t[1] < t[2] < 27


def test_a_long_step_does_not_fork_a_cantilevers_crack():
    problem = at1xi.Problem(
        mesh=at1xi.Polygon(0.25, [[0, 0], [9, 0], [9, 1], [0, 1]], precracked=True),
        material=at1xi.Material(
            kinematics="plane_stress", youngs_modulus=1000, poisson_ratio=0.3, toughness=0.01
        ),
        length=at1xi.Length(mode="local", xi=0.005, zeta=0.1),
        boundaries=[
            Boundary(segment=[[0, 0], [0, 1]], displacement_y="t", phase_field=1),
            Boundary(point=[9, 1], displacement_x=0),
            Boundary(segment=[[5, 0], [9, 0]], displacement_y=0),
        ],
        loading=at1xi.Loading(crack_step=0.3, end=1, stop_below=0.97),
        adapt=at1xi.Adapt(0.005 / 3, correct_toughness=True),
    )
    peak = max(step.reactions["segment_1"][1] for step in at1xi.solve(problem))
    # Kanninen's beam on an elastic foundation: √(Gc E h³ / 12) / (a + 0.64 h).
    assert peak == pytest.approx((0.01 * 1000 / 12) ** 0.5 / 5.64, rel=0.02)


@pytest.mark.parametrize("load", ["t^2", [[0, 0], [0.5, 0.1], [1, 0.3]]], ids=str)
def test_a_load_that_is_not_linear_is_refused(load):
    with pytest.raises(at1xi.InputError, match="boundary.displacement: is not linear in t"):
        at1xi.solve(small(loading__crack_step=0.02, boundary__1__displacement=load))


@pytest.mark.parametrize(("force", "hidden"), [("t", False), ("reaction_top", True)])
def test_reactions_that_are_rounding_errors_do_not_shorten_a_paths_steps(force, hidden):
    trail = [[0, 1.0, 1e-12], [1, 1.1, 9e-12], [2, 1.2, 2e-12]]
    trial = Progress(trail=trail, peaks=[2, 1.2, 9e-12], force=force)
    assert (_hidden_peak(trial) > 0.001) == hidden
