"""Supports and loads, against elementary elasticity."""

import numpy as np
import pytest
from support import elastic, small

import at1xi
from at1xi import Boundary

BLOCK = at1xi.Rectangle(0.1, width=2)
HELD = Boundary("left", displacement=0)


def steel(kinematics):
    return {"kinematics": kinematics, "youngs_modulus": 200, "poisson_ratio": 0.25}


@pytest.mark.parametrize("preset", ["direct", "multigrid"])
@pytest.mark.parametrize(("kinematics", "factor"), [("plane_stress", 1), ("plane_strain", 15 / 16)])
def test_uniaxial_traction(kinematics, factor, preset):
    boundaries = [
        Boundary("left", displacement_x=0),
        Boundary(point=(0, 0.37), displacement_y=0),
        Boundary("right", traction_x="3*t"),
    ]
    step = elastic(
        BLOCK, boundaries, material=steel(kinematics), solver=at1xi.Solver(preset=preset)
    )
    assert step.u.dat.data_ro[:, 0].max() == pytest.approx(2 * 3 / 200 * factor, rel=1e-5)
    assert np.abs(step.stress.dat.data_ro - [[3, 0], [0, 0]]).max() < 1e-4
    assert step.reactions["left"] == pytest.approx([-3, 0], abs=1e-4)
    assert step.reactions["right"] == pytest.approx([3, 0])
    assert step.external_work == pytest.approx(step.energies.strain)


def test_the_default_preset_falls_back_where_multigrid_stalls():
    nu = 0.499999
    rubber = {"kinematics": "plane_strain", "youngs_modulus": 1, "poisson_ratio": nu}
    boundaries = [
        Boundary("left", displacement_x=0),
        Boundary("bottom", displacement_y=0),
        Boundary("right", displacement_x=1),
    ]
    block = at1xi.Rectangle(1 / 125, structured=True)
    step = elastic(block, boundaries, material=rubber)
    assert step.reactions["right"][0] == pytest.approx(1 / (1 - nu**2), rel=1e-5)
    limited = at1xi.Solver(preset="multigrid", petsc={"u_ksp_max_it": 100})
    with pytest.raises(at1xi.ConvergenceError, match="linear solve failed"):
        elastic(block, boundaries, material=rubber, solver=limited)


def test_lever_rule_for_a_load_on_a_segment():
    boundaries = [
        Boundary(point=(0, 0), name="pin", displacement=0),
        Boundary(point=(2, 0), name="roller", displacement_y=0),
        Boundary(segment=((0.48, 1), (0.52, 1)), traction_y=-100),
    ]
    reactions = elastic(BLOCK, boundaries, material=steel("plane_stress")).reactions
    assert [reactions[name][1] for name in ("pin", "roller")] == pytest.approx([3, 1])


def test_body_force():
    step = elastic(BLOCK, [HELD], loading={"body_force": "3*t"})
    assert step.reactions["left"] == pytest.approx(-6)
    assert step.u.dat.data_ro.max() == pytest.approx(3 * 2**2 / 2, rel=2e-3)


def test_modulus_as_an_expression():
    pulled = [HELD, Boundary("right", displacement=1)]
    step = elastic(BLOCK, pulled, material={"shear_modulus": "1 + x"})
    assert step.reactions["right"] == pytest.approx(1 / np.log(3), rel=1e-3)


def test_elastic_energy_of_the_users_own():
    class Orthotropic(at1xi.Elasticity):
        def energy_density(self, gradient, moduli):
            return (5 * gradient[0] ** 2 + gradient[1] ** 2) / 2, 0

    pulled = [HELD, Boundary("right", displacement=1)]
    step = elastic(BLOCK, pulled, material={"kinematics": Orthotropic()})
    assert step.reactions["right"] == pytest.approx(5 / 2)


def cracked_square(xi):
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(1 / 16),
        material=at1xi.Material(shear_modulus=1, toughness=1e6),
        length=at1xi.Length(xi=xi),
        cracks=[at1xi.Crack((0.5, 1), (0.5, 0.5))],
        boundaries=[
            Boundary(segment=((0, 1), (0.49, 1)), displacement=-1),
            Boundary(segment=((0.51, 1), (1, 1)), displacement=1),
        ],
        loading=at1xi.Loading(times=[1]),
        adapt=at1xi.Adapt(h_min=xi / 5),
    )
    (step,) = at1xi.solve(problem)
    return step


def test_initial_crack_tends_to_a_slit():
    wide, narrow = cracked_square(0.02), cracked_square(0.01)
    extrapolated = 2 * narrow.energies.strain - wide.energies.strain
    assert extrapolated == pytest.approx(at1xi.exact.tearing_compliance(0.5), rel=0.01)
    assert narrow.crack_length == pytest.approx(0.5 * (1 + 3 / 40), rel=0.05)


def test_phase_field_held_intact():
    *_, last = at1xi.solve(
        small(boundary=[
            {"on": "top_left", "displacement": "-0.3*t"},
            {"on": "top_right", "displacement": "0.3*t"},
            {"on": "bottom", "phase_field": 1},
        ], adapt__h_min=1 / 64)
    )  # fmt: skip
    on_bottom = last.mesh.coordinates.dat.data_ro[:, 1] == 0
    assert last.v_min < 0.01
    assert np.all(last.v.dat.data_ro[on_bottom] == 1)
