"""All that belongs to one mesh: spaces, fields, forms and solvers. A remesh replaces it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.layout import Layout
from ..model import Expr
from ..model.energy import Model, slope_squared
from ..model.length import optimal_ratio
from ..problem import Problem
from ..setup.conditions import Condition
from ..setup.loads import Loads
from ..setup.properties import cell_properties, zeta_of
from ..support import private
from ..support.parallel import Comm, OnRoot, from_root, largest, on_root, total
from ..support.stopwatch import Stopwatch
from .displacement import DisplacementSolver
from .linear import assembly
from .phase_field import PhaseFieldSolver
from .step import Energies

# Carried from mesh to mesh: the iterate, the last accepted step, and v of the step before it.
CARRIED = ("u", "v", "u_prev", "v_prev", "v_earlier")
# A change of v is measured against a patch this many ξ across, however large the body is.
_PATCH = 30


@dataclass(frozen=True)
class _Weighted:
    """The measure of the body's volume, for which a plane mesh stands."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, density: Expr) -> ufl.Form:
        return density * self.weight * self.measure


class Discretisation:
    """The mesh's vertex data fill the fields."""

    def __init__(
        self,
        problem: Problem,
        mesh: OnRoot[AdaptedMesh],
        conditions: OnRoot[list[Condition]],
        comm: Comm,
        watch: Stopwatch,
    ) -> None:
        self.problem, self.mesh, self.comm, self.watch = problem, mesh, comm, watch
        self.properties = on_root(comm, lambda: cell_properties(problem, mesh.value))
        self.layout = layout = Layout(comm, lambda: (mesh.value.points, mesh.value.cells))
        elasticity = problem.material.elasticity
        self._shape = (elasticity.components,) if elasticity.components > 1 else ()
        spaces = {"u": layout.space("CG", self._shape), "v": layout.space("CG")}
        self.cellwise = layout.space("DG")
        self.fields = {name: self._vertex_field(name, spaces[name[0]]) for name in CARRIED}
        self.u, self.v = self.fields["u"], self.fields["v"]
        self.xi = self.cell_field("xi_intact")
        self._weight = fd.Constant(problem.thickness)
        self.lumped_mass = assembly.vector(fd.TestFunction(spaces["v"]) * self._weight * fd.dx)()
        self.loads = Loads(problem, mesh, conditions, layout, self.lumped_mass)

        self.model = model = Model(
            elasticity,
            problem.material.damage_law,
            {name: self._coefficient(name) for name in elasticity.moduli},
            self._coefficient("k"),
            None if problem.length.mode == "fixed" else self._coefficient("alpha"),
            fd.Constant(zeta_of(problem)),
            fd.Constant(problem.material.residual_stiffness),
        )
        self.dx = dx = _Weighted(
            self._weight, fd.dx(layout.mesh, degree=model.quadrature_degree(self.v))
        )
        strain = model.strain_density(fd.grad(self.u), self.v) * dx
        surface = model.surface_density(self.v, self.xi) * dx
        self._total_energy = assembly.scalar(strain + surface + model.penalty_density(self.xi) * dx)
        self.displacement = DisplacementSolver(
            strain, self.u, self.loads.held, problem.solver, watch
        )
        unit = from_root(
            comm, lambda: (self.properties.value["k"] * self.properties.value["xi_intact"]).min()
        )
        self.phase_field = PhaseFieldSolver(
            fd.Constant(1 / (unit * problem.thickness)) * (strain + surface),
            self.v,
            problem.solver,
            watch,
        )
        self._optimise_length = self._length_optimiser()
        self.update_length()

    def _vertex_field(self, name: str, space: fd.FunctionSpace) -> fd.Function:
        function = fd.Function(space, name=name)
        return self.layout.fill(function, lambda: self.mesh.value.vertex_data[name])

    def cell_field(self, name: str) -> fd.Function:
        function = fd.Function(self.cellwise, name=name)
        return self.layout.fill(function, lambda: self.properties.value[name])

    def _coefficient(self, name: str) -> Expr:
        """A Constant where the property is uniform; neither kind is compiled into a kernel."""
        low, high = from_root(
            self.comm,
            lambda: (self.properties.value[name].min(), self.properties.value[name].max()),
        )
        return fd.Constant(low) if low == high else self.cell_field(name)

    def _length_optimiser(self) -> Callable[[], object]:
        model, v, xi, dx = self.model, self.v, self.xi, self.dx
        if model.alpha is None:
            return lambda: None
        w = model.law.dissipation(v)

        def ratio(dissipation: Expr) -> tuple[Expr, Expr]:
            return optimal_ratio(model.k, dissipation, slope_squared(v), model.alpha, model.zeta)

        if self.problem.length.mode == "global":
            above, below = (assembly.scalar(part * dx) for part in ratio(w))
            return lambda: xi.dat.data_wo.fill(math.sqrt(above() / below()))

        # The exact minimiser over cellwise constants needs w's cell mean, which for a linear w
        # is its value at the interpolation point.
        mean, integrals = fd.Function(self.cellwise), None
        if estimate_total_polynomial_degree(w) > 1:
            integrals, w = assembly.vector(w * fd.TestFunction(self.cellwise) * dx), mean
        numerator, denominator = ratio(w)
        closed_form, areas = (
            private.interpolator(fd.sqrt(numerator / denominator), xi),
            self.areas,
        )

        def interpolate() -> None:
            if integrals is not None:
                mean.dat.data_wo[:] = integrals() / areas
            closed_form()

        return interpolate

    @cached_property
    def areas(self) -> np.ndarray:
        return np.abs(geometry.signed_areas(self.layout.corners)) * self.problem.thickness

    def update_length(self) -> None:
        with self.watch.phase("assembly"):
            self._optimise_length()

    def set_phase_field(self, values: np.ndarray) -> None:
        self.v.dat.data_wo[:] = values
        self.update_length()

    def norm(self, values: np.ndarray) -> float:
        """The L2 norm of a linear field, with lumped mass."""
        return math.sqrt(total(self.comm, np.sum(self.lumped_mass @ values**2)))

    @cached_property
    def _mass_in_patches(self) -> np.ndarray:
        side = _PATCH * self.cell_field("xi_finest")
        return assembly.vector(
            fd.TestFunction(self.v.function_space()) / side**2 * self.dx.measure
        )()

    def local_norm(self, values: np.ndarray) -> float:
        """The root mean square that a field would have if it all lay in one patch.

        Faint noise over a huge body would add up, so it is at most the largest magnitude.
        """
        in_patch = math.sqrt(total(self.comm, self._mass_in_patches @ values**2))
        return min(in_patch, -self.least(-np.abs(values)))

    def least(self, values: np.ndarray) -> float:
        return -largest(self.comm, -values.min(initial=np.inf))

    def potential(self, forces: np.ndarray) -> float:
        """What a load step minimises: the energy less the work of the applied forces."""
        with self.watch.phase("assembly"):
            work = total(self.comm, np.vdot(forces, self.u.dat.data_ro))
            return float(self._total_energy() - work)

    def _as_length(self, density: Expr) -> Expr:
        return density / (self._coefficient("toughness") * fd.Constant(self.problem.thickness))

    @cached_property
    def _dissipated_length(self) -> Callable[[], float]:
        density = self.model.surface_density(self.v, self.xi) + self.model.penalty_density(self.xi)
        return assembly.scalar(self._as_length(density) * self.dx)

    def dissipated_length(self) -> float:
        """The surface and penalty energies, as a length of crack."""
        with self.watch.phase("assembly"):
            return self._dissipated_length()

    @cached_property
    def _cell_integrals(self) -> Callable[[], np.ndarray]:
        """Over each cell: the three energies, the crack length and the stress."""
        model, gradient = self.model, ufl.variable(fd.grad(self.u))
        strain = model.strain_density(gradient, self.v)
        surface, stress = model.surface_density(self.v, self.xi), ufl.diff(strain, gradient)
        length = self._as_length(surface)
        parts = [strain, surface, model.penalty_density(self.xi), length]
        parts += [stress[index] for index in np.ndindex(stress.ufl_shape)]
        test = fd.TestFunction(self.layout.space("DG", (len(parts),)))
        return assembly.vector(fd.inner(fd.as_vector(parts), test) * self.dx)

    @cached_property
    def _stress_integrals(self) -> Callable[[], np.ndarray]:
        model, gradient = self.model, ufl.variable(fd.grad(self.u))
        stress = ufl.diff(model.strain_density(gradient, self.v), gradient)
        parts = [model.driving_density(gradient, self.v), model.shear_stiffness(gradient.ufl_shape)]
        parts += [stress[index] for index in np.ndindex(stress.ufl_shape)]
        self._stress_table = fd.Function(self.layout.space("DG", (len(parts),)))
        test = fd.TestFunction(self._stress_table.function_space())
        return assembly.vector(fd.inner(fd.as_vector(parts), test) * self.dx)

    def stress_table(self) -> fd.Function:
        """For each cell, the model's driving density and shear stiffness, and then the stress."""
        with self.watch.phase("assembly"):
            integrals = self._stress_integrals()
        self._stress_table.dat.data_wo[:] = integrals / self.areas[:, None]
        return self._stress_table

    @cached_property
    def _stress_space(self) -> fd.FunctionSpace:
        return self.layout.space("DG", (*self._shape, 2))

    def measure(self) -> tuple[Energies, float, fd.Function, fd.Function]:
        """The energies, the crack length, and cell means of stress and strain energy density."""
        with self.watch.phase("assembly"):
            integrals = self._cell_integrals()
        strain, surface, penalty, length = map(float, total(self.comm, integrals[:, :4].sum(0)))
        stress = fd.Function(self._stress_space, name="stress")
        stress.dat.data[:] = (integrals[:, 4:] / self.areas[:, None]).reshape(stress.dat.data.shape)
        density = fd.Function(self.cellwise, name="energy_density")
        density.dat.data_wo[:] = integrals[:, 0] / self.areas
        return Energies(strain, surface, penalty), length, stress, density
