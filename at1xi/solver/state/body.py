"""What a physics gets to work with on one mesh."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import firedrake as fd
import numpy as np

from ...mesh import geometry
from ...mesh.base import PLACES
from ...mesh.centre_lines import shared_centre_lines
from ...model import Expr
from ...problem import Physics
from ...problem.expression import Value, evaluate
from ...problem.steps import with_turns
from ...setup import waves
from ...setup.clearance import clearance
from ...setup.preview import samples_of
from ...setup.properties import critical_k_squared
from ...setup.symmetry import distance_from_mirrors
from ...setup.tips import first_tips
from ...support.parallel import greatest_of, least_of, together, total
from ..linear import assembly
from .diffusion import Diffusion
from .domain import Property

if TYPE_CHECKING:
    from .state import State


class Body:
    """The body on the present mesh. Arrays have this rank's share, and all ranks make each call.

    `u`, `v` and the `fields` of every physics are Firedrake functions on `mesh`. `dx` measures the
    true volume, with a plate's thickness or a ring's circumference.
    """

    def __init__(self, physics: Physics, state: "State") -> None:
        self.physics, self._state, self._domain = physics, state, state.domain
        self.problem, self.loads, self.law = state.problem, state.loads, state.law
        self.mesh, self.dx = state.layout.mesh, state.domain.dx
        self.u, self.v, self.fields = state.u, state.v, state.fields.own
        self.drive = fd.Constant(0.0)
        """The present force of a built-in physics' `Drive`."""
        self.looks_back = False
        """Whether the physics has asked for `previous`."""

    @property
    def previous(self) -> Mapping[str, fd.Function]:
        """u, v and the `fields` of the last accepted step. They are not to be changed."""
        self.looks_back, fields = True, self._state.fields
        return {"u": fields.u_prev, "v": fields.v_prev, **fields.own_prev}

    @property
    def cell_sizes(self) -> np.ndarray:
        return self._domain.cell_sizes

    def material(self, name: str) -> Expr:
        """A property of [material], with its regions, as UFL."""
        if getattr(self.problem.material, name, None) is None:
            self.problem.material.refuse(name, f"is missing; [{self.physics.section}] needs it")
        return self._domain.material(name)

    def stress(self) -> fd.Function:
        """Its mean in each cell, for the present u and v."""
        return self._state.meter.measure().stress

    def at_vertices(self, value: Value, t: float | None, key: str) -> np.ndarray:
        """A number, expression, table or function. An error would name `key`."""
        with together(self._domain.comm):
            return evaluate(value, self._domain.layout.points, t, key)

    def on_boundary(self, name: str | int, value: Value) -> Callable[[float], np.ndarray]:
        """A function of t: the value at the vertices of that boundary, and NaN at the others."""
        domain, mesh, key = self._domain, self._domain.mesh, self.physics.section
        own = [mesh.vertices_of(group) for group in mesh.base.find_all(name, PLACES, key)]
        vertices, points = mesh.collected(np.concatenate(own), mesh.points)
        mine, nodes = domain.layout.owned(vertices)

        def at(t: float) -> np.ndarray:
            values = np.full(len(domain.lumped_mass), np.nan)
            # Every rank evaluates it all, so that all fail together.
            values[nodes] = evaluate(value, points, t, f"{key}, on {name!r},")[mine]
            return values

        return at

    def diffusion(self, name: str, conductivity: Expr, capacity: Expr = 1.0) -> Diffusion:
        """What moves one of the physics' fields by capacity ∂c/∂t = div(conductivity ∇c)."""
        end = self.problem.stepping.times()[-1]
        turns = with_turns([end], self.physics.load_tables(self.problem))[:-1]
        level = self.extremes(self.initial(name).dat.data_ro)[0]
        return Diffusion(self._domain, self.fields[name], conductivity, capacity, turns, level)

    def sizes_to_resolve(self, field: fd.Function, change: float) -> np.ndarray:
        """The cell sizes at which a field at the vertices would vary by `change` within a cell."""
        varies = np.ptp(self.at_corners(field), axis=1)
        factors = np.full(len(varies), np.inf)
        with np.errstate(over="ignore"):
            np.divide(change, varies, out=factors, where=(varies > 0) & (change > 0))
            return np.asarray(factors * self.cell_sizes)

    # The rest serves the built-in physics, and is not public.

    @property
    def outlook(self) -> waves.Outlook:
        """Of a body with inertia."""
        return waves.outlook(self.problem, self._domain.mesh.base, self._domain.comm)

    def initial(self, name: str) -> fd.Function:
        """A field at the vertices as it was at first, evaluated afresh on this mesh."""
        (field,) = (field for field in self.physics.fields(self.problem) if field.name == name)
        with together(self._domain.comm):
            values = field.initial_values(self._domain.mesh.points)
        return self._domain.layout.fill(fd.Function(self.fields[name].function_space()), values)

    def cell_function(self, *shape: int) -> fd.Function:
        """For what is made from the fields. It is neither stored nor carried to the next mesh."""
        return fd.Function(self._domain.layout.space("DG", shape))

    def at_corners(self, field: fd.Function) -> np.ndarray:
        """As (cell, corner)."""
        return np.asarray(field.dat.data_ro_with_halos[self._domain.layout.cell_nodes])

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        return least_of(self._domain.comm, values), greatest_of(self._domain.comm, values)

    def forces_of(self, work: Expr) -> Callable[[], np.ndarray]:
        """A function that gives the nodal forces of a density of work."""
        return assembly.vector(fd.derivative(work * self.dx, self.u))

    def total(self, values: np.ndarray) -> float:
        return total(self._domain.comm, float(values.sum()))

    def in_cells(self, pick: Property) -> np.ndarray:
        return np.asarray(self._domain.cell_field(pick).dat.data_ro)

    @property
    def samples(self) -> np.ndarray:
        """Some of the base mesh's vertices."""
        return samples_of(self._domain.mesh.base)

    @property
    def centroids(self) -> np.ndarray:
        return geometry.centroids(self._domain.layout.corners)

    @cached_property
    def cell_areas(self) -> np.ndarray:
        """On the mesh itself, with no thickness or circumference."""
        return np.asarray(np.abs(geometry.signed_volumes(self._domain.layout.corners)))

    def degraded_energy(self) -> np.ndarray:
        return self._state.meter.degraded_energy()

    def crack_density(self) -> np.ndarray:
        return self._state.meter.crack_density()

    def critical_k_squared(self, cells: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """In those cells, for a crack that points `ahead`, at the toughness along the grain."""
        material = {name: own[cells] for name, own in self._material_in_cells.items()}
        return critical_k_squared(self.problem, material, ahead)

    def stretch(self, cells: np.ndarray, ahead: np.ndarray) -> np.ndarray | float:
        """How many times that toughness the crack costs there."""
        grain, normal = self._domain.grain, np.array([-ahead[1], ahead[0]])
        return grain.at(cells).stretch(normal) if grain else 1.0

    @cached_property
    def _material_in_cells(self) -> dict[str, np.ndarray]:
        return {name: self._in_order(own) for name, own in self._domain.properties.material.items()}

    def _in_order(self, values: np.ndarray) -> np.ndarray:
        return self.in_cells(lambda _: values)

    def slopes(self, field: fd.Function) -> np.ndarray:
        """The gradient, in each cell, of a field at the vertices."""
        return geometry.gradients(self._domain.layout.corners, self.at_corners(field))

    @cached_property
    def first_tips(self) -> np.ndarray:
        return first_tips(self.problem, self._domain.mesh.base)

    def room_around_tips(self) -> float:
        return clearance(self.problem, self._domain.mesh.base)

    def centre_lines(self) -> list[np.ndarray]:
        """Of the cracks' cores, on every rank."""
        domain, xi = self._domain, self._state.fields.xi
        v = domain.layout.as_given(self.v)
        return shared_centre_lines(domain.mesh, v, domain.layout.as_given(xi))

    def from_mirrors(self, points: np.ndarray) -> np.ndarray:
        return distance_from_mirrors(self.problem, self._domain.mesh.base, points)
