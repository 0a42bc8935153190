"""The applied forces that the body can bear."""

from collections.abc import Callable
from functools import cached_property

import firedrake as fd
import numpy as np

from ...support.parallel import anywhere, total
from ..linear import assembly
from ..state.state import State

# The mean of v² around a vertex that is adrift. Beside a single broken row it is far more.
_ADRIFT = 1e-4
# A vertex whose own v² is above this cannot have so low a mean, which saves an assembly.
_SUSPECT = 10 * _ADRIFT
# If more than this part of the force on the outline is adrift, that load has broken loose.
_MOST_ADRIFT = 0.05


class Bearing:
    """Broken material has next to no stiffness, so any force on it alone would carry it off."""

    def __init__(self, state: State) -> None:
        self._v, self._domain, self._loads = state.v, state.domain, state.loads

    @cached_property
    def _soundness(self) -> Callable[[], np.ndarray]:
        test = fd.TestFunction(self._domain.linear)
        return assembly.vector(self._v**2 * test * self._domain.dx)

    def borne(self, forces: np.ndarray) -> np.ndarray:
        """The nodal forces without those on vertices that have only broken cells around them."""
        adrift = self.adrift(forces)
        return forces if adrift is None else np.asarray(forces - (forces.T * adrift).T)

    def adrift(self, forces: np.ndarray) -> np.ndarray | None:
        """The part of each node's force that is not borne, or None if all of them are."""
        comm = self._domain.comm
        if not anywhere(comm, forces[self._v.dat.data_ro**2 < _SUSPECT]):
            return None
        adrift = np.maximum(1 - self._soundness() / self._domain.lumped_mass / _ADRIFT, 0)
        lost = (forces.T * adrift).T
        on_outline = self._loads.acted_on & ~self._loads.held
        part, whole = total(comm, np.abs([lost, forces])[:, on_outline].sum(axis=1))
        # A load that has broken loose stays, so that it shows as an overload.
        return None if part > _MOST_ADRIFT * whole else np.asarray(adrift)
