"""Steps that cannot be solved, and bodies that come apart."""

import pytest
from support import small

import at1xi
from at1xi import Boundary
from at1xi.solver.steps.attempt import StepSolver


def test_a_failed_step_is_retried_safely_then_in_halves(monkeypatch):
    attempt, tried = StepSolver._attempt, []

    def fails_on_long_steps(self, accelerated):
        t = self._target.t
        tried.append((t, accelerated))
        step_is_long = t - self._done.t > 0.15
        if step_is_long:
            raise at1xi.ConvergenceError("too far")
        return attempt(self, accelerated)

    monkeypatch.setattr(StepSolver, "_attempt", fails_on_long_steps)
    assert [step.t for step in at1xi.solve(small(loading__times=[0.2]))] == [0.1, 0.2]
    assert tried == [(0.2, True), (0.2, False), (0.1, True), (0.2, True)]


def test_an_unconverged_step_is_never_stored(tmp_path):
    problem = small(solver__max_sweeps=3, output__fields_every=100)
    with pytest.raises(at1xi.ConvergenceError, match="after 3 sweeps") as failure:
        at1xi.run(problem, tmp_path, progress=False)
    run = at1xi.open_run(tmp_path)
    assert failure.value.exit_status == 3
    assert run.summary["status"] == "not_converged"
    assert run.steps == [run.history["step"][-1]]
    assert run.history["v_min"][-1] > 0.5


def block(boundaries, cracks=(), **loading):
    return at1xi.Problem(
        mesh=at1xi.Rectangle(0.025, height=0.25),
        material=at1xi.Material(shear_modulus=80.8, toughness=2.7),
        length=at1xi.Length(xi=0.05),
        boundaries=[Boundary("left", displacement=0), *boundaries],
        cracks=cracks,
        loading=at1xi.Loading(**loading),
    )


def test_a_traction_above_the_strength_is_an_overload():
    strength = at1xi.exact.at1_strength(2.7, 80.8, 0.05)
    steps = at1xi.solve(block([Boundary("right", traction=f"{strength}*t")], times=[0.99, 1.02]))
    assert next(steps).v_min == 1
    with pytest.raises(at1xi.OverloadError, match="more than the specimen can carry"):
        next(steps)


CUT = [at1xi.Crack((0.8, -1), (0.8, 1))]


def test_a_piece_that_breaks_off_is_reported():
    with pytest.warns(at1xi.At1xiWarning, match=r"piece of area 0.04\d* around \(0.9.*broken off"):
        list(at1xi.solve(block([], CUT, times=[1])))


def test_a_loose_piece_under_load_is_an_overload():
    with pytest.raises(at1xi.OverloadError):
        list(at1xi.solve(block([Boundary("right", traction=1)], CUT, times=[1])))


def test_a_body_force_does_not_carry_off_the_vertices_within_a_crack():
    """Two cracks side by side leave such vertices. Along them, a weight hardly feels them."""

    def energy(cracks):
        problem = block([], cracks, times=[1], body_force=1)
        return next(at1xi.solve(problem)).energies.strain

    cracks = [at1xi.Crack((0.7, y), (0.9, y)) for y in (0.11, 0.125, 0.14)]
    assert energy(cracks) == pytest.approx(0.25 / (6 * 80.8), rel=0.08)  # f² L³ H / 6μ
