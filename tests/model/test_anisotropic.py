"""Anisotropic energies and tip fields, against tensor algebra and the isotropic closed forms."""

import numpy as np
import pytest
import ufl
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from at1xi import exact
from at1xi.model import tip_fields, voigt
from at1xi.model.anisotropic import SPLITS, Anisotropic
from at1xi.model.elasticity import Isotropic
from at1xi.model.kinematics import KINEMATICS

OPENING = [name for name, own in KINEMATICS.items() if own.opens]
E, NU = 3.0, 0.3
ISOTROPIC = voigt.orthotropic_compliance(*np.multiply.outer([E, NU, E / 2.6], np.ones((1, 3))))
WOOD = voigt.orthotropic_compliance(
    *np.array([[[11, 0.9, 0.5]], [[0.37, 0.42, 0.47]], [[0.7, 0.6, 0.04]]])
)
GRADIENTS = arrays(float, (3, 3), elements=st.floats(-1, 1))


def energies(elasticity, gradient, moduli):
    size = elasticity.components
    numbers = {name: float(np.ravel(own)[0]) for name, own in moduli.items()}
    parts = elasticity.parts(
        ufl.as_tensor(gradient[:size, :size].tolist()), gradient[2, 2], numbers
    )
    return np.array([float(ufl.as_ufl(part)(())) for part in parts])


@pytest.mark.parametrize("name", OPENING)
@pytest.mark.parametrize("split", SPLITS)
@settings(max_examples=10)
@given(gradient=GRADIENTS)
def test_isotropic_constants_give_the_isotropic_split(name, split, gradient):
    general, plain = Anisotropic(KINEMATICS[name], split), Isotropic(KINEMATICS[name], split)
    gamma = {"gamma": np.array([0.7])} if split == "star_convex" else {}
    turned = general.coefficients(ISOTROPIC, voigt.axes_about_z(np.array([0.4]))) | gamma
    moduli = {"youngs_modulus": np.array([E]), "poisson_ratio": np.array([NU])} | gamma
    assert energies(general, gradient, turned) == pytest.approx(
        energies(plain, gradient, moduli), abs=1e-9
    )
    stresses = gradient[0, :1], gradient[1, :1]
    assert general.driving(*stresses, turned) == pytest.approx(plain.driving(*stresses, moduli))
    assert np.ravel(general.stiffest(turned, 2)) == pytest.approx(
        np.ravel(plain.stiffest(moduli, 2))
    )
    waves, known = general.wave_moduli(turned, 2), plain.wave_moduli(moduli, 2)
    assert waves["fastest"] == pytest.approx(known["dilatational"])
    assert waves["slowest"] == pytest.approx(known["shear"])


@pytest.mark.parametrize("name", OPENING)
@settings(max_examples=25)
@given(first=GRADIENTS, second=GRADIENTS)
def test_both_parts_of_the_split_are_convex_and_within_the_bound(name, first, second):
    elasticity = Anisotropic(KINEMATICS[name], "volumetric")
    moduli = elasticity.coefficients(WOOD, voigt.axes_about_z(np.array([0.7])))
    a, b, middle = (energies(elasticity, g, moduli) for g in (first, second, (first + second) / 2))
    assert np.all(middle <= (a + b) / 2 + 1e-12) and np.all(middle >= -1e-12)
    of_trace, of_gradient = elasticity.stiffest(moduli, 3)
    trace = np.diag(first)[: KINEMATICS[name].strained_directions].sum()
    assert a.sum() <= of_trace / 2 * trace**2 + of_gradient / 2 * np.sum(first**2) + 1e-12


def test_the_tips_field_is_williams_in_isotropic_material():
    moduli = {"youngs_modulus": np.array(E), "poisson_ratio": np.array(NU)}
    compliance = Isotropic(KINEMATICS["plane_strain"], "none").plane_compliance(moduli)
    at, G = np.array([[0.3, 0.2], [-1, 0.1], [-0.2, -0.5]]), (1 - NU**2) / E
    differences = [
        exact.mode_i_displacement(*(at + step).T, G, E, NU)
        - exact.mode_i_displacement(*(at - step).T, G, E, NU)
        for step in 1e-6 * np.eye(2)
    ]
    assert tip_fields.unit_gradients(compliance, at)[0] == pytest.approx(
        np.transpose(differences) / 2e-6, abs=1e-6
    )
    assert tip_fields.energy_matrix(compliance) == pytest.approx(G * np.eye(2), abs=1e-7)


def test_g_along_an_axis_is_that_of_sih_paris_and_irwin():
    compliance = np.array([[0.1, -0.03, 0], [-0.03, 1, 0], [0, 0, 2]])
    along = tip_fields.k_squared_for_unit_g(compliance, np.array([1.0, 0]))
    across = tip_fields.k_squared_for_unit_g(compliance, np.array([0, 1.0]))
    assert (1 / along, along / across) == pytest.approx((0.80194, 0.1**0.5), rel=1e-5)
