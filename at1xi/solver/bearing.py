"""The applied forces that the body can bear."""

from collections.abc import Callable
from functools import cached_property

import firedrake as fd
import numpy as np

from ..model.energy import Model
from ..setup.loads import Loads
from ..support.parallel import largest, total
from .linear import assembly
from .meter import Weighted

# The mean of v² around a vertex that is adrift. Beside a single broken row it is far more.
_ADRIFT = 1e-4
# If more than this part of the force on the outline is adrift, that load has broken loose.
_MOST_ADRIFT = 0.05


class Bearing:
    """Broken material has next to no stiffness, so any force on it alone would carry it off."""

    def __init__(
        self, model: Model, u: fd.Function, v: fd.Function, dx: Weighted, loads: Loads
    ) -> None:
        self._model, self._u, self._v, self._dx, self._loads = model, u, v, dx, loads
        self._comm = v.function_space().mesh().comm

    def __call__(self, forces: np.ndarray) -> np.ndarray:
        """The nodal forces to solve with, at the present v."""
        forces = self._without_those_adrift(forces)
        return forces if self._model.pressure is None else forces - self._outflow()

    @cached_property
    def _soundness(self) -> Callable[[], np.ndarray]:
        return assembly.vector(self._v**2 * fd.TestFunction(self._v.function_space()) * self._dx)

    def _without_those_adrift(self, forces: np.ndarray) -> np.ndarray:
        """Within a crack a vertex may have only broken cells around it."""
        suspects = forces[self._v.dat.data_ro**2 < 10 * _ADRIFT]
        if not largest(self._comm, float(suspects.any())):
            return forces
        adrift = np.maximum(1 - self._soundness() / self._loads.lumped_mass / _ADRIFT, 0)
        lost, on_outline = (forces.T * adrift).T, self._loads.acted_on & ~self._loads.held
        part, whole = total(self._comm, np.abs([lost, forces])[:, on_outline].sum(axis=1))
        return forces if part > _MOST_ADRIFT * whole else np.asarray(forces - lost)

    @cached_property
    def _outflow(self) -> Callable[[], np.ndarray]:
        """The forces with which a crack's pressure would blow its band out of a free surface.

        Where the surface has a pressure of its own, that holds the band in.
        """
        work = self._model.pressure * self._model.outflow_density(self._u, self._v) * self._dx
        forces, is_free = assembly.vector(fd.derivative(work, self._u)), self._loads.free_outline()
        return lambda: forces() * is_free
