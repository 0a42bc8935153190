"""Steihaug's method, against NumPy's solve and against the quadratic itself."""

import numpy as np
import pytest

from at1xi.solver.linear.trust import Descent, descend
from at1xi.support.parallel import world

LOAD = np.array([1.0, -2.0, 0.5, 1.0])


def descent(eigenvalues, radius):
    """Only the last two entries are bounded."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    matrix, bound = axes * eigenvalues @ axes.T, np.full(2, radius)
    start = Descent(np.zeros(4), LOAD, True)
    return matrix, descend(lambda x: matrix @ x, lambda r: r, start, (-bound, bound), world())


def test_it_finds_a_minimum_that_is_inside():
    matrix, found = descent([1, 5, 20, 50], radius=100)
    assert found.is_inside and found.step == pytest.approx(np.linalg.solve(matrix, LOAD), abs=0.03)


@pytest.mark.parametrize("eigenvalues", [[1e-3, 1, 2, 3], [-1, 1, 2, 3]])
def test_it_goes_downhill_to_the_edge_if_there_is_none(eigenvalues):
    matrix, (step, residual, is_inside) = descent(eigenvalues, radius=2)
    assert not is_inside and np.abs(step[2:]).max() == pytest.approx(2)
    assert step @ matrix @ step / 2 < LOAD @ step
    assert residual == pytest.approx(LOAD - matrix @ step)
