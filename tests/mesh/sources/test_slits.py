import numpy as np
import pytest
from support import base_of, outline_length

import at1xi
from at1xi.mesh import geometry
from at1xi.mesh.base import EDGES, Group
from at1xi.mesh.sources.tidy import from_elements, triangles_as_elements


def test_a_stitched_slit_is_opened_and_keeps_its_name():
    """As Gmsh leaves it: the faces share every other node, and the line elements skip those."""
    clean = base_of(at1xi.SlitSquare(1 / 8, structured=True))

    def at(y):
        return np.flatnonzero((clean.points == [0.5, y]).all(axis=1))

    cells = clean.cells.copy()
    for y in (0.625, 0.875):
        cells[cells == at(y)[1]] = at(y)[0]
    lines = [(a, b) for y in (0.5, 0.75) for a in at(y) for b in at(y + 0.25)]
    slit = Group(EDGES, "slit", 1, np.array(lines))
    mesh = from_elements(clean.points, triangles_as_elements(cells), [slit])

    assert mesh.conversions == ["1 node(s) doubled where cells met in a point"]
    assert len(mesh.points) == len(clean.points) - 1
    # The edge at the tip has both ends in common, so nothing says that it was meant to be open.
    assert outline_length(mesh) == pytest.approx(4 + 2 * 0.375)
    assert geometry.edge_lengths(mesh.points, mesh.groups[0].members).sum() == pytest.approx(0.875)
