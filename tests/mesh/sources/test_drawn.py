"""Holes, slits, arcs and discs, against the areas and lengths of their drawings."""

import math

import numpy as np
import pytest
from support import area, base_of, outline_length

import at1xi

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.mark.parametrize(
    ("shape", "expected_area", "expected_outline"),
    [
        (at1xi.Disc(0.1, 2), 4 * math.pi, 4 * math.pi),
        (at1xi.Disc(0.1, 2, holes=[(0.5, 0, 1)]), 3 * math.pi, 6 * math.pi),
        (at1xi.Rectangle(0.5, 4, 4, slits=[[(1, 2), (3, 2)]]), 16, 20),
        (at1xi.Polygon(0.5, SQUARE, slits=[[(-1, 1), (1, 1), (1, 3)]]), 16, 22),
        (at1xi.Polygon(0.1, SQUARE, arcs=[(3, 2, 6)]), 16 + 2 * math.pi, 12 + 2 * math.pi),
        (
            at1xi.Rectangle(0.1, 4, 4, holes=[(2, 2, 1)], slits=[[(3, 2), (3.5, 2)]]),
            16 - math.pi,
            17 + 2 * math.pi,
        ),
    ],
)
def test_the_mesh_is_the_drawing(shape, expected_area, expected_outline):
    base = base_of(shape)
    assert area(base) == pytest.approx(expected_area, rel=2e-3)
    assert outline_length(base) == pytest.approx(expected_outline, rel=1e-3)


def test_the_mesh_does_not_depend_on_the_units():
    in_mm, in_m = (
        base_of(at1xi.load_case("compact-tension", {"parameters.W": W, "mesh.size": W / 8}).mesh)
        for W in (50, 0.05)
    )
    assert np.array_equal(in_mm.cells, in_m.cells)
    assert in_mm.points == pytest.approx(1000 * in_m.points, abs=1e-9)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"holes": [(2, 2, 1)], "slits": [[(0, 2), (3.5, 2)]]}, "hole_1 cuts slit_1"),
        ({"holes": [(0.5, 2, 1)]}, "hole_1 is not wholly within"),
        ({"holes": [(1.5, 2, 1), (3, 2, 0.6)]}, "hole_2 meets hole_1"),
        ({"slits": [[(0, 2), (4, 2)]]}, "cuts the body in two"),
        ({"slits": [[(5, 2), (6, 2)]]}, "outside the body"),
        ({"slits": [[(1, 2), (3, 2)], [(2, 1), (2, 3)]]}, "slit_2 meets slit_1"),
        ({"arcs": [(5, 2, 6)]}, "sides 1 to 4"),
    ],
)
def test_a_drawing_that_cannot_be_is_refused(parts, words):
    with pytest.raises(at1xi.InputError, match=words):
        base_of(at1xi.Polygon(0.5, SQUARE, **parts))
