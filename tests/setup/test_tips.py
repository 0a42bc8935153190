"""Which notches count as the tips of cracks."""

import pytest

import at1xi
from at1xi import Boundary

XI = 0.02


def tips(corners, *boundaries):
    problem = at1xi.Problem(
        mesh=at1xi.Polygon(0.1, corners),
        material=at1xi.Material(shear_modulus=1, toughness=1),
        length=at1xi.Length(xi=XI),
        boundaries=[Boundary(segment=[(0, 1), (1, 1)], displacement="t"), *boundaries],
        loading=at1xi.Loading(times=[0.01]),
    )
    return at1xi.check(problem)["bare_tips"]


@pytest.mark.parametrize(("width", "count"), [(XI / 8, 1), (0.9 * XI, 1), (2 * XI, 0)])
@pytest.mark.parametrize("point", [0, 0.5], ids=["square", "pointed"])
def test_a_notch_narrower_than_xi(width, count, point):
    side = [(0, width / 2), (0.3, width / 2)]
    root = [(0.3 + point * width, 0)] * bool(point)
    corners = [(0, -1), (1, -1), (1, 1), (0, 1), *side, *root, *((x, -y) for x, y in side[::-1])]
    assert tips(corners) == count


@pytest.mark.parametrize(("width", "count"), [(XI / 4, 1), (1.5 * XI, 0)])
def test_half_a_notch_on_a_plane_of_symmetry(width, count):
    corners = [(0.3, 0), (1, 0), (1, 1), (0, 1), (0, width / 2), (0.3, width / 2)]
    assert tips(corners, Boundary(1, displacement=0)) == count
