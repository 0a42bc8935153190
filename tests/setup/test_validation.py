"""Refusals and warnings that need the mesh. `solve` raises them before its first step."""

import pytest
from support import small

import at1xi

PLANE = {
    "material": {
        "kinematics": "plane_strain",
        "youngs_modulus": 1,
        "poisson_ratio": 0,
        "toughness": 1,
    }
}
CORNER = [{"on": "left", "displacement": 0}, {"on": "bottom", "displacement": "t"}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary__0__on": "top_lfet"}, "Did you mean 'top_left'.*'bottom'.*'slit'"),
        ({"material__regions__core__toughness": 1}, "no region 'core'"),
        ({"material__toughness": "x - 0.5"}, "material.toughness is -"),
        ({"boundary__0__displacement": "1/(t - 0.5)"}, "not finite.*t = 0.5"),
        ({"boundary": CORNER}, r"'left' sets 0 and 'bottom' sets 0.05 at the node \(0, 0\)"),
        ({"boundary": CORNER[::-1]}, r"'bottom' sets 0.05 and 'left' sets 0"),
        (PLANE | {"boundary": [{"on": "left", "displacement_x": 0}]}, "free to slide in y"),
        (PLANE | {"boundary": [{"point": [0, 0], "displacement": 0}]}, "free to rotate"),
        ({"boundary": [{"point": [5, 5], "displacement": 0}]}, "off the mesh"),
        ({"crack": [{"start": [2, 2], "end": [3, 3]}]}, "outside the mesh"),
        ({"adapt__h_min": 1e-12}, "halvings"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(at1xi.InputError, match=message):
        at1xi.solve(small(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"adapt__h_min": None}, "not resolved"), ({"length__xi": 0.4}, "large against")],
)
def test_warnings(changes, message):
    with pytest.warns(at1xi.At1xiWarning, match=message):
        at1xi.solve(small(**changes))


def test_check_finds_the_bars_elastic_limit():
    facts = at1xi.check(at1xi.load_case("bar"))
    strength = at1xi.exact.at1_strength(0.0027, 210, 0.02)
    assert facts["elastic_limit"] == pytest.approx((strength, strength))
    assert 0 <= facts["first_damage_t"] - strength / 210 < 1e-4
    assert facts["boundary_length"] == pytest.approx(2.2)
