"""Judging the mesh by the damage that lies on it."""

import numpy as np

from ...mesh import geometry
from ...mesh.adapt.sizing import ACCEPT, SLACK
from ...support.parallel import anywhere
from ..state.coefficients import law_on
from ..state.domain import Property
from ..state.state import State
from .adaptivity import sizing_of


class ResolutionCheck:
    """Whether the present v lies in cells that are fine enough. Cheap enough for every sweep."""

    def __init__(self, state: State) -> None:
        self._state, self._sizing = state, sizing_of(state.problem)
        domain, layout = state.domain, state.layout
        # Only cells that could still be refined are looked at.
        coarse = np.flatnonzero(domain.cell_sizes > SLACK * self._sizing.h_min * (1 + 1e-6))
        self._cells, self._sizes = coarse, domain.cell_sizes[coarse]
        # With the cells along the last axis, which makes the sums in `too_coarse` fast.
        self._nodes = layout.cell_nodes[coarse].T.copy()
        self._basis = geometry.basis_gradients(layout.corners[coarse]).T.copy()

        def in_those_cells(pick: Property) -> np.ndarray:
            return np.asarray(domain.cell_field(pick).dat.data_ro[coarse])

        self._intactness = law_on(domain, in_those_cells).intactness_function()
        self._xi_intact = in_those_cells(lambda properties: properties.xi_intact)
        self._xi_finest = in_those_cells(lambda properties: properties.xi_finest)
        self._grain = domain.grain and domain.grain.at(coarse)

    def passes(self, converged: bool) -> bool:
        return not anywhere(self._state.comm, len(self.too_coarse(converged)) > 0)

    def too_coarse(self, converged: bool) -> np.ndarray:
        """Those of this rank's cells, in Firedrake's order."""
        v = self._intactness(self._state.v.dat.data_ro_with_halos[self._nodes])
        gradient = np.sum(self._basis * v, axis=1)
        slope = np.sqrt(np.sum(gradient**2, axis=0))
        widths = self._grain and self._grain.widths(gradient.T)
        lengths = self._state.fields.xi.dat.data_ro[self._cells], self._xi_intact, self._xi_finest
        needed = self._sizing.needed(
            ACCEPT, converged, self._sizes, v.min(axis=0), slope, *lengths, widths
        )
        return np.asarray(self._cells[self._sizes > SLACK * needed])
