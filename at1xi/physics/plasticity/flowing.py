"""Von Mises flow on one mesh.

The energy is g(v) (ψ⁺ + w(p)) + ψ⁻, where w is the plastic work. So the flow is that of undamaged
material, and with the plastic strain at its best the energy is convex in u. Of w, only
`plastic_share` drives damage. The rest is lost for good: no damage gives it back.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model import Expr, voigt
from ...model.coupling import CellStrains, Flowing, PlasticWork
from ...problem.flow import EQUIVALENT_STRAIN, GROWTH, STRAIN, WORK, J
from .return_map import ReturnMap, Spectrum
from .stiffness import Relief
from .zone import Zone

if TYPE_CHECKING:
    from ...solver.state.flowing_body import FlowingBody

LOST_WORK = "lost_plastic_work"


class VonMises(Flowing):
    def __init__(self, body: "FlowingBody") -> None:
        self._body, rows = body, body.problem.kinematics.voigt_rows
        self._share = body.problem.material.driving_share
        self._strain, self._p = body.fields[STRAIN], body.fields[EQUIVALENT_STRAIN]
        self._hardening, stiffness = body.hardening, _stiffness(body)
        self._return = ReturnMap(rows, stiffness, self._hardening)
        self._as_tensor, self._as_rows = _conversions(rows)
        self._work, self._relief = body.cell_function(), Relief(body, self._return.unit_trace)
        self._zone = Zone(body, self._hardening.first / (1.5 * stiffness.shape))
        self._work_before = np.zeros(0)

    def free_strain(self) -> Expr:
        return self._strain

    def plastic_work(self) -> PlasticWork:
        return PlasticWork(self._share * self._work, self._body.fields.get(LOST_WORK, 0))

    def relief(self, strains: Sequence[Expr]) -> Expr:
        return self._relief.density(strains)

    def renew_relief(self) -> None:
        self._relief.renew()

    def refresh(self) -> None:
        self._relief.forget()
        self._work.dat.data_wo[:] = self._hardening.work(self._p.dat.data_ro)
        self._work_before = self._hardening.work(self._before(EQUIVALENT_STRAIN))

    def _before(self, name: str) -> np.ndarray:
        return np.asarray(self._body.previous[name].dat.data_ro)

    def flow(self, strains: CellStrains, onwards: bool) -> None:
        start = self._body.fields if onwards else self._body.previous
        strain, p = start[STRAIN].dat.data_ro.copy(), start[EQUIVALENT_STRAIN].dat.data_ro.copy()
        so_far = (self._strain.dat.data_ro - strain).reshape(-1, 9) @ self._as_rows
        flowed = self._return(strains.elastic + so_far, p)
        strain[flowed.cells] += (flowed.strain @ self._as_tensor).reshape(-1, 3, 3)
        p[flowed.cells] += flowed.equivalent
        self._strain.dat.data_wo[:], self._p.dat.data_wo[:] = strain, p
        if not onwards:
            self._work.dat.data_wo[:] = self._work_before
        self._work.dat.data[flowed.cells] = flowed.work
        self._lose_work(strains.degradation)
        self._relief.note(flowed)

    def _lose_work(self, degradation: np.ndarray) -> None:
        if lost := self._body.fields.get(LOST_WORK):
            done = degradation * self._work_in_the_step()
            lost.dat.data_wo[:] = self._before(LOST_WORK) + (1 - self._share) * done

    def end_step(self) -> None:
        """The lost work by the trapezoidal rule, as the work of the loads is."""
        if LOST_WORK in self._body.fields:
            self._lose_work(self._body.degradation_during_the_step())

    def has_flowed(self) -> np.ndarray:
        return np.asarray(self._p.dat.data_ro > 0)

    def largest_cells(self) -> np.ndarray:
        return self._zone.largest_cells(self._work_in_the_step())

    def _work_in_the_step(self) -> np.ndarray:
        """In undamaged material."""
        return np.asarray(np.maximum(self._work.dat.data_ro - self._work_before, 0))

    def kept_cells(self) -> np.ndarray:
        return self._zone.kept_cells()

    def is_rushed(self) -> bool:
        return self._zone.is_rushed(self._work_in_the_step())

    def has_large_strains(self) -> bool:
        return self._zone.has_large_strains(self._work.dat.data_ro)

    def is_unresolved(self) -> bool:
        return self._zone.is_unresolved(self._work.dat.data_ro)

    def readings(self) -> Mapping[str, float]:
        body = self._body
        degradation, lost = body.degradation(), body.fields.get(LOST_WORK)
        density = degradation * self._share * self._work.dat.data_ro
        density += lost.dat.data_ro if lost else 0
        found = {WORK: body.total(density * body.volumes)}
        if J in body.physics.columns:
            found[J], found[GROWTH] = body.resistance(density, degradation)
        return found


def _stiffness(body: "FlowingBody") -> Spectrum:
    def of_cells(name: str) -> np.ndarray:
        return body.in_cells(lambda cells: cells.material[name])

    if not body.problem.kinematics.opens:
        return Spectrum(2 * of_cells("shear_modulus"), 2 * of_cells("shear_modulus"))
    young, poisson = of_cells("youngs_modulus"), of_cells("poisson_ratio")
    others = body.problem.kinematics.strained_directions - 1
    return Spectrum(young / (1 + poisson), young / (1 - others * poisson))


def _conversions(rows: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """From Mandel's rows to a flat 3 × 3 tensor, and back.

    A thin sheet's rows lack the strain across it, which keeps its volume.
    """
    units = np.zeros((len(rows), 3, 3))
    for number, row in enumerate(rows):
        i, j = voigt.PAIRS[row]
        units[number, i, j] = units[number, j, i] = 1 / voigt.WEIGHTS[row]
    as_rows = units.reshape(-1, 9).T.copy()
    if 2 not in rows:
        units[:, 2, 2] = -np.trace(units, axis1=1, axis2=2)
    return units.reshape(-1, 9), as_rows
