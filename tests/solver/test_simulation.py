"""The load loop on the tearing benchmark: its invariants, and its answers."""

import numpy as np
import pytest
from support import small

import at1xi
from at1xi.mesh import geometry
from at1xi.solver.remeshing.workspace import Workspace
from tests.benchmarks import references
from tests.benchmarks.harness import uniform


def totals(steps):
    return [
        steps[-1].t,
        max(step.energies.strain for step in steps),
        max(step.reactions["top_right"] for step in steps),
        steps[-1].energies.surface,
    ]


def test_tearing_gives_the_independent_solvers_answer():
    steps = list(at1xi.solve(at1xi.load_case("tearing")))
    summary = dict(zip(references.Tearing._fields, totals(steps), strict=True))
    assert [c for c in references.against_local("tearing", summary) if not c.passed] == []
    assert steps[-1].broken
    # As the paper reports.
    assert steps[0].xi_min == steps[0].xi_max == pytest.approx(0.03464, abs=5e-6)
    assert max(step.xi_max for step in steps) == pytest.approx(0.03644, abs=5e-6)
    assert max(step.vertices for step in steps) <= 40_000
    core = steps[-1].mesh.coordinates.dat.data_ro[steps[-1].v.dat.data_ro < 0.01]
    assert np.abs(core[:, 0] - 0.5).max() < 0.005
    assert core[:, 1].min() == 0


def test_grid_agrees_with_the_yardstick_with_and_without_acceleration():
    sweeps = {}
    for acceleration in ("none", "anderson"):
        case = uniform(64).changed({"solver.acceleration": acceleration})
        steps = list(at1xi.solve(at1xi.load_case(case.name, case.settings)))
        assert totals(steps) == pytest.approx(references.YARDSTICK_64, rel=0.01)
        sweeps[acceleration] = sum(step.iterations for step in steps)
    assert sweeps["anderson"] <= 0.4 * sweeps["none"]


def test_global_length_agrees_with_the_independent_solver():
    steps = list(at1xi.solve(at1xi.load_case("tearing-global-128")))
    assert totals(steps) == pytest.approx(references.GLOBAL[128], rel=0.025)


@pytest.mark.parametrize(
    "changes",
    [{}, {"solver__acceleration": "none"}, {"material__law": "AT2"}, {"length__mode": "global"}],
    ids=str,
)
def test_no_sweep_raises_the_energy(changes):
    steps = list(at1xi.solve(small(**changes)))
    assert max(len(step.sweep_energies) for step in steps) > 10
    for step in steps:
        assert np.all(np.diff(step.sweep_energies) <= 1e-11 * step.energies.total)
        assert step.sweep_energies[-1] == pytest.approx(step.energies.total)


def test_v_stays_within_its_bounds_across_remeshes(small_run):
    def v_of(arrays, points):
        corners = arrays["points"][arrays["cells"]]
        cell, _ = geometry.locate(corners, points)
        weights = geometry.barycentric(corners[cell], points)
        return np.sum(weights * arrays["v"][arrays["cells"][cell]], axis=1)

    stored = [small_run.arrays(step) for step in small_run.steps]
    assert small_run.summary["remeshes"] >= 2
    for before, after in zip(stored, stored[1:], strict=False):
        # Just inside the corners of both meshes' cells, and so on the right face of the slit.
        corners = np.concatenate([a["points"][a["cells"]] for a in (before, after)])
        points = (0.99 * corners + 0.01 * corners.mean(axis=1, keepdims=True)).reshape(-1, 2)
        assert np.all(v_of(after, points) <= v_of(before, points) + 1e-12)
        assert after["v"].min() >= 0 and after["v"].max() <= 1


def test_no_step_has_a_crack_in_coarse_cells(small_run):
    for step in small_run.steps:
        arrays = small_run.arrays(step)
        core = arrays["cells"][arrays["v"][arrays["cells"]].min(axis=1) < 0.1]
        assert np.all(geometry.cell_sizes(arrays["points"][core]) <= 1.3 / 128)
    assert len(core) > 100


def test_a_remesh_keeps_the_surface_energy(monkeypatch):
    remesh, changes, removed = Workspace.remesh, [], []

    def measured_remesh(self, *arguments):
        before, old = (
            self.state.meter.measure()[0].surface,
            set(map(tuple, self.state.mesh.points)),
        )
        remesh(self, *arguments)
        changes.append(self.state.meter.measure()[0].surface / before - 1)
        removed.append(len(old - set(map(tuple, self.state.mesh.points))))

    monkeypatch.setattr(Workspace, "remesh", measured_remesh)
    list(at1xi.solve(small(adapt__h_min=1 / 256)))
    assert max(removed) > 0
    assert np.abs(changes).max() < 0.005


@pytest.mark.parametrize(("side", "mu"), [(1e-6, 2e11), (1e-3, 8e10), (1e3, 1e-3)])
def test_units_do_not_matter(small_run, side, mu):
    strain = 1e-3
    energy = mu / 80.8 * (strain * side) ** 2
    problem = small(
        mesh__side=side,
        mesh__size=side / 16,
        adapt__h_min=side / 128,
        material__shear_modulus=mu,
        material__toughness=2.7 * energy / side,
        length__alpha=7900 * energy / side**3,
        boundary__0__displacement=f"-0.3*t*{strain * side}",
        boundary__1__displacement=f"0.3*t*{strain * side}",
    )
    scaled = np.array([step.energies[:2] for step in at1xi.solve(problem)]) / energy
    expected = np.column_stack([small_run.history[f"{n}_energy"] for n in ("strain", "surface")])
    assert scaled == pytest.approx(expected, rel=0.01, abs=1e-3)


def test_at2_is_not_refined_everywhere():
    *_, last = at1xi.solve(small(material__law="AT2", length__xi=0.02, adapt__h_min=1 / 256))
    assert last.broken
    points, v = last.mesh.coordinates.dat.data_ro, last.v.dat.data_ro
    far = np.abs(points[:, 0] - 0.5) > 0.3
    assert v[far].max() < 1
    # Cells of ξ would put this many vertices there, and a crack's flank has cells of ξ / 6.
    assert far.sum() < 0.4 / 0.02**2


def test_clipping_breaks_late():
    """The independent solver has load 0.30 and surface energy 2.08, against 0.24 and 1.70."""
    case = uniform(64).changed({"solver.irreversibility": "projection", "loading.end": 1.2})
    *_, last = at1xi.solve(at1xi.load_case(case.name, case.settings))
    assert last.broken
    assert (0.3 * last.t, last.energies.surface) == pytest.approx((0.30, 2.08), rel=0.04)


def test_threshold_holds_v_at_zero_from_the_next_step():
    problem = small(solver__crack_threshold=0.2, loading__times=[0.7, 0.7001], adapt__h_min=None,
                    mesh__size=1 / 64)  # fmt: skip
    first, second = (step.v.dat.data_ro for step in at1xi.solve(problem))
    assert 0 < first.min() < 0.2
    assert np.all(second[first < 0.2] == 0)


def test_xi_refine_marks_more_cells():
    plain, marked = (
        list(
            at1xi.solve(small(adapt__xi_refine=limit, loading__times=[0.6], adapt__h_min=1 / 256))
        )[0]
        for limit in (0.001, 0.034635)
    )
    assert marked.vertices > plain.vertices


@pytest.mark.parametrize(
    "changes",
    [
        {"solver__preset": "multigrid"},
        {"solver__petsc": {"u_pc_type": "icc", "v_pc_type": "jacobi"}},
        {"solver__petsc": {"u_ksp_type": "preonly", "u_pc_type": "lu", "v_ksp_type": "gmres"}},
    ],
    ids=str,
)
def test_other_linear_algebra_gives_the_same_answer(small_run, changes):
    expected = [small_run.summary[name] for name in references.Tearing._fields]
    assert totals(list(at1xi.solve(small(**changes)))) == pytest.approx(expected, rel=0.005)


def test_petsc_options_reach_petsc():
    with pytest.raises(at1xi.InputError, match="solver.petsc.*u_pc_type"):
        next(at1xi.solve(small(solver__petsc={"u_pc_type": "nonsense"})))


def test_an_unused_petsc_option_is_named_before_the_first_step():
    options = {"u_ksp_tpye": "gmres", "u_ksp_rtol": 0.1, "v_ksp_rtol": 0.1, "v_pc_factor_levels": 1}
    with pytest.warns(at1xi.At1xiWarning, match="did not use u_ksp_tpye on"):
        at1xi.check(small(solver__petsc=options))


def test_a_coarse_beam_is_refined_until_it_bends_as_it_should():
    def stiffness(h_min):
        problem = at1xi.Problem(
            mesh=at1xi.Rectangle(0.5, width=10),
            material=at1xi.Material(
                kinematics="plane_stress", youngs_modulus=1, poisson_ratio=0, toughness=1e6
            ),
            length=at1xi.Length(xi=0.1),
            boundaries=[
                at1xi.Boundary("left", displacement=0),
                at1xi.Boundary("right", displacement_y=1),
            ],
            loading=at1xi.Loading(times=[1]),
            adapt=at1xi.Adapt(h_min),
        )
        return next(at1xi.solve(problem)).reactions["right"][1]

    timoshenko = 1 / (4 * 10**3 + 2.4 * 10)
    assert stiffness(None) > 1.2 * timoshenko
    assert stiffness(0.02) == pytest.approx(timoshenko, rel=0.015)
