"""What a physics that makes the body flow needs of it, beside what every physics gets."""

from functools import cached_property

import numpy as np

from ...model.hardening import Hardening
from ...model.laws import Profile
from .body import Body
from .coefficients import law_on
from .resistance import Resistance


class FlowingBody(Body):
    """Arrays have a value for each of this rank's cells."""

    @property
    def width(self) -> float:
        return self._domain.width

    @property
    def volumes(self) -> np.ndarray:
        return self._domain.volumes

    @property
    def hardening(self) -> Hardening:
        given = self._domain.properties.hardening
        assert given is not None
        return given.at(self._in_order(np.arange(len(given.first))).astype(int))

    def degradation(self) -> np.ndarray:
        """The mean of g in each cell."""
        return self._state.meter.cell_strains().degradation

    def degradation_during_the_step(self) -> np.ndarray:
        now, v = self.degradation(), self.v.dat.data_ro.copy()
        self.v.dat.data_wo[:] = self._state.fields.v_prev.dat.data_ro
        before, self.v.dat.data_wo[:] = self.degradation(), v
        return np.asarray((before + now) / 2)

    @cached_property
    def _intactness(self) -> Profile:
        return law_on(self._domain, self.in_cells).intactness_function()

    def fall_of_intactness(self) -> np.ndarray:
        """The most, at each cell's corners, by which √g has fallen in this step."""
        before, now = (self.at_corners(v).T for v in (self._state.fields.v_prev, self.v))
        return np.asarray((self._intactness(before) - self._intactness(now)).max(axis=0))

    def strain_energy(self) -> float:
        return self._state.meter.measure().energies.strain

    def variation(self, values: np.ndarray) -> np.ndarray:
        """Of a field in the cells: by how much its means at the vertices differ within each."""
        mesh, given = self._domain.mesh, self._domain.layout.cells_as_given(values)
        means = mesh.sum_at_vertices(given) / mesh.sum_at_vertices(np.ones(len(given)))
        return self._in_order(np.ptp(means[mesh.cells], axis=1))

    @cached_property
    def _resistance(self) -> Resistance:
        return Resistance(self._state)

    def resistance(self, work: np.ndarray, degradation: np.ndarray) -> tuple[float, float]:
        """J and the crack's growth."""
        return self._resistance.measure(work, degradation)
