"""The loads and supports on one rank's nodes."""

from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.layout import Layout
from ..problem import Problem, components_of
from ..problem.expression import Value, evaluate
from ..support.parallel import OnRoot, from_root, total
from .anchors import anchors
from .boundary_values import BoundaryValues
from .conditions import Condition, places_on
from .probes import Gauge, gauges


class Load(NamedTuple):
    """Prescribed displacements (0 where free) and applied nodal forces, shaped like u's data."""

    t: float
    displacements: np.ndarray
    forces: np.ndarray
    crack_pressure: float = 0.0


class Loads:
    def __init__(
        self,
        problem: Problem,
        mesh: OnRoot[AdaptedMesh],
        conditions: OnRoot[list[Condition]],
        layout: Layout,
        lumped_mass: np.ndarray,
    ) -> None:
        self._layout, self._mesh, self.lumped_mass = layout, mesh, lumped_mass
        pressed = any(boundary.pressure is not None for boundary in problem.boundaries)
        places = from_root(layout.comm, lambda: places_on(mesh.value, conditions.value, pressed))
        self.boundary = BoundaryValues(
            problem, places, from_root(layout.comm, lambda: anchors(problem, mesh.value, places))
        )
        self.probes = from_root(layout.comm, lambda: gauges(problem.probes, mesh.value))
        self.means = {
            name: Gauge(self.boundary.vertices, weights)
            for name, weights in self.boundary.averages().items()
        }
        self._mine, self._nodes = layout.owned(self.boundary.vertices)
        self._body = components_of(problem.loading, "body_force", self.boundary.components)
        self._has_body_force = any(value is not None for value in self._body)
        self.has_forces = self.boundary.has_tractions or bool(problem.loading.loads())
        self._pressure, self._somewhere = (
            problem.loading.crack_pressure,
            np.zeros((1, problem.dimension)),
        )
        self.held = self._spread(self.boundary.held) > 0
        self.acted_on = self.held | (self._spread(self.boundary.acted_on) > 0)
        self.held_phase_field = self.at_nodes(self.boundary.phase_field())

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """This rank's part of a number for each of the boundary's vertices; NaN elsewhere."""
        result = np.full(len(self.lumped_mass), np.nan)
        result[self._nodes] = values[self._mine]
        return result

    def free_outline(self) -> np.ndarray:
        """For each of u's values, whether it is on the outline, with no support and no force."""

        def on_outline() -> np.ndarray:
            mesh = self._mesh.value
            return np.bincount(geometry.outline(mesh.cells).ravel(), minlength=len(mesh.flat)) > 0

        return np.asarray((self._layout.at_nodes(on_outline) & ~self.acted_on.T).T)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        result = np.zeros((len(self.lumped_mass), self.boundary.components))
        result[self._nodes] = values[self._mine]
        return self._like_u(result)

    def _like_u(self, values: np.ndarray) -> np.ndarray:
        return values[:, 0] if self.boundary.components == 1 else values

    def at(self, t: float) -> Load:
        forces = self._spread(self.boundary.forces(t))
        if self._has_body_force:

            def density() -> np.ndarray:
                points, key = self._mesh.value.points, "loading.body_force"
                return np.column_stack([evaluate(f or 0.0, points, t, key) for f in self._body])

            forces += self._like_u(self.lumped_mass[:, None] * self._layout.at_nodes(density))
        return Load(t, self._spread(self.boundary.displacements(t)), forces, self.pressure(t))

    def pressure(self, t: float) -> float:
        key = "loading.crack_pressure"
        return float(evaluate(self._pressure or 0.0, self._somewhere, t, key)[0])

    def field(self, value: Value, t: float | None, key: str) -> np.ndarray:
        """A value of the place and the time, at this rank's nodes."""
        return self._layout.at_nodes(lambda: evaluate(value, self._mesh.value.points, t, key))

    def read(self, gauges: dict[str, Gauge], u: np.ndarray) -> dict[str, np.ndarray]:
        readings = {}
        for name, (vertices, weights) in gauges.items():
            mine, nodes = self._layout.owned(vertices)
            readings[name] = total(self._layout.comm, np.atleast_1d(weights[mine] @ u[nodes]))
        return readings

    def on_boundary(self, values: np.ndarray) -> np.ndarray:
        """On every rank, a field like u at the boundary's vertices, as (vertex, component)."""
        own = np.zeros((len(self.boundary.vertices), self.boundary.components))
        own[self._mine] = values[self._nodes].reshape(-1, self.boundary.components)
        return total(self._layout.comm, own)

    def reactions(self, load: Load, internal_forces: np.ndarray) -> dict[str, np.ndarray]:
        """The force that each boundary puts on the body, by its supports and its tractions."""
        supports = (internal_forces - load.forces)[self._nodes]
        supports = supports.reshape(-1, self.boundary.components)
        names = self.boundary.names
        held = [np.sum(self.boundary.share(name)[self._mine] * supports, axis=0) for name in names]
        return {
            name: force + self.boundary.forces(load.t, name).sum(axis=0)
            for name, force in zip(names, total(self._layout.comm, np.array(held)), strict=True)
        }
