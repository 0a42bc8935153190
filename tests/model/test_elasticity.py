"""The splits against NumPy's eigenvalues, and their derivatives by Taylor's theorem."""

import firedrake as fd
import numpy as np
import pytest

import at1xi
from at1xi.model.elasticity import built_in_elasticity
from at1xi.model.energy import Model
from at1xi.model.kinematics import KINEMATICS

E, NU = 210.0, 0.3
MU, LAMBDA = E / (2 * (1 + NU)), E * NU / ((1 + NU) * (1 - 2 * NU))
STRAINS = {
    "zero": [[0, 0], [0, 0]],
    "equal stretch": [[1, 0], [0, 1]],
    "equal squeeze": [[-1, 0], [0, -1]],
    "mostly stretch": [[1, 0.7], [0.7, -0.4]],
    "mostly squeeze": [[-1, 0.3], [0.3, 0.5]],
    "both stretch": [[1, 0.2], [0.2, 0.6]],
}
VARIANTS = [
    ("plane_strain", "none"),
    ("plane_strain", "volumetric"),
    ("plane_strain", "spectral"),
    ("plane_stress", "volumetric"),
]


def energy_at(kinematics, split, strain, v):
    mesh = fd.UnitSquareMesh(2, 2)
    u = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
    u.dat.data[:] = mesh.coordinates.dat.data_ro @ np.array(strain, float)
    moduli = {"youngs_modulus": fd.Constant(E), "poisson_ratio": fd.Constant(NU)}
    body, elasticity = KINEMATICS[kinematics], built_in_elasticity(kinematics, split)
    model = Model(body, elasticity, at1xi.AT1(), moduli, 1, None, 1, 0)
    return u, model.strain_density(body.motion(u), fd.Constant(v)) * fd.dx(degree=1)


@pytest.mark.parametrize("strain", STRAINS.values(), ids=STRAINS)
@pytest.mark.parametrize("split", ["none", "volumetric", "spectral"])
def test_energy_is_miehes_or_amors(split, strain):
    principal = np.append(np.linalg.eigvalsh(strain), 0)
    trace, bulk = principal.sum(), LAMBDA + 2 * MU / 3
    whole = LAMBDA / 2 * trace**2 + MU * np.sum(principal**2)
    kept = {
        "none": 0,
        "volumetric": bulk / 2 * min(trace, 0) ** 2,
        "spectral": LAMBDA / 2 * min(trace, 0) ** 2 + MU * np.sum(principal.clip(max=0) ** 2),
    }[split]
    energy = fd.assemble(energy_at("plane_strain", split, strain, 0.5)[1])
    assert energy == pytest.approx(0.25 * (whole - kept) + kept)


@pytest.mark.parametrize("name", STRAINS)
@pytest.mark.parametrize(("kinematics", "split"), VARIANTS)
def test_taylor_remainders(kinematics, split, name):
    u, energy = energy_at(kinematics, split, STRAINS[name], 0.5)
    residual = fd.derivative(energy, u)
    jacobian = fd.assemble(fd.derivative(residual, u)).petscmat[:, :]
    start, value = u.dat.data_ro.copy(), fd.assemble(energy)
    gradient = fd.assemble(residual).dat.data_ro.copy()
    assert np.isfinite(gradient).all() and np.isfinite(jacobian).all()

    direction = np.random.default_rng(1).normal(size=start.shape)
    if name == "zero":  # A split has a kink here, and the Jacobian is that of tension.
        direction = u.function_space().mesh().coordinates.dat.data_ro @ STRAINS["both stretch"]
    remainders = []
    for h in (1e-3, 5e-4):
        u.dat.data[:] = start + h * direction
        change = (fd.assemble(residual).dat.data_ro - gradient).ravel()
        remainders.append([
            abs(fd.assemble(energy) - value - h * np.vdot(gradient, direction)),
            np.linalg.norm(change - h * jacobian @ direction.ravel()),
        ])  # fmt: skip
    rates = np.log2(np.divide(remainders[0], np.maximum(remainders[1], 1e-300)) + 1e-300)
    assert rates[0] == pytest.approx(2, abs=0.05)
    if split == "spectral" and name.startswith("mostly"):
        assert rates[1] == pytest.approx(2, abs=0.05)
    else:  # The energy is quadratic nearby, so only rounding remains.
        assert remainders[0][1] < 1e-12 * E


@pytest.mark.parametrize(("kinematics", "split"), [("antiplane", "volumetric")])
def test_unsupported_combination_is_refused_by_name(kinematics, split):
    with pytest.raises(at1xi.InputError, match=f"{split}.*{kinematics}"):
        at1xi.Material(kinematics=kinematics, split=split, toughness=1)
