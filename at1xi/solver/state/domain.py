"""One mesh, spread over the ranks, with its measure and its material."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl

from ...mesh import geometry
from ...mesh.adapted import AdaptedMesh
from ...mesh.layout import Layout
from ...model import Expr
from ...model.energy import quadrature_degree
from ...model.grain import Grain
from ...problem import Problem
from ...setup.properties import CellProperties, cell_properties
from ...support.parallel import Comm, bounds_of, largest_magnitude, total
from ..linear import assembly

# A change of v is measured against a patch this many ξ across, however large the body is.
_PATCH = 30
# Picks one array from the cells' properties.
Property = Callable[[CellProperties], np.ndarray]


@dataclass(frozen=True)
class Weighted:
    """The measure of the body's volume, for which a plane mesh stands."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, density: Expr) -> ufl.Form:
        return density * self.weight * self.measure


class Domain:
    """Where the fields live. `mesh` and `properties` are the arrays of this rank's part."""

    def __init__(self, problem: Problem, mesh: AdaptedMesh, comm: Comm) -> None:
        self.problem, self.mesh, self.comm = problem, mesh, comm
        self.properties = cell_properties(problem, mesh)
        self.layout = layout = Layout(comm, mesh.points, mesh.cells, mesh.numbers)
        self.linear, self.cellwise = layout.space("CG"), layout.space("DG")

        x = fd.SpatialCoordinate(layout.mesh)[0]
        weight = problem.kinematics.weight(x, fd.Constant(problem.thickness))
        degree = quadrature_degree(problem.material.damage_law, ufl.Coefficient(self.linear))
        self.dx = Weighted(weight, fd.dx(layout.mesh, degree=degree))
        self.lumped_mass = self.lumped(1)

    def lumped(self, density: Expr) -> np.ndarray:
        """Each of this rank's nodes' share of the density's integral."""
        return assembly.vector(density * fd.TestFunction(self.linear) * self.dx)()

    @cached_property
    def cell_sizes(self) -> np.ndarray:
        return geometry.cell_sizes(self.layout.corners)

    @cached_property
    def volumes(self) -> np.ndarray:
        """The volume that each of this rank's cells stands for."""
        corners, problem = self.layout.corners, self.problem
        weight = problem.kinematics.weight(corners[..., 0].mean(axis=1), problem.thickness)
        return np.asarray(np.abs(geometry.signed_volumes(corners)) * weight)

    @property
    def width(self) -> float:
        return self.mesh.base.width

    @cached_property
    def peak_density(self) -> np.ndarray:
        """The driving density at the strength, in this rank's cells."""
        return np.asarray(self.cell_field(lambda properties: properties.peak_density).dat.data_ro)

    def cell_field(self, pick: Property) -> fd.Function:
        return self.layout.fill(fd.Function(self.cellwise), pick(self.properties))

    @cached_property
    def grain(self) -> Grain | None:
        """That of the `properties`, in the order of Firedrake's cells."""
        if not (grain := self.properties.grain):
            return None
        across, along, *axis = (
            self.layout.fill(fd.Function(self.cellwise), own).dat.data_ro
            for own in (grain.across, grain.along, *grain.axis.T)
        )
        return Grain(across, along, np.transpose(axis))

    def coefficient(self, pick: Property) -> Expr:
        """A Constant where the property is uniform; neither kind is compiled into a kernel."""
        low, high = bounds_of(self.comm, pick(self.properties))
        return fd.Constant(low) if low == high else self.cell_field(pick)

    def material(self, name: str) -> Expr:
        return self.coefficient(lambda properties: properties.material[name])

    def norm(self, values: np.ndarray) -> float:
        """The L2 norm of a linear field, with lumped mass."""
        return math.sqrt(total(self.comm, np.sum(self.lumped_mass @ values**2)))

    @cached_property
    def root_of_volume(self) -> float:
        """The `norm` of a field that is 1 everywhere."""
        return self.norm(np.ones_like(self.lumped_mass))

    @cached_property
    def _mass_in_patches(self) -> np.ndarray:
        side = _PATCH * self.cell_field(lambda properties: properties.xi_finest)
        share = fd.TestFunction(self.linear) / side**self.problem.dimension
        return assembly.vector(share * self.dx.measure)()

    def local_norm(self, values: np.ndarray) -> float:
        """The root mean square that a field would have if it all lay in one patch.

        Faint noise over a huge body would add up, so it is at most the largest magnitude.
        """
        in_patch = math.sqrt(total(self.comm, self._mass_in_patches @ values**2))
        return min(in_patch, largest_magnitude(self.comm, values))
