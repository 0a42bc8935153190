"""The loads and supports on one rank's nodes."""

from typing import NamedTuple

import numpy as np

from ..mesh.adapted import AdaptedMesh
from ..mesh.layout import Layout
from ..problem import Problem, components_of
from ..problem.expression import evaluate
from ..problem.physics import drives_of
from ..support.parallel import together, total
from .anchors import anchors
from .boundary_values import BoundaryValues
from .conditions import Condition, places_on
from .probes import Gauge, gauges
from .ties import ties_on
from .tools import Tools


class Load(NamedTuple):
    """The loads at one t."""

    t: float
    displacements: np.ndarray
    """Those that are prescribed, and 0 where u is free. They are shaped like u's data."""
    forces: np.ndarray
    """The applied nodal forces, likewise."""
    drives: np.ndarray
    """The force of each physics that has a `Drive`."""
    tool_displacements: np.ndarray
    tool_forces: np.ndarray
    """Both as (tool, motion)."""

    @property
    def parts(self) -> tuple[np.ndarray, ...]:
        return self[1:]

    def less(self, other: "Load") -> "Load":
        pairs = zip(self.parts, other.parts, strict=True)
        return Load(self.t - other.t, *(own - theirs for own, theirs in pairs))


class Loads:
    """Turns the problem's conditions into values at this rank's nodes, and reads forces back."""

    def __init__(
        self,
        problem: Problem,
        mesh: AdaptedMesh,
        conditions: list[Condition],
        layout: Layout,
        lumped_mass: np.ndarray,
    ) -> None:
        self._problem, self._layout, self._mesh = problem, layout, mesh
        self._lumped_mass = lumped_mass
        pressed = any(boundary.pressure is not None for boundary in problem.boundaries)
        places = places_on(mesh, conditions, pressed)
        self.boundary = BoundaryValues(problem, places, anchors(problem, mesh, conditions, places))
        self.tools = Tools(problem, places)
        self.ties = ties_on(problem, mesh, self.tools)
        self.probes = gauges(problem.probes, mesh)
        self.means = {
            name: Gauge(self.boundary.vertices, weights)
            for name, weights in self.boundary.averages().items()
        }
        self._mine, self._nodes = layout.owned(self.boundary.vertices)
        self.drives = drives_of(problem)
        self.held = self._spread(self.boundary.held) > 0
        self.acted_on = self.held | (self._spread(self.boundary.acted_on) > 0)
        self.held_phase_field = self.at_nodes(self.boundary.prescribed("phase_field", 0.0))

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """This rank's part of a number for each of the boundary's vertices; NaN elsewhere."""
        result = np.full(len(self._lumped_mass), np.nan)
        result[self._nodes] = values[self._mine]
        return result

    def free_outline(self) -> np.ndarray:
        """For each of u's values, whether it is on the outline, with no support and no force."""
        mesh = self._mesh
        on_outline = np.bincount(mesh.outline.ravel(), minlength=len(mesh.flat)) > 0
        on_outline = self._layout.at_nodes(mesh.shared.agreed(np.logical_or, on_outline))
        return np.asarray((on_outline & ~self.acted_on.T).T)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        result = np.zeros((len(self._lumped_mass), self.boundary.components))
        result[self._nodes] = values[self._mine]
        return self._like_u(result)

    def _like_u(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values), *self._problem.kinematics.shape)

    def at(self, t: float) -> Load:
        forces = self._spread(self.boundary.forces(t))
        if self._problem.loading.body_forces:
            forces += self._like_u(self._lumped_mass[:, None] * self._body_force(t))
        displacements = self._spread(self.boundary.displacements(t))
        of_tools = self.tools.values("displacement", t), self.tools.values("force", t)
        return Load(t, displacements, forces, self.drives_at(t), *of_tools)

    def _body_force(self, t: float) -> np.ndarray:
        values = components_of(self._problem.loading, "body_force", self._problem.kinematics)
        points, key = self._layout.points, "loading.body_force"
        with together(self._layout.comm):
            return np.column_stack([evaluate(value or 0.0, points, t, key) for value in values])

    def drives_at(self, t: float) -> np.ndarray:
        given, anywhere = self._problem.loading.loads(), np.zeros((1, self._problem.dimension))
        names = [drive.force for drive in self.drives]
        return np.array([evaluate(given[n], anywhere, t, f"loading.{n}")[0] for n in names])

    def read(self, gauges: dict[str, Gauge], u: np.ndarray) -> dict[str, np.ndarray]:
        readings = {}
        for name, (vertices, weights) in gauges.items():
            mine, nodes = self._layout.owned(vertices)
            readings[name] = total(self._layout.comm, np.atleast_1d(weights[mine] @ u[nodes]))
        return readings

    def on_boundary(self, values: np.ndarray) -> np.ndarray:
        """On every rank, a field like u at the boundary's vertices, as (vertex, component)."""
        return self._layout.at(self.boundary.vertices, values).reshape(-1, self.boundary.components)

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
