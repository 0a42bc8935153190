"""Each thing that a physics may do, against a closed form."""

import re
import shutil
from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest
from own_physics import STRAIN, Clocks, Maxwell, physics_of
from support import FIXTURES, ROOT, SMALL, elastic, run_python

import at1xi
from at1xi import Boundary, Coupling, Field

ENDS = [Boundary("left", displacement=0), Boundary("right", displacement=1)]


def strip(physics, right=ENDS[1], **loading):
    """Of unit length and height in anti-plane shear, with μ = 1, and too tough to take damage."""
    return at1xi.Problem(
        mesh=at1xi.Rectangle(0.25),
        material=at1xi.Material(shear_modulus=1, toughness=1e12),
        length=at1xi.Length("fixed", xi=0.1),
        boundaries=[ENDS[0], right],
        loading=at1xi.Loading(**loading or {"times": [1]}),
        output=at1xi.Output(figures=False),
        physics=[physics],
    )


class Misfit(Coupling):
    def free_strain(self):
        return fd.Constant(STRAIN)


@pytest.mark.parametrize("kinematics", ["antiplane", "plane_strain", "plane_stress", "3d"])
def test_a_free_strain_in_a_clamped_body_gives_hookes_stress(kinematics):
    size, lam = (3 if kinematics == "3d" else 2), 1.5  # With μ = 1.
    material = {"kinematics": kinematics, "youngs_modulus": 2.6, "poisson_ratio": 0.3}
    within = STRAIN[:size, :size]
    expected = -2 * within - lam * np.trace(STRAIN) * np.eye(size)
    if kinematics == "plane_stress":
        expected = -2 * within - 2 * lam / (lam + 2) * np.trace(within) * np.eye(2)
    if kinematics == "antiplane":
        material, expected = None, -2 * STRAIN[2, :2]
    clamp = Boundary(box=[[-1] * size, [2] * size], displacement=0)
    mesh = (at1xi.Box if size == 3 else at1xi.Rectangle)(0.5)
    step = elastic(mesh, [clamp], material=material, physics=[physics_of(Misfit)])
    assert step.stress.dat.data_ro - expected == pytest.approx(0, abs=1e-9)


def test_an_energy_term_makes_a_bar_on_springs():
    """u″ = κ² u gives the force κ coth κ. The springs stiffen with t, so κ = t."""

    class Springs(Coupling):
        def energy_density(self, u, v):
            return self.body.fields["stiffness"] * u**2 / 2

        def begin_step(self, start, end):
            self.body.fields["stiffness"].assign(end**2)

    problem = strip(physics_of(Springs, [Field("stiffness", in_cells=True)]), times=[0.5, 4])
    for step in at1xi.solve(replace(problem, mesh=at1xi.Rectangle(0.04))):
        assert step.reactions["right"] == pytest.approx(step.t / np.tanh(step.t), rel=0.002)
        assert step.energies.strain == pytest.approx(step.reactions["right"] / 2)


def test_an_energy_term_is_asked_for_once_even_if_the_mesh_is_checked_for_locking():
    asked = []

    def springs(_, u, v):
        asked.append(u)
        return fd.inner(u, u) / 2

    rubber = {"kinematics": "plane_strain", "youngs_modulus": 1, "poisson_ratio": 0.499}
    ends = [ENDS[0], Boundary("right", displacement_x=0, displacement_y=1)]
    given = {"material": rubber, "physics": [with_hook("energy_density", springs)]}
    with pytest.warns(at1xi.At1xiWarning, match="too stiff"):
        elastic(at1xi.Rectangle(0.25), ends, solver=at1xi.Solver(element="linear"), **given)
    assert len(asked) == 1


def test_an_energy_term_acts_in_the_mixed_element():
    """A layer that is sheared on springs: μ u″ = u gives the force μ κ coth κ, with κ² = 1 / μ."""
    rubber = {"kinematics": "plane_strain", "youngs_modulus": 1, "poisson_ratio": 0.499}
    ends = [ENDS[0], Boundary("right", displacement_x=0, displacement_y=1)]
    ends += [Boundary(side, displacement_x=0) for side in ("top", "bottom")]
    physics = [with_hook("energy_density", lambda _, u, v: fd.inner(u, u) / 2)]
    step = elastic(at1xi.Rectangle(0.05), ends, material=rubber, physics=physics)
    kappa = np.sqrt(2.998)
    assert step.reactions["right"][1] == pytest.approx(1 / (kappa * np.tanh(kappa)), rel=0.002)


@pytest.mark.parametrize("control", [{}, {"min_step": 0.6}], ids=["listed", "min_step"])
def test_a_physics_in_the_sweeps_creeps_in_steps_of_its_own(control, tmp_path):
    """Under a unit stress, Maxwell's body has the strain 1 + t / τ."""
    pulled = Boundary("right", traction=1)
    at1xi.run(strip(Maxwell(2), pulled, step=1, end=1, **control), tmp_path, progress=False)
    problem = strip(Maxwell(2), pulled, step=1, end=2, **control)
    history = at1xi.run(problem, tmp_path, resume=True, progress=False).history
    assert history["t"] == pytest.approx([0.5, 1, 1.5, 2])
    assert history["displacement_right"] == pytest.approx(1 + history["t"] / 2, rel=1e-4)


def test_a_path_is_followed_at_the_scaled_toughness():
    class Weaker(Coupling):
        def toughness_factor(self):
            return 0.64

    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.0125, height=0.05),
        material=at1xi.Material(shear_modulus=80.8, toughness=2.7),
        length=at1xi.Length(xi=0.05),
        boundaries=[
            replace(ENDS[0], phase_field=1),
            Boundary("right", traction="t", phase_field=1),
        ],
        loading=at1xi.Loading(crack_step=0.004, end=100, stop_below=0.9),
        physics=[physics_of(Weaker, is_instantaneous=True)],
    )
    steps = list(at1xi.solve(problem))
    assert steps[0].t == pytest.approx(0.8 * at1xi.exact.at1_strength(2.7, 80.8, 0.05), rel=0.001)
    assert steps[0].v_min == 1 > steps[1].v_min
    assert steps[-1].energies.surface == pytest.approx(0.64 * 2.7 * steps[-1].crack_length)


def assert_clocks_are_right(run):
    for number in run.steps:
        arrays, t = run.arrays(number), run.history["t"][number - 1]
        assert arrays["elapsed"] == pytest.approx(2 * t)
        assert arrays["place"] == pytest.approx(arrays["points"])
        assert arrays["steps"] - number - [[0, 1], [2, 3]] == pytest.approx(0, abs=1e-9)
    assert run.history["mass"] == pytest.approx(run.history["mass"][0], rel=1e-12)


CLOCKED = SMALL | {"adapt.h_min": 1 / 64, "loading.min_step": 0.0125, "clocks.rate": 2}
RESUME = f"""
import sys
sys.path.append({str(ROOT / "tests")!r})
import at1xi, own_physics
problem = at1xi.load_case("tearing", {CLOCKED!r}, physics=[own_physics.Clocks])
at1xi.run(problem, sys.argv[1], resume=True)
"""


def test_fields_outlast_remeshing_undone_steps_and_resuming_on_other_ranks(tmp_path):
    problem = at1xi.load_case("tearing", CLOCKED | {"loading.end": 0.3}, physics=[Clocks])
    early = at1xi.run(problem, tmp_path, progress=False)
    result = run_python("-c", RESUME, tmp_path, ranks=2)
    assert result.returncode == 0, result.stderr
    run = at1xi.open_run(tmp_path)
    assert run.summary["status"] == "broken"
    assert run.summary["remeshes"] > early.summary["remeshes"]
    assert np.diff(run.history["t"]).min() < 0.02  # So longer steps were given up.
    assert_clocks_are_right(run)


def test_a_stored_run_opens_without_its_class_and_resumes_with_it(tmp_path):
    """The fixture must never be regenerated: it stands for what users have stored."""
    folder = shutil.copytree(FIXTURES / "run-own-physics", tmp_path / "old")
    old = at1xi.open_run(folder)
    step = old.step()
    assert step.fields["steps"].dat.data_ro[0] == pytest.approx(np.array([[2, 3], [4, 5]]))
    assert step.columns == {"mass": pytest.approx(fd.assemble(step.fields["density"] * fd.dx))}
    points, places = old.sample("place", (0.1, 0.1), (0.9, 0.3))
    assert places == pytest.approx(points)
    assert b'Name="steps"' in old.export_vtk(tmp_path / "last.vtu").read_bytes()
    at1xi.report(folder)
    drawn = [folder / f"figures/{name}.png" for name in (*step.fields, "reading_1")]
    assert [file.exists() for file in drawn] == [True] * 5

    problem = at1xi.load_case(folder / "case.toml", {"loading.end": 0.2}, physics=[Clocks])
    for physics, words in [([], "clocks was"), ([Clocks(3)], "clocks.rate was 2.0")]:
        with pytest.raises(at1xi.InputError, match=f"cannot resume: {words}"):
            at1xi.run(replace(problem, physics=physics), folder, resume=True)
    fewer = type("Fewer", (Clocks,), {"fields": lambda *_: [Field("elapsed")]})(2)
    with pytest.raises(at1xi.InputError, match="cannot resume: the physics' fields"):
        at1xi.run(replace(problem, physics=[fewer]), folder, resume=True)
    assert_clocks_are_right(at1xi.run(problem, folder, resume=True, progress=False))

    at1xi.report(folder)
    at1xi.run(replace(problem, physics=[]), folder, overwrite=True, progress=False)
    assert not any(file.exists() for file in drawn)


def with_hook(name, hook, **declared):
    return physics_of(type("Hooked", (Coupling,), {name: hook}), **declared)


def spoil(self, *_):
    self.body.fields["c"].assign(np.nan)


MISTAKES = {
    "a list of at1xi.Physics": lambda: Clocks,
    "section name 'material' is in use": lambda: physics_of(Coupling, section="material"),
    "section name 'heat' is in use": lambda: at1xi.Heat(0.0, "t"),
    "field name 'stress' is in use": lambda: physics_of(Coupling, [Field("stress")]),
    "field name 'c' is in use": lambda: physics_of(Coupling, [Field("c"), Field("c")]),
    "'../<c>' cannot name a field": lambda: physics_of(Coupling, [Field("../<c>")]),
    "one of the shapes": lambda: physics_of(Coupling, [Field("c", shape=(4,))]),
    "one a component": lambda: physics_of(Coupling, [Field("c", [1, 2, 3], shape=(2,))]),
    "initial c is not finite": lambda: physics_of(Coupling, [Field("c", "1/x")]),
    "column name 'seconds' is in use": lambda: physics_of(Coupling, columns=["seconds"]),
    "must be a list of names": lambda: physics_of(Coupling, columns="mass"),
    r"columns are \['mass'\], but it reads \[\]": lambda: physics_of(Coupling, columns=["mass"]),
    "clocks.rate: must be above 0": lambda: Clocks(-1),
    "must return an at1xi.Coupling": lambda: physics_of(Coupling, couple=lambda *_: None),
    "no boundary 'lift'. Did you mean 'left'": lambda: physics_of(
        Coupling, couple=lambda _, body: body.on_boundary("lift", 1)
    ),
    "toughness factor has fallen to -1": lambda: with_hook("toughness_factor", lambda _: -1.0),
    "swelling does not act in anti-plane": lambda: with_hook("free_strain", lambda _: 0.1),
    "one number or 3 × 3": lambda: with_hook("free_strain", lambda _: fd.Identity(2)),
    "too small to change t": lambda: with_hook("longest_step", lambda _: 0),
    "must return its relative change": lambda: with_hook("after_sweep", lambda _: None),
    "is_instantaneous must be False": lambda: with_hook("begin_step", spoil, is_instantaneous=True),
    "field c is no longer finite": lambda: with_hook("begin_step", spoil, declared=[Field("c")]),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_in_a_physics_is_named(words):
    with pytest.raises(at1xi.At1xiError, match=words):
        list(at1xi.solve(strip(MISTAKES[words]())))


def test_a_misspelt_method_is_warned_of():
    with pytest.warns(at1xi.At1xiWarning, match="Hooked.toughnes_factor; did you mean toughness_"):
        at1xi.solve(strip(with_hook("toughnes_factor", lambda _: 0.5)))


UNREDUCED = f"""
import sys
sys.path.append({str(ROOT / "tests")!r})
import at1xi, own_physics, support

class Local(at1xi.Coupling):
    def readings(self):
        return {{"mean": self.body.u.dat.data_ro.mean()}}

ends = [at1xi.Boundary("left", displacement=0), at1xi.Boundary("right", displacement=1)]
physics = own_physics.physics_of(Local, columns=["mean"])
support.elastic(at1xi.Rectangle(0.25), ends, physics=[physics])
"""


def test_a_reading_of_one_ranks_share_is_refused():
    result = run_python("-c", UNREDUCED, ranks=2, cwd=ROOT)
    assert result.returncode and "reading mean differs between the ranks" in result.stderr


def test_the_core_names_no_physics_but_in_its_public_names():
    words = re.compile(
        r"(?<!w)heat(?!map)|thermal|temperature|expansion|film_|crack('s)?.(pressure|volume)",
        re.IGNORECASE,
    )
    is_declaration = re.compile(r" {4}\w+: .* = .*")
    package = ROOT / "at1xi"
    sources = set(package.rglob("*.py")) - {*package.glob("physics/*"), package / "__init__.py"}
    lines = [(file.name, line) for file in sources for line in file.read_text().splitlines()]
    found = [(name, line) for name, line in lines if words.search(line)]
    assert [own for own in found if not is_declaration.fullmatch(own[1])] == []
    assert {name for name, _ in found} == {
        "problem.py", "material.py", "boundary.py", "loading.py", "step.py"
    }  # fmt: skip
