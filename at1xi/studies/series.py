"""The problems of a convergence study. From one to the next, every error should halve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..model.laws import AT1, AT2
from ..problem import Adapt, Length, Loading, Material, Output, Problem
from ..problem.expression import Value
from ..problem.schema import Section
from ..setup.clearance import clearance
from ..setup.conditions import find_conditions
from ..setup.element import catching_of_a_crack
from ..setup.properties import uncorrected_properties
from ..setup.tips import crack_fronts
from ..setup.validation import check_linear
from .limit import Habit

_MOST_RUNS = 7
# In the sharp series: the cells to a ξ, and a ζ that halves their excess.
_CELLS_PER_XI, _ZETA = 6, 0.1
# A tip's error falls more slowly than ξ. These are the means over specimens drawn at random.
SHARP_RATIO, _MODE_III_RATIO = 0.61, 0.55
# At a fixed h / ξ there is what the toughness correction leaves, which the series does not show.
_OFFSET, _ROUGH_OFFSET = 0.008, 0.015
# A mode III crack also widens its wake as it starts, which takes about this part more load.
_MODE_III_OFFSET = 0.012
# A growing crack meets the base mesh's dearest patch, and only a small ζ halves what that costs.
_GROWN_OFFSET = 0.018


class Settings(NamedTuple):
    """What sets one run apart. `crack_step` is None where the loads are not linear in t."""

    xi: float
    xi_factor: float
    h_min: float
    fineness: float
    crack_step: float | None
    level: int
    precracked: bool | float
    zeta: float | None

    def apply(self, problem: Problem) -> Problem:
        if self.precracked and not isinstance(problem.mesh, Section):
            raise InputError(
                "mesh: a sharp limit needs mesh.precracked, so a shape, a file or a NetgenGeometry"
            )
        return replace(
            problem,
            mesh=replace(problem.mesh, precracked=self.precracked)
            if self.precracked
            else problem.mesh,
            length=_scaled(problem.length, self.xi_factor, self.zeta),
            material=problem.material
            if problem.length.given("xi", "alpha")
            else _stronger(problem.material, self.xi_factor**-0.5),
            adapt=Adapt(self.h_min, correct_toughness=True, fineness=self.fineness),
            loading=self._loading(problem),
            solver=replace(problem.solver, tolerance=max(problem.solver.tolerance, 1e-4)),
            output=Output(fields_every=10, figures=False, load=problem.output.load),
        )

    def _loading(self, problem: Problem) -> Loading:
        given = problem.loading
        loading, times = replace(given, stop_when_broken=True), given.schedule()
        if given.gauge_step:
            return replace(loading, gauge_step=given.gauge_step / 2**self.level)
        if self.crack_step:
            return replace(
                loading,
                crack_step=self.crack_step,
                end=times[-1],
                step=None,
                times=None,
                min_step=None,
            )
        shortest = min(gap for gap in np.diff([0, *times]) if gap)
        loading = replace(
            loading, crack_step=None, min_step=min(shortest, times[-1] / 1000) / 2**self.level
        )
        if not problem.flow:
            return loading
        # A flow has an error in every step, and not only at the peak.
        halved = np.linspace([0, *times[:-1]], times, 2**self.level + 1)
        return replace(loading, step=None, end=None, times=np.unique(halved[1:]).tolist())


def for_sharp_limit(problem: Problem) -> Problem:
    """AT2 has Griffith's limit too, but its faint damage freezes into a wake 3% too dear."""
    if type(problem.material.damage_law) is not AT2:
        return problem
    return replace(problem, material=replace(problem.material, law="AT1"))


class Series:
    def __init__(self, problem: Problem, base: BaseMesh, sharp: bool) -> None:
        if problem.length.calibration:
            problem.length.refuse("calibration", "ties xi to the mesh, so has no limit; give xi")
        if sharp and problem.flow:
            raise InputError(
                "sharp: with plasticity (material.yield_stress) a crack has no limit as xi "
                "shrinks; leave sharp out"
            )
        problem = replace(problem, adapt=replace(problem.adapt, correct_toughness=False))
        self._sharp, mesh = sharp, AdaptedMesh.unrefined(base)
        properties = uncorrected_properties(problem, mesh)
        self._xi = float(properties.xi_intact.min())
        fronts = crack_fronts(problem, base)
        cohesive = problem.material.damage_law.has_own_strength
        self._has_slit = bool(len(fronts.ridges)) and not cohesive
        # What turns a step along a crack into an area.
        self._front = problem.kinematics.front_length(base.points)
        self._tears = not problem.kinematics.opens
        # A small ζ would change a cohesive law's curve, and widens the wake of a mode III crack.
        self._zeta = _ZETA if sharp and not (cohesive or self._tears) else None
        self._is_plane = base.dimension == 2
        self.has_limit = not sharp or self._has_slit or problem.has_cracks or cohesive

        # Tetrahedra are too coarse to be doubled, and a cohesive peak comes after many rows.
        self.checks_rows = sharp and self._is_plane and not cohesive

        self.habit = Habit(0.5, 0.001)
        if sharp:
            # The correction is roughest on tetrahedra, and with a law that it was not measured on.
            is_own_law = not cohesive and type(problem.material.damage_law) is not AT1
            ratio, offset = SHARP_RATIO, _OFFSET
            if self._tears:
                ratio, offset = _MODE_III_RATIO, _MODE_III_OFFSET
            if is_own_law or not self._is_plane:
                offset = _ROUGH_OFFSET
            catching = 0.0 if cohesive else catching_of_a_crack(problem, properties)
            offsets = offset, offset if self._zeta else _GROWN_OFFSET
            self.habit = Habit(ratio, 0.0015, *(max(own, catching) for own in offsets))

        self._length = clearance(problem, base)
        self._first_xi = self._length / (14 if self._is_plane else 7)
        if cohesive:  # Its ξ must be within a third of the Irwin length.
            factor = 0.99 * (properties.irwin_length / 3 / properties.xi_intact).min()
            self._first_xi = min(self._first_xi, self._xi * min(float(factor), 4))
        # Once ξ is below its width, a notch is no longer a crack.
        width = fronts.widths.max(initial=0) if sharp and self._has_slit else 0
        self.most_runs = int(np.ceil(np.log2(self._first_xi / width))) if width else _MOST_RUNS
        if self.most_runs < 3:
            raise InputError(
                f"mesh: a notch {width:.3g} wide is too blunt for a sharp limit; put a slit or a "
                "[[crack]] at its root, or leave sharp out"
            )
        self.most_runs = min(self.most_runs, _MOST_RUNS)
        try:
            check_linear(problem, base, find_conditions(problem.boundaries, base))
            self._follows = problem.has_a_path
        except InputError:
            self._follows = False

    def settings(self, level: int) -> Settings:
        if self._sharp:
            xi, fineness = self._first_xi / 2**level, 2 ** (level / 2)
            h_min, crack_step = xi / _CELLS_PER_XI, self._length / 12
        else:
            xi, fineness = self._xi, 2 ** (level / 2)
            h_min, crack_step = xi / 3 / 2**level, max(2 * xi, self._length / 8) / 2**level
        if not self._is_plane:  # Tetrahedra are too many to start as finely.
            h_min, fineness = 2 * h_min, fineness / 2
        crack_step *= self._front
        precracked: bool | float = self._sharp and self._has_slit
        if precracked and self._tears:
            # Mode III strains a crack's flanks. A band that shortened with ξ would leave an error
            # that falls only as its square root.
            precracked = 4 * xi * 2**level
        return Settings(
            xi,
            xi / self._xi,
            h_min,
            fineness,
            crack_step if self._follows else None,
            level,
            precracked,
            self._zeta,
        )


def _times(value: Value | None, factor: float) -> Value | None:
    if isinstance(value, str):
        return f"({value}) * {factor!r}"
    if callable(value):
        return lambda *at: factor * value(*at)
    return factor * value if isinstance(value, float) else value


def _scaled(length: Length, factor: float, zeta: float | None) -> Length:
    if zeta:
        length = replace(
            length, mode="local", zeta=zeta, alpha=_times(length.alpha, zeta / length.zeta)
        )
    if factor == 1:
        return length
    return replace(length, xi=_times(length.xi, factor), alpha=_times(length.alpha, factor**-2))


def _stronger(material: Material, factor: float) -> Material:
    """For one whose strength sets ξ."""
    regions = {
        name: replace(r, strength=_times(r.strength, factor))
        for name, r in (material.regions or {}).items()
    }
    return replace(material, strength=_times(material.strength, factor), regions=regions or None)
