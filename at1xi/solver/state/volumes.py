"""The mixed element's pressure, and the volume that the cells pass to each other for it."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
import ufl
from scipy import sparse

from ...mesh import geometry
from ...model.coupling import CellStrains
from ...model.mixed import Mixed
from ...problem.flow import PRESSURE
from .domain import Domain
from .fields import Fields


class Volumes:
    """A vertex's pressure is its cells' loss of volume, over the sum of their compliances.

    So beside a broken cell there is none, and that cell opens freely. `marks` are the given cells
    that take part.
    """

    def __init__(self, domain: Domain, fields: Fields, marks: np.ndarray) -> None:
        problem, layout = domain.problem, domain.layout
        self._domain, self._nodes = domain, layout.cell_nodes
        self.is_mixed = layout.fill(fd.Function(domain.cellwise), marks)
        self._passed = fd.Function(layout.space("DG", self._nodes.shape[1:]))
        self.elasticity = Mixed(problem.kinematics, problem.material.split, self._passed)
        centres = fd.Function(layout.space("DG", (problem.dimension,)))
        centres.dat.data_wo[:] = geometry.centroids(layout.corners)
        self.kinematics = problem.kinematics.evenly_strained(centres)
        self._pressure = fields.own.get(PRESSURE) or fd.Function(domain.linear)
        self._sum = _summing(domain, self.is_mixed.dat.data_ro * domain.volumes)
        self._offsets: np.ndarray = np.zeros(len(domain.lumped_mass))
        self.stiffnesses: np.ndarray = np.zeros(len(domain.lumped_mass))
        """Each vertex's pressure for a unit loss of volume."""

        def in_cells(name: str) -> np.ndarray:
            return np.asarray(domain.cell_field(lambda own: own.material[name]).dat.data_ro)

        names = {"youngs_modulus", "poisson_ratio", "gamma"} & set(domain.properties.material)
        moduli, unit = {name: in_cells(name) for name in names}, np.ones(len(self._nodes))
        self._unit_energies = [self.elasticity.of_volume(sign * unit, moduli) for sign in (1, -1)]

    def _bulk_moduli(self, degradation: np.ndarray) -> list[np.ndarray]:
        """Of each cell, in tension and in compression."""
        return [2 * (degradation * degraded + kept) for degraded, kept in self._unit_energies]

    def share(self, strains: CellStrains) -> None:
        """Pass on the volumes that leave the least energy."""
        pulled, pushed = self._bulk_moduli(strains.degradation)
        gain = self._sum(strains.trace) - self._offsets
        compliance = np.where(gain >= 0, self._sum(1 / pulled), self._sum(1 / pushed))
        self.stiffnesses = 1 / np.where(compliance > 0, compliance, np.inf)
        self._pressure.dat.data_wo[:] = -self.stiffnesses * gain

        at_corners = self._pressure.dat.data_ro_with_halos[self._nodes]
        kept = -at_corners / np.where(at_corners <= 0, pulled[:, None], pushed[:, None])
        is_mixed = self.is_mixed.dat.data_ro[:, None]
        self._passed.dat.data_wo[:] = is_mixed * (strains.trace[:, None] - kept)

    def carry_on(self, strains: CellStrains, pressure: np.ndarray, has_flowed: np.ndarray) -> None:
        """Make these strains have this pressure, around the cells that have flowed.

        Cells that flow pass on far more volume than their elastic strain. On another mesh that no
        longer cancels at the vertices, and would come back as a huge pressure.
        """
        pulled, pushed = self._bulk_moduli(strains.degradation)
        compliance = np.where(pressure <= 0, self._sum(1 / pulled), self._sum(1 / pushed))
        offsets = self._sum(strains.trace) + pressure * compliance
        self._offsets = np.where(self._sum(has_flowed) > 0, offsets, 0)

    def gains(self, dilatation: ufl.core.expr.Expr) -> ufl.Form:
        """Each vertex's share of that dilatation's volume."""
        dx, test = self._domain.dx, fd.TestFunction(self._domain.linear)
        # One point gives each corner the same share, also in a ring.
        return self.is_mixed * dilatation * test * dx.weight * dx.measure(degree=1)


def _summing(domain: Domain, volumes: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that integrates values in the cells over each of this rank's nodes' share."""
    nodes = domain.linear.cell_node_map().values_with_halo
    cells = np.repeat(domain.cellwise.cell_node_map().values_with_halo, nodes.shape[1])
    shape = domain.linear.node_set.total_size, len(nodes)
    shares = sparse.csr_matrix(
        (np.ones(nodes.size) / nodes.shape[1], (nodes.ravel(), cells)), shape
    )
    shares, carrier = shares[: len(domain.lumped_mass)], fd.Function(domain.cellwise)

    def summed(values: np.ndarray) -> np.ndarray:
        carrier.dat.data_wo[:] = volumes * values
        return np.asarray(shares @ carrier.dat.data_ro_with_halos)

    return summed
