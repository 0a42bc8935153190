"""Integrals of the present fields: energies, stresses, and the cracks' length and volume."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl

from ..mesh.layout import Layout
from ..model import Expr
from ..model.energy import Model
from ..support.parallel import total
from ..support.stopwatch import Stopwatch
from .linear import assembly
from .step import Energies


@dataclass(frozen=True)
class Weighted:
    """The measure of the body's volume, for which a plane mesh stands."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, density: Expr) -> ufl.Form:
        return density * self.weight * self.measure


class Meter:
    """`per_length` is what a unit of a crack's length costs. Forms are compiled when first used."""

    def __init__(
        self,
        model: Model,
        fields: Mapping[str, fd.Function],
        layout: Layout,
        dx: Weighted,
        volumes: np.ndarray,
        per_length: Expr,
        watch: Stopwatch,
    ) -> None:
        self._model, self._layout, self._dx, self._watch = model, layout, dx, watch
        self._volumes, self._per_length = volumes[:, None], per_length
        self._gradient, self._v = ufl.variable(fd.grad(fields["u"])), fields["v"]
        self._surface = model.surface_density(self._v, fields["xi"])
        self._penalty = model.penalty_density(fields["xi"])

    def _by_cell(self, parts: Sequence[Expr], density: Expr) -> Callable[[], np.ndarray]:
        """The integrals of the parts, and then of the stress that goes with the density."""
        stress = ufl.diff(density, self._gradient)
        parts = [*parts, *(stress[index] for index in np.ndindex(stress.ufl_shape))]
        test = fd.TestFunction(self._layout.space("DG", (len(parts),)))
        return assembly.vector(fd.inner(fd.as_vector(parts), test) * self._dx)

    @cached_property
    def _dissipated(self) -> Callable[[], float]:
        return assembly.scalar((self._surface + self._penalty) / self._per_length * self._dx)

    def dissipated_length(self) -> float:
        """The surface and penalty energies, as a length of crack."""
        with self._watch.phase("assembly"):
            return self._dissipated()

    @cached_property
    def crack_volume(self) -> Callable[[], float]:
        return assembly.scalar(self._model.opening_density(self._gradient, self._v) * self._dx)

    @cached_property
    def _drive(self) -> Callable[[], np.ndarray]:
        model, gradient = self._model, self._gradient
        parts = [
            model.driving_density(gradient, self._v),
            model.shear_stiffness(gradient.ufl_shape),
        ]
        return self._by_cell(parts, model.loaded_density(gradient, self._v))

    def stress_table(self) -> np.ndarray:
        """For each cell, the model's driving density and shear stiffness, and then the stress."""
        with self._watch.phase("assembly"):
            return np.asarray(self._drive() / self._volumes)

    @cached_property
    def _energies(self) -> Callable[[], np.ndarray]:
        strain = self._model.strain_density(self._gradient, self._v)
        return self._by_cell(
            [strain, self._surface, self._penalty, self._surface / self._per_length], strain
        )

    @cached_property
    def _spaces(self) -> tuple[fd.FunctionSpace, fd.FunctionSpace]:
        return self._layout.space("DG", self._gradient.ufl_shape), self._layout.space("DG")

    def measure(self) -> tuple[Energies, float, fd.Function, fd.Function]:
        """The energies, the crack length, and cell means of stress and strain energy density."""
        with self._watch.phase("assembly"):
            integrals = self._energies()
        strain, surface, penalty, length = map(
            float, total(self._layout.comm, integrals[:, :4].sum(0))
        )
        stress = fd.Function(self._spaces[0], name="stress")
        np.divide(integrals[:, 4:], self._volumes, stress.dat.data.reshape(integrals[:, 4:].shape))
        density = fd.Function(self._spaces[1], name="energy_density")
        density.dat.data_wo[:] = integrals[:, 0] / self._volumes[:, 0]
        return Energies(strain, surface, penalty), length, stress, density
