"""Bands with AT1's exact profile around known lines."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from at1xi.mesh import geometry, surfaces
from at1xi.mesh.centre_lines import centre_lines

XI = 0.02
ARC = 0.7 * np.column_stack([np.cos(turns := np.linspace(0.2, 1.3, 400)), np.sin(turns)])


def found_around(*lines):
    grid = np.mgrid[:161, :161].reshape(2, -1).T / 160
    points = grid + np.random.default_rng(1).uniform(-0.002, 0.002, grid.shape)
    distance = geometry.tree(np.vstack(lines)).query(points)[0]
    v = 1 - np.maximum(1 - distance / (2 * XI), 0) ** 2
    cells = Delaunay(points).simplices
    return centre_lines(points, cells, v, np.full(len(cells), XI))


def length(line):
    return np.linalg.norm(np.diff(line, axis=0), axis=1).sum()


def test_an_arc():
    (line,) = found_around(ARC)
    assert np.linalg.norm(line[1:-1], axis=1) == pytest.approx(0.7, abs=XI / 5)
    assert length(line) == pytest.approx(0.7 * 1.1, abs=1.5 * XI)


def test_a_branch_and_a_second_crack():
    branch = np.linspace(ARC[200], ARC[200] + 0.15, 200)
    lines = found_around(ARC, branch, np.linspace((0.1, 0.1), (0.2, 0.1), 100))
    assert list(map(length, lines)) == pytest.approx([0.77, 0.15 * 2**0.5, 0.1], abs=2 * XI)


def test_no_crack():
    assert found_around(np.array([(5, 5)])) == []


def test_the_level_set_of_a_ball_keeps_its_radius_when_thinned():
    points = np.random.default_rng(2).uniform(-1, 1, (20_000, 3))
    corners = surfaces.level_set(
        points, Delaunay(points).simplices, np.linalg.norm(points, axis=1), 0.7
    )
    area = np.linalg.norm(geometry.area_vectors(corners), axis=1).sum()
    assert area == pytest.approx(4 * np.pi * 0.7**2, rel=0.03)
    thin = surfaces.thinned(corners, 2000)
    assert 500 < len(thin.triangles) <= 2000 < len(corners)
    assert np.linalg.norm(thin.points, axis=1) == pytest.approx(0.7, abs=0.03)
