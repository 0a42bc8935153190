"""The cells that a plastic zone needs, and the signs that a result is not to be trusted."""

from typing import TYPE_CHECKING

import numpy as np

from ...problem.flow import EQUIVALENT_STRAIN

if TYPE_CHECKING:
    from ...solver.state.flowing_body import FlowingBody

# The part of a step's plastic work by which it may vary within one cell.
_UNEVEN = 1.2e-3
# While a zone is within the first part of the body's width, the cells at its rim are so many times
# smaller than it is.
_CONTAINED, _ACROSS = 0.1, 18
# Of the strain energy.
_NOISE = 2.5e-4
# On a mesh that is kept, the part of the plastic work by which it may vary within the cells.
_TOO_UNEVEN = 0.6
# Of the yield strain: a plastic strain, or its variation, that is of no account.
_SLIGHT = 0.05
# A step may take the first off √g in a cell that flows, unless its plastic work is below the second
# part of the strain energy.
_FALL, _NOTABLE = 0.15, 0.002
# The theory ends at the first strain. That matters if this part of the work is done beyond it, in
# material that has this part of its stiffness.
_LARGE, _MUCH_OF_THE_WORK, _SOUND = 0.1, 0.25, 0.5


class Zone:
    """`yield_strains` are those of this rank's cells."""

    def __init__(self, body: "FlowingBody", yield_strains: np.ndarray) -> None:
        self._body, self._yield_strains = body, yield_strains

    def largest_cells(self, work: np.ndarray) -> np.ndarray:
        """For the step's plastic work, in undamaged material. Its variation goes with the size."""
        body = self._body
        work = work * body.degradation()
        # As the flow stops, what is left of it is the solver's error.
        whole = max(body.total(work * body.volumes), _NOISE * body.strain_energy())
        uneven = body.variation(work) * body.volumes
        ratios = np.divide(
            _UNEVEN * whole, uneven, out=np.full_like(work, np.inf), where=uneven > 0
        )
        sizes = body.cell_sizes * ratios ** (1 / (body.problem.dimension + 1))
        # Waves move the rim faster than a mesh could follow.
        return np.asarray(sizes if body.problem.inertia else np.minimum(sizes, self._at_the_rim()))

    def _at_the_rim(self) -> np.ndarray:
        """Little work is done there, but it says how large the zone is."""
        body = self._body
        has_flowed = body.fields[EQUIVALENT_STRAIN].dat.data_ro > 0
        extent = body.total(body.cell_areas[has_flowed]) ** (1 / body.problem.dimension)
        size = extent / _ACROSS if extent < _CONTAINED * body.width else np.inf
        return np.where(body.variation(1.0 * has_flowed) > 0, size, np.inf)

    def kept_cells(self) -> np.ndarray:
        """A coarser cell's mean plastic strain would not fit its u, and would stress it."""
        p = self._body.fields[EQUIVALENT_STRAIN].dat.data_ro
        return np.asarray(self._body.variation(p) > _SLIGHT * self._yield_strains)

    def is_rushed(self, work: np.ndarray) -> bool:
        """From the step's plastic work, in undamaged material."""
        body = self._body
        fall = body.fall_of_intactness()
        if not body.extremes(fall[work > 0])[1] > _FALL:
            return False
        done = body.total(work * body.degradation() * body.volumes)
        return done > _NOTABLE * body.strain_energy()

    def has_large_strains(self, work: np.ndarray) -> bool:
        body = self._body
        degradation = body.degradation()
        work = work * degradation * body.volumes
        gradients = body.slopes(body.u)
        strains = np.sqrt((gradients**2).sum(axis=tuple(range(1, gradients.ndim))) / 1.5)
        is_large = (strains > _LARGE) & (degradation > _SOUND)
        return body.total(work[is_large]) > _MUCH_OF_THE_WORK * body.total(work)

    def is_unresolved(self, work: np.ndarray) -> bool:
        body = self._body
        work = work * body.degradation()
        whole, uneven = (body.total(own * body.volumes) for own in (work, body.variation(work)))
        return whole > body.strain_energy() and uneven > _TOO_UNEVEN * whole
