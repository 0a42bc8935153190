"""Long steps on a path: leaps, and Newton's method."""

import math
from itertools import islice, takewhile

import numpy as np
import pytest
from support import ROOT, command_line

import at1xi
from at1xi.mesh import geometry
from at1xi.solver.steps import leap
from at1xi.solver.steps.control import path
from tests.benchmarks.harness import Case

XI = 0.015
# Sheared as well as pulled, so that the crack kinks and then curves.
CURVED = Case(
    str(ROOT / "tests/benchmarks/speed/long-crack.toml"),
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


def steps_of(case):
    return at1xi.solve(at1xi.load_case(case.name, case.settings))


@pytest.fixture
def verdicts(monkeypatch):
    """Each leap that is solved, and whether it is kept."""
    noted, judge = [], leap.Leap.has_landed

    def noting(self, state):
        noted.append((self, judge(self, state)))
        return noted[-1][1]

    monkeypatch.setattr(leap.Leap, "has_landed", noting)
    return noted


@pytest.fixture(scope="module")
def by_sweeps(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(path, "planned_leap", lambda *_: None)
        return solved(CURVED, tmp_path_factory.mktemp("sweeps"))


def test_leaps_follow_the_curve_that_sweeps_alone_find(by_sweeps, verdicts, tmp_path):
    """The first leaps are made on one rank, and the rest on two after resuming."""
    first = solved(CURVED.changed({"loading.stop_below": 0.65}), tmp_path).summary["steps"]
    assert any(is_kept for _, is_kept in verdicts)
    result = command_line(*CURVED.arguments(tmp_path), "--resume", ranks=2)
    assert result.returncode == 0, result.stderr
    runs = at1xi.open_run(tmp_path), by_sweeps

    ours, theirs = (a["points"][a["v"] < 0.05] for a in (run.arrays() for run in runs))
    shared = ours[:, 0] < theirs[:, 0].max()
    assert geometry.tree(theirs).query(ours[shared])[0].max() < XI
    ours, theirs = (run.history for run in runs)
    assert ours["iterations"][first:].mean() < 0.6 * theirs["iterations"][first:].mean()
    forces = np.interp(ours["crack_length"], theirs["crack_length"], theirs["reaction_top_y"])
    assert ours["reaction_top_y"] == pytest.approx(forces, abs=0.02 * forces.max())


def test_a_badly_aimed_leap_is_not_kept(verdicts, monkeypatch):
    def askew(self, _):
        return self._replace(cuts=[leap._turned(cut, 0.3) for cut in self.cuts])

    monkeypatch.setattr(leap.Leap, "corrected", askew)
    next(step for step in steps_of(CURVED) if len(verdicts) > 1)
    assert not any(is_kept for _, is_kept in verdicts)


def test_leaps_tear_a_strip_at_its_exact_load_but_skip_no_tough_layer(verdicts):
    """A clamped strip of height H, with ν = 0, is torn at t = √(2 Gc H / E) (Rivlin and Thomas)."""
    height, xi, layer = 0.25, 0.0125, 0.95
    corners = [[0, 0], [1.3, 0], [1.3, height], [0, height]]
    slit = [[0, height / 2], [0.3, height / 2]]
    problem = at1xi.Problem(
        mesh=at1xi.Polygon(size=0.04, corners=corners, slits=[slit], precracked=True),
        material=at1xi.Material(
            kinematics="plane_strain",
            youngs_modulus=1,
            poisson_ratio=0,
            toughness=f"1 + 0.1*exp(-((x - {layer})/0.03)**8)",
        ),
        length=at1xi.Length(xi=xi, zeta=0.1),
        boundaries=[
            at1xi.Boundary("1", displacement=0),
            at1xi.Boundary("3", displacement_x=0, displacement_y="t"),
        ],
        loading=at1xi.Loading(crack_step=8 * xi, end=2),
        adapt=at1xi.Adapt(h_min=xi / 3, correct_toughness=True),
    )
    steps = list(takewhile(lambda step: step.crack_length < 0.8, at1xi.solve(problem)))
    steady = [step.t for step in steps if 0.2 < step.crack_length < 0.55]
    assert np.mean(steady) == pytest.approx(math.sqrt(2 * height), rel=0.02)
    cuts = [kept.cuts[0] for kept, is_kept in verdicts if is_kept]
    assert len(cuts) > 2 and not any(cut.start[0] < layer < cut.end[0] for cut in cuts)


def test_newton_finds_the_steps_of_plain_sweeps_in_far_fewer():
    """The first two are so short that they show how far the initial crack's band has settled."""
    cases = (CURVED.changed({"solver.acceleration": name}) for name in ("anderson", "none"))
    fast, plain = (list(islice(steps_of(case), 3, 6)) for case in cases)
    assert [step.t for step in fast] == pytest.approx([step.t for step in plain], rel=1e-3)
    assert 4 * sum(step.iterations for step in fast) < sum(step.iterations for step in plain)
