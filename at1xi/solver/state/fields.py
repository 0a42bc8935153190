"""The unknowns and the physics' fields, now and at the last accepted step.

Between meshes, and in a checkpoint, they are the named arrays of an `AdaptedMesh`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import firedrake as fd
import numpy as np

from ...mesh.adapted import AdaptedMesh
from ...mesh.layout import Layout
from ...problem import Problem
from ...problem.physics import own_fields
from ...support.parallel import together
from .domain import Domain


def previous_name(name: str) -> str:
    return f"{name}_prev"


def unloaded(problem: Problem, mesh: AdaptedMesh, v: np.ndarray) -> AdaptedMesh:
    """The mesh with the fields as they are before any load."""
    at_vertices = {"u": np.zeros((len(v), *problem.kinematics.shape)), "v": v, "v_earlier": v}
    in_cells = {}
    with together(mesh.comm):
        for field in own_fields(problem):
            if field.in_cells:
                in_cells[field.name] = field.initial_values(mesh.centroids)
            else:
                at_vertices[field.name] = field.initial_values(mesh.points)
    return replace(mesh, vertex_data=at_vertices, cell_data=in_cells)


def between_steps(mesh: AdaptedMesh) -> AdaptedMesh:
    """The mesh with each of its fields also as the last accepted step's."""

    def twice(data: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {**data, **{previous_name(name): values for name, values in data.items()}}

    return replace(mesh, vertex_data=twice(mesh.vertex_data), cell_data=twice(mesh.cell_data))


@dataclass(frozen=True)
class Fields:
    """The functions on one mesh. A step changes `u`, `v`, `xi` and `own`; the rest look back."""

    u: fd.Function
    v: fd.Function
    xi: fd.Function
    u_prev: fd.Function
    v_prev: fd.Function
    v_earlier: fd.Function
    """v of the step before the last, for the predictor."""
    own: Mapping[str, fd.Function]
    own_prev: Mapping[str, fd.Function]

    @classmethod
    def read(cls, domain: Domain) -> Self:
        """From the data of the domain's mesh."""

        def function(name: str, shape: tuple[int, ...] = (), in_cells: bool = False) -> fd.Function:
            values = (domain.mesh.cell_data if in_cells else domain.mesh.vertex_data)[name]
            space = domain.layout.space("DG" if in_cells else "CG", shape)
            return domain.layout.fill(fd.Function(space, name=name), values)

        of_u, declared = domain.problem.kinematics.shape, own_fields(domain.problem)
        return cls(
            u=function("u", of_u),
            v=function("v"),
            u_prev=function("u_prev", of_u),
            v_prev=function("v_prev"),
            v_earlier=function("v_earlier"),
            own={f.name: function(f.name, f.shape, f.in_cells) for f in declared},
            own_prev={
                f.name: function(previous_name(f.name), f.shape, f.in_cells) for f in declared
            },
            xi=domain.cell_field(lambda properties: properties.xi_intact),
        )

    @property
    def present(self) -> list[fd.Function]:
        return [self.u, self.v, *self.own.values()]

    @property
    def previous(self) -> list[fd.Function]:
        return [self.u_prev, self.v_prev, *self.own_prev.values()]

    @property
    def carried(self) -> dict[str, fd.Function]:
        """What the next mesh needs, by the names that `read` looks for. ξ follows from v."""
        return {f.name(): f for f in (*self.present, *self.previous, self.v_earlier)}

    def undo(self) -> None:
        """Go back to the last accepted step."""
        for present, previous in zip(self.present, self.previous, strict=True):
            copy_into(present, previous)

    def undo_own(self, names: Iterable[str]) -> None:
        for name in sorted(names):
            copy_into(self.own[name], self.own_prev[name])

    def accept(self, v_earlier: fd.Function) -> None:
        """Make the present fields the ones that the next step starts from."""
        copy_into(self.v_earlier, v_earlier)
        for present, previous in zip(self.present, self.previous, strict=True):
            copy_into(previous, present)


def copy_into(target: fd.Function, source: fd.Function) -> None:
    """By the arrays, without the symbolic work of Firedrake's `assign`."""
    target.dat.data_wo[:] = source.dat.data_ro


def as_arrays(
    functions: Mapping[str, fd.Function], layout: Layout
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Those at the vertices and those in the cells, as the mesh has them. All ranks call this."""
    at_vertices: dict[str, np.ndarray] = {}
    in_cells: dict[str, np.ndarray] = {}
    for name, function in functions.items():
        arrays = at_vertices if function.ufl_element().degree() else in_cells
        arrays[name] = layout.as_given(function)
    return at_vertices, in_cells
