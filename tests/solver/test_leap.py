"""Long steps on a path: leaps, and Newton's method."""

import math

import numpy as np
import pytest
from support import ROOT, command_line

import at1xi
from at1xi.mesh import geometry
from at1xi.solver.steps import leap
from at1xi.solver.steps.control import path
from demos.benchmarks.harness import Case

XI = 0.015
# Sheared as well as pulled, so that the crack kinks and then curves.
CURVED = Case(
    str(ROOT / "demos/benchmarks/speed/long-crack.toml"),
    {
        "mesh.size": 0.06,
        "length.xi": XI,
        "adapt.h_min": XI / 3,
        "boundary.1.displacement_x": "2*t",
        "loading.crack_step": 5 * XI,
        "loading.stop_below": 0.4,
    },
)


def solved(case, folder):
    return at1xi.run(at1xi.load_case(case.name, case.settings), folder, progress=False)


@pytest.fixture
def landed(monkeypatch):
    """The verdict on each leap that is solved."""
    verdicts, judge = [], leap.Leap.has_landed

    def noting(self, state):
        verdicts.append(judge(self, state))
        return verdicts[-1]

    monkeypatch.setattr(leap.Leap, "has_landed", noting)
    return verdicts


@pytest.fixture(scope="module")
def by_sweeps(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(path, "planned_leap", lambda *_: None)
        return solved(CURVED, tmp_path_factory.mktemp("sweeps"))


def assert_same_crack(run, reference):
    ours, theirs = (a["points"][a["v"] < 0.05] for a in (run.arrays(), reference.arrays()))
    shared = ours[:, 0] < theirs[:, 0].max()
    assert geometry.tree(theirs).query(ours[shared])[0].max() < XI / 2
    ours, theirs = run.history, reference.history
    forces = np.interp(ours["crack_length"], theirs["crack_length"], theirs["reaction_top_y"])
    shared = ours["crack_length"] <= theirs["crack_length"][-1]
    assert ours["reaction_top_y"][shared] == pytest.approx(forces[shared], abs=0.03 * forces.max())


def test_leaps_follow_the_curve_that_sweeps_alone_find(by_sweeps, landed, tmp_path):
    run = solved(CURVED, tmp_path)
    assert sum(landed) >= 3 and run.summary["sweeps"] < by_sweeps.summary["sweeps"]
    assert_same_crack(run, by_sweeps)


def test_leaps_after_resuming_on_two_ranks(by_sweeps, tmp_path):
    first = solved(CURVED.changed({"loading.stop_below": 0.9}), tmp_path).summary["steps"]
    result = command_line(*CURVED.arguments(tmp_path), "--resume", ranks=2)
    assert result.returncode == 0, result.stderr
    run = at1xi.open_run(tmp_path)
    assert run.history["sweeps"][first:].sum() < by_sweeps.history["sweeps"][first:].sum()
    assert_same_crack(run, by_sweeps)


def test_a_badly_aimed_leap_is_not_kept(by_sweeps, monkeypatch, tmp_path):
    def askew(*arguments):
        plan = leap.planned_leap(*arguments)
        return plan and plan._replace(cuts=[leap._turned(cut, 0.4) for cut in plan.cuts])

    monkeypatch.setattr(path, "planned_leap", askew)
    monkeypatch.setattr(leap.Leap, "corrected", lambda self, _: self)
    assert_same_crack(solved(CURVED, tmp_path), by_sweeps)


def test_a_leap_does_not_skip_a_tough_layer(landed):
    """A strip of height H is torn at t = √(2 Gc H / μ), wherever the tip is."""
    height, xi = 0.25, 0.0125
    corners = [[0, 0], [1.5, 0], [1.5, height], [0, height]]
    problem = at1xi.Problem(
        mesh=at1xi.Polygon(size=0.04, corners=corners, slits=[[[0, 0.125], [0.3, 0.125]]]),
        material=at1xi.Material(shear_modulus=1, toughness="1 + 0.3*exp(-((x - 0.95)/0.03)**8)"),
        length=at1xi.Length(xi=xi, zeta=0.1),
        boundaries=[
            at1xi.Boundary("1", displacement=0, phase_field=1),
            at1xi.Boundary("3", displacement="t", phase_field=1),
        ],
        loading=at1xi.Loading(crack_step=10 * xi, end=2, stop_below=0.25),
        adapt=at1xi.Adapt(h_min=xi / 3, correct_toughness=True),
    )
    steps = list(at1xi.solve(problem))
    steady = math.sqrt(2 * height)
    before = [step.t for step in steps if 0.2 < step.crack_length < 0.5]
    assert any(landed) and before == pytest.approx([steady] * len(before), rel=0.03)


def test_newton_finds_the_steps_of_plain_sweeps_in_far_fewer():
    case = CURVED.changed({"loading.stop_below": 0.97, "solver.tolerance": 1e-5})
    fast, plain = (
        list(at1xi.solve(at1xi.load_case(case.name, case.settings | {"solver.acceleration": name})))
        for name in ("anderson", "none")
    )
    assert [step.t for step in fast[:8]] == pytest.approx([step.t for step in plain[:8]], rel=2e-4)
    assert 4 * sum(s.sweeps for s in fast[1:8]) < sum(s.sweeps for s in plain[1:8])
