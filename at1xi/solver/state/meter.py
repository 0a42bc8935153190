"""Integrals of the present fields: energies, stresses and the cracks' length."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl

from ...model import Expr
from ...model.coupling import CellStrains
from ...model.energy import Density, Model
from ...support.parallel import total
from ...support.stopwatch import Stopwatch
from ..linear import assembly
from ..step import Energies
from .domain import Domain
from .fields import Fields

# It gives a cell with no stiffness at all a mean strain, and a finite compliance.
_LEAST_WEIGHT = 1e-30


class Measurement(NamedTuple):
    """The last two are the means in each cell."""

    energies: Energies
    crack_length: float
    stress: fd.Function
    energy_density: fd.Function


class CellStresses(NamedTuple):
    """For each of this rank's cells. `stress` is flat, and has that of the physics' loads too."""

    driving_density: np.ndarray
    shear_stiffness: np.ndarray
    stress: np.ndarray


class Meter:
    """Measures the fields as they are when it is asked. Forms are compiled when first used."""

    def __init__(self, model: Model, fields: Fields, domain: Domain, watch: Stopwatch) -> None:
        self._model, self._domain, self._watch, self._v = model, domain, watch, fields.v
        # A variable, so that the stress can be the derivative by it.
        self._gradient = ufl.variable(fd.grad(fields.u))
        self._motion = model.kinematics.motion(fields.u)._replace(gradient=self._gradient)
        self._surface = model.surface_density(fields.v, fields.xi)
        self._penalty = model.penalty_density(fields.xi)
        self._cost_of_a_length = domain.material("toughness") * fd.Constant(
            domain.problem.thickness
        )
        self._integrals: dict[Density, Callable[[], float]] = {}

    def _by_cell(self, parts: Sequence[Expr], density: Expr) -> Callable[[], np.ndarray]:
        """The integrals of the parts, and then of the stress that goes with the density.

        They share one kernel, and one pass over the cells.
        """
        stress = ufl.diff(density, self._gradient)
        parts = [*parts, *(stress[index] for index in np.ndindex(stress.ufl_shape))]
        test = fd.TestFunction(self._domain.layout.space("DG", (len(parts),)))
        return assembly.vector(fd.inner(fd.as_vector(parts), test) * self._domain.dx)

    def integral(self, density: Density) -> float:
        if density not in self._integrals:
            form = density(self._motion, self._v) * self._domain.dx
            self._integrals[density] = assembly.scalar(form)
        return self._integrals[density]()

    @cached_property
    def _length(self) -> ufl.Form:
        return (self._surface + self._penalty) / self._cost_of_a_length * self._domain.dx

    @cached_property
    def _dissipated(self) -> Callable[[], float]:
        return assembly.scalar(self._length)

    @cached_property
    def length_gradient(self) -> Callable[[], np.ndarray]:
        """Of the `dissipated_length`, by this rank's values of v."""
        return assembly.vector(fd.derivative(self._length, self._v))

    def dissipated_length(self) -> float:
        """The surface and penalty energies, as a length of crack."""
        with self._watch.phase("assembly"):
            return self._dissipated()

    @cached_property
    def _stresses(self) -> Callable[[], np.ndarray]:
        model, motion = self._model, self._motion
        parts = [
            model.driving_density(motion, self._v),
            model.elasticity.shear_stiffness(self._gradient.ufl_shape, model.moduli),
        ]
        return self._by_cell(parts, model.loaded_density(motion, self._v))

    def stresses(self) -> CellStresses:
        with self._watch.phase("assembly"):
            means = self._stresses() / self._domain.volumes[:, None]
        return CellStresses(means[:, 0], means[:, 1], means[:, 2:])

    @cached_property
    def _weighted_strains(self) -> Callable[[], np.ndarray]:
        weight = self._model.degradation(self._v) + _LEAST_WEIGHT
        parts = fd.as_vector([1, *self._model.strains(self._motion)])
        test = fd.TestFunction(self._domain.layout.space("DG", parts.ufl_shape))
        return assembly.vector(weight * fd.inner(parts, test) * self._domain.dx)

    def cell_strains(self) -> CellStrains:
        weights, sums = np.hsplit(self._weighted_strains(), [1])
        strains, is_normal = sums / weights, np.array(self._model.kinematics.voigt_rows) < 3
        return CellStrains(weights[:, 0] / self._domain.volumes, strains, strains @ is_normal)

    def _means(self, density: Expr) -> Callable[[], np.ndarray]:
        in_cells = assembly.vector(
            density * fd.TestFunction(self._domain.cellwise) * self._domain.dx
        )
        return lambda: in_cells() / self._domain.volumes

    @cached_property
    def degraded_energy(self) -> Callable[[], np.ndarray]:
        """The mean of g ψ⁺ in each of this rank's cells."""
        return self._means(self._model.degraded_density(self._motion, self._v))

    @cached_property
    def crack_density(self) -> Callable[[], np.ndarray]:
        """Likewise, of the surface and penalty densities over the material's toughness."""
        return self._means((self._surface + self._penalty) / self._domain.material("toughness"))

    @cached_property
    def _energies(self) -> Callable[[], np.ndarray]:
        strain = self._model.strain_density(self._motion, self._v)
        surface, penalty = self._model.cost(self._surface), self._model.cost(self._penalty)
        length, problem = self._surface / self._cost_of_a_length, self._domain.problem
        if self._domain.properties.grain:
            length = self._model.length_density(self._v) / fd.Constant(problem.thickness)
        return self._by_cell([strain, surface, penalty, length], strain)

    def quadrature_error(self) -> float:
        """About the most by which the energies depend on the order of each cell's corners.

        That order changes with the number of ranks, and a rule for tetrahedra need not be
        symmetric. It matters only for a law whose g or w is not a polynomial.
        """
        model, dx = self._model, self._domain.dx
        density = model.strain_density(self._motion, self._v) + model.cost(self._surface)
        in_cell = density * fd.TestFunction(self._domain.cellwise)
        finer = replace(
            dx, measure=dx.measure(degree=dx.measure.metadata()["quadrature_degree"] + 2)
        )
        errors = assembly.vector(in_cell * dx)() - assembly.vector(in_cell * finer)()
        return total(self._domain.comm, float(np.abs(errors).sum()))

    @cached_property
    def _stress_space(self) -> fd.FunctionSpace:
        return self._domain.layout.space("DG", self._gradient.ufl_shape)

    def measure(self) -> Measurement:
        with self._watch.phase("assembly"):
            scalars, stresses = np.hsplit(self._energies(), [4])
        strain, surface, penalty, length = total(self._domain.comm, scalars.sum(axis=0)).tolist()
        volumes = self._domain.volumes
        stress = fd.Function(self._stress_space, name="stress")
        np.divide(stresses, volumes[:, None], out=stress.dat.data.reshape(stresses.shape))
        density = fd.Function(self._domain.cellwise, name="energy_density")
        density.dat.data_wo[:] = scalars[:, 0] / volumes
        return Measurement(Energies(strain, surface, penalty), length, stress, density)
