import pytest
from support import elastic

import at1xi
from at1xi import Boundary, Probe

GRIPS = [Boundary("top_left", displacement=-1), Boundary("top_right", displacement=1)]


def test_a_probe_keeps_to_its_face_through_refinement():
    probes = [
        Probe("opening", (0.5, 1), (0.5, 1)),
        Probe("left", (0.5 - 1e-9, 0.77)),
        Probe("right", (0.5 + 1e-9, 0.77)),
    ]
    found = elastic(
        at1xi.SlitSquare(1 / 8, structured=True), GRIPS, probes=probes, adapt=at1xi.Adapt(0.02)
    ).probes
    assert found["opening"] == pytest.approx(2)
    assert -found["left"] == pytest.approx(found["right"], rel=0.01) and found["right"] > 0.5


@pytest.mark.parametrize(("at", "cause"), [((0.5, 0.8), "both faces"), ((2, 0), "off the mesh")])
def test_refusals(at, cause):
    with pytest.raises(at1xi.InputError, match=cause):
        elastic(at1xi.SlitSquare(1 / 8), GRIPS, probes=[Probe("gauge", at)])


def test_a_pressure_in_a_box():
    boundaries = [
        Boundary("bottom", displacement=0),
        Boundary(box=((0.31, 0.9), (0.58, 1.1)), name="pad", pressure="2*t"),
    ]
    steel = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0.3}
    step = elastic(at1xi.Rectangle(0.2, thickness=5), boundaries, material=steel)
    assert step.reactions["pad"] == pytest.approx([0, -2 * 0.27 * 5])
    assert step.reactions["bottom"] == pytest.approx([0, 2.7], abs=1e-4)
