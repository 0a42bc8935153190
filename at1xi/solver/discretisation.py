"""All that belongs to one mesh: spaces, fields, forms and solvers. A remesh replaces it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
from ufl.algorithms import estimate_total_polynomial_degree

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.layout import Layout
from ..model import Expr
from ..model.energy import Model
from ..model.laws import Cohesive
from ..model.length import optimal_ratio
from ..model.splits import BY_PRINCIPAL
from ..problem import Problem
from ..setup.conditions import Condition
from ..setup.loads import Load, Loads
from ..setup.properties import cell_properties, grain_name, zeta_of
from ..support import private
from ..support.parallel import Comm, OnRoot, from_root, largest, on_root, total
from ..support.stopwatch import Stopwatch
from .bearing import Bearing
from .displacement import DisplacementSolver
from .heat import Thermal
from .linear import assembly
from .meter import Meter, Weighted
from .phase_field import PhaseFieldSolver

# Carried from mesh to mesh: the iterate, the last accepted step, and v of the step before it.
CARRIED = ("u", "v", "u_prev", "v_prev", "v_earlier")
# A change of v is measured against a patch this many ξ across, however large the body is.
_PATCH = 30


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
        names = (*CARRIED, *("temperature", "temperature_prev") * bool(problem.heat))
        self.fields = {
            name: self._vertex_field(name, spaces["u" if name[0] == "u" else "v"]) for name in names
        }
        self.u, self.v = self.fields["u"], self.fields["v"]
        self.xi = self.cell_field("xi_intact")
        self.model = model = self._model()

        radius = fd.SpatialCoordinate(layout.mesh)[0]
        weight = 2 * math.pi * radius if problem.is_axisymmetric else fd.Constant(problem.thickness)
        self.dx = dx = Weighted(weight, fd.dx(layout.mesh, degree=model.quadrature_degree(self.v)))
        self.lumped_mass = assembly.vector(fd.TestFunction(spaces["v"]) * dx)()
        self.loads = Loads(problem, mesh, conditions, layout, self.lumped_mass)
        self.borne = Bearing(model, self.u, self.v, dx, self.loads)
        self.heat = self._thermal()

        loaded = model.loaded_density(fd.grad(self.u), self.v) * dx
        surface = model.surface_density(self.v, self.xi) * dx
        self._total_energy = assembly.scalar(loaded + surface + model.penalty_density(self.xi) * dx)
        prestressed = self.heat is not None or model.pressure is not None
        self.displacement = DisplacementSolver(
            loaded, self.u, self.v, self.loads.held, problem.solver, watch, prestressed
        )
        scale = fd.Constant(1 / from_root(comm, self._unit_of_energy))
        self.phase_field = PhaseFieldSolver(
            scale * (loaded + surface), self.v, problem.solver, watch
        )
        self.meter = Meter(
            model,
            self.fields | {"xi": self.xi},
            layout,
            dx,
            self.areas,
            self.coefficient("toughness") * fd.Constant(problem.thickness),
            watch,
        )
        self._optimise_length = self._length_optimiser()
        self.update_length()

    def _model(self) -> Model:
        problem, material = self.problem, self.problem.material
        law, names = material.damage_law, material.elasticity.moduli
        if isinstance(law, Cohesive):
            law = replace(law, a1=self.coefficient("a1"))
        # Constant in each cell, like the strain, which could not match any more than that.
        self._rise = fd.Function(self.cellwise)
        is_pressed = problem.loading.crack_pressure is not None
        return Model(
            material.elasticity,
            law,
            {
                name: self.coefficient(name)
                for name in (*names, *["gamma"] * (material.split == "star_convex"))
            },
            self.coefficient("k"),
            None if problem.length.mode == "fixed" else self.coefficient("alpha"),
            fd.Constant(zeta_of(problem)),
            fd.Constant(material.residual_stiffness),
            thermal=self.coefficient("expansion") * self._rise if problem.heat else 0,
            hoop=self.u[0] / fd.SpatialCoordinate(self.layout.mesh)[0]
            if problem.is_axisymmetric
            else 0,
            pressure=fd.Constant(0.0) if is_pressed else None,
            v_prev=self.fields["v_prev"] if is_pressed and material.split in BY_PRINCIPAL else None,
            metric=self._metric(),
        )

    def _metric(self) -> Expr | None:
        if not from_root(self.comm, lambda: grain_name(0, 0) in self.properties.value):
            return None
        axes = range(self.layout.mesh.geometric_dimension)
        entries = {(i, j): self.cell_field(grain_name(i, j)) for i in axes for j in axes if i <= j}
        grain = [[entries[min(i, j), max(i, j)] for j in axes] for i in axes]
        return fd.Identity(len(axes)) + fd.as_matrix(grain)

    def _thermal(self) -> Thermal | None:
        if self.problem.heat is None:
            return None
        conduction = None
        if self.problem.heat.temperature is None:
            trial, test = (
                fd.TrialFunction(self.v.function_space()),
                fd.TestFunction(self.v.function_space()),
            )
            flux = self.coefficient("conductivity") * fd.inner(fd.grad(trial), fd.grad(test))
            conduction = (
                flux * self.dx,
                assembly.vector(self.coefficient("heat_capacity") * test * self.dx)(),
            )
        initial = self.problem.heat.initial
        self._stress_free = fd.Function(self.v.function_space())
        self._stress_free.dat.data_wo[:] = self.loads.field(initial, None, "heat.initial")
        self.expand(self.fields["temperature"])
        return Thermal(self.problem, self.fields, self._stress_free, self.loads, conduction)

    def expand(self, temperature: fd.Function) -> None:
        """Give the model the thermal strain of this temperature."""
        rise = temperature.dat.data_ro_with_halos - self._stress_free.dat.data_ro_with_halos
        self._rise.dat.data_wo[:] = rise[self.layout.cell_nodes].mean(axis=1)

    def press(self, load: Load) -> None:
        """Give the model that load's pressure in the cracks."""
        if self.model.pressure is not None:
            self.model.pressure.assign(load.crack_pressure)

    def _unit_of_energy(self) -> float:
        """About what a crack costs over a length ξ."""
        properties, mesh = self.properties.value, self.mesh.value
        across = (
            np.pi * mesh.base.points[:, 0].max()
            if self.problem.is_axisymmetric
            else self.problem.thickness
        )
        return float(
            across * (properties["k"] * properties["xi_intact"] ** (mesh.dimension - 1)).min()
        )

    def _vertex_field(self, name: str, space: fd.FunctionSpace) -> fd.Function:
        function = fd.Function(space, name=name)
        return self.layout.fill(function, lambda: self.mesh.value.vertex_data[name])

    def cell_field(self, name: str) -> fd.Function:
        function = fd.Function(self.cellwise, name=name)
        return self.layout.fill(function, lambda: self.properties.value[name])

    def coefficient(self, name: str) -> Expr:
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
            slope = model.slope_squared(v)
            return optimal_ratio(model.k, dissipation, slope, model.alpha, model.zeta)

        if self.problem.length.mode == "global":
            above, below = (assembly.scalar(part * dx) for part in ratio(w))
            return lambda: xi.dat.data_wo.fill(math.sqrt(above() / below()))

        # The exact minimiser over cellwise constants needs w's cell mean, which for a linear w
        # is its value at the interpolation point.
        mean, integrals = fd.Function(self.cellwise), None
        if estimate_total_polynomial_degree(w) > 1 or self.problem.is_axisymmetric:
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
        """The volume that each cell stands for."""
        corners = self.layout.corners
        across = (
            2 * np.pi * corners[..., 0].mean(axis=1)
            if self.problem.is_axisymmetric
            else self.problem.thickness
        )
        return np.asarray(np.abs(geometry.signed_volumes(corners)) * across)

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
            fd.TestFunction(self.v.function_space())
            / side**self.problem.dimension
            * self.dx.measure
        )()

    def local_norm(self, values: np.ndarray) -> float:
        """The root mean square that a field would have if it all lay in one patch.

        Faint noise over a huge body would add up, so it is at most the largest magnitude.
        """
        in_patch = math.sqrt(total(self.comm, self._mass_in_patches @ values**2))
        return min(in_patch, -self.least(-np.abs(values)))

    def least(self, values: np.ndarray) -> float:
        return -largest(self.comm, -values.min(initial=np.inf))

    def balance(self, forces: np.ndarray, exact: bool) -> None:
        """Bring u, which has its boundary values already, into balance with the present v."""
        self.displacement.solve(self.borne(forces), exact)

    def potential(self, forces: np.ndarray) -> float:
        """What a load step minimises: the energy less the work of the applied forces."""
        with self.watch.phase("assembly"):
            work = total(self.comm, np.vdot(self.borne(forces), self.u.dat.data_ro))
            return float(self._total_energy() - work)
