"""The splits against minimisation, and their derivatives where eigenvalues repeat."""

import firedrake as fd
import numpy as np
import pytest
from scipy import optimize

from at1xi.model.elasticity import built_in_elasticity

MODULI = {"youngs_modulus": np.array(2.6), "poisson_ratio": np.array(0.3), "gamma": np.array(2.0)}
LAMBDA, MU = 1.5, 1.0
VALUES = [
    (1, 1, 1),
    (-1, -1, -1),
    (1, -0.3, -0.3),
    (1, 1, -0.5),
    (-1, -1, 0.2),
    (1, 0.1, -2),
    (0.3, 0.3, -1.5),
]


def energy(values):
    return LAMBDA / 2 * np.sum(values) ** 2 + MU * np.sum(np.square(values))


def expected_kept(split, values):
    values = np.array(values, float)
    if split == "spectral":
        return LAMBDA / 2 * min(values.sum(), 0) ** 2 + MU * np.sum(values.clip(max=0) ** 2)
    # Freddi and Royer-Carfagni's definition.
    return optimize.minimize(
        lambda p: energy(values - p), np.ones(3), bounds=[(0, None)] * 3, tol=1e-14
    ).fun


@pytest.mark.parametrize("split", ["spectral", "no_tension"])
def test_in_space_with_taylor_remainders(split):
    mesh = fd.UnitTetrahedronMesh()
    strain, direction = (fd.Function(fd.TensorFunctionSpace(mesh, "DG", 0)) for _ in range(2))
    moduli = {name: fd.Constant(value) for name, value in MODULI.items()}
    kept = 6 * built_in_elasticity("3d", split).energy_density(strain, moduli)[1] * fd.dx(degree=0)
    first = fd.derivative(kept, strain, direction)
    second = fd.derivative(first, strain, direction)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    direction.dat.data[:] = np.random.default_rng(1).normal(size=(3, 3))
    for values in VALUES:
        strain.dat.data[:] = start = turn @ np.diag(values) @ turn.T
        value, slope, curvature = map(fd.assemble, (kept, first, second))
        assert value == pytest.approx(expected_kept(split, values), abs=1e-8)
        strain.dat.data[:] = start + 1e-3 * direction.dat.data_ro
        assert fd.assemble(kept) == pytest.approx(value + 1e-3 * slope + 5e-7 * curvature, abs=2e-8)


@pytest.mark.parametrize("values", [(1, -0.4), (0.3, -1), (-1, -1), (1, 1)], ids=str)
def test_plane_stress_minimises_over_the_third_strain(values):
    gradient, g = fd.as_tensor(np.diag(values).astype(float).tolist()), 0.3
    moduli = {name: float(value) for name, value in MODULI.items()}

    def in_space(split, degraded, third):
        kept = expected_kept(split, (*values, third))
        return degraded * (energy((*values, third)) - kept) + kept

    least = optimize.minimize_scalar(lambda third: in_space("spectral", g, third)).fun
    assert float(
        built_in_elasticity("plane_stress", "spectral").stored(gradient, 0, moduli, g)
    ) == pytest.approx(least)
    least = optimize.minimize_scalar(
        lambda third: in_space("no_tension", 0, third), bounds=(-3, 3)
    ).fun
    kept = built_in_elasticity("plane_stress", "no_tension").energy_density(gradient, moduli)[1]
    assert float(kept) == pytest.approx(least, abs=1e-6)
