import firedrake as fd
import numpy as np
import pytest
from support import small

import at1xi


def test_calibration_is_the_papers_formula():
    # Its Table 1 has 493.75, from c_v rounded to 2.67.
    alpha, zeta = at1xi.calibrate(0.008, 2.7)
    assert alpha == pytest.approx(493.75 * 2.67 / (8 / 3), rel=1e-4)
    assert zeta == pytest.approx(3.125)


@pytest.mark.parametrize(("n", "xi"), [(128, 0.13854), (256, 0.06927), (512, 0.03464)])
def test_global_cases_start_at_the_intact_length(n, xi):
    """√(k ζ / α); the last two are also in the paper's Table 2."""
    step = next(at1xi.solve(at1xi.load_case(f"tearing-global-{n}", {"mesh.size": 1 / 8})))
    assert step.xi_min == step.xi_max == pytest.approx(xi, abs=5e-6)


@pytest.mark.parametrize(("law", "power", "c_v"), [("AT1", 1, 8 / 3), ("AT2", 2, 2)])
@pytest.mark.parametrize("mode", ["local", "global"])
def test_closed_form_minimises_the_energy(mode, law, power, c_v):
    problem = small(length__mode=mode, material__law=law, loading__times=[0.7], adapt__h_min=1 / 64)
    (step,) = at1xi.solve(problem)
    v, xi, k = step.v, step.xi.copy(deepcopy=True), 2.7 / c_v
    # The terms with ξ, written out afresh.
    density = k * (((1 - v) ** power + 9.36) / xi + xi * fd.grad(v) ** 2) + 7900 * xi
    by_cell = density * fd.TestFunction(xi.function_space()) * fd.dx(degree=2)

    def energies(factor):
        xi.dat.data[:] = factor * step.xi.dat.data_ro
        cells = fd.assemble(by_cell).dat.data_ro
        return cells.copy() if mode == "local" else cells.sum()

    assert step.v_min < 0.3
    assert np.all(energies(1) < np.minimum(energies(1 + 1e-5), energies(1 - 1e-5)))
    constant = 2 * np.sqrt(k * 9.36 * 7900)
    assert step.energies.surface + step.energies.penalty == pytest.approx(
        np.sum(energies(1)) - constant
    )


def test_mesh_calibration_makes_xi_ten_cells():
    step = next(at1xi.solve(small(length__calibration="mesh")))
    sizes = fd.Function(step.xi.function_space()).interpolate(fd.sqrt(2 * fd.CellVolume(step.mesh)))
    assert step.xi.dat.data_ro == pytest.approx(10 * sizes.dat.data_ro)
    assert step.xi_max > 4 * step.xi_min
