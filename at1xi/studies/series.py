"""The problems of a convergence study. From one to the next, every error should halve."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Adapt, Length, Loading, Output, Problem
from ..problem.expression import Value
from ..problem.schema import Section
from ..setup.conditions import find_conditions
from ..setup.properties import cell_properties
from ..setup.symmetry import crack_fronts
from ..setup.validation import check_linear

# In the sharp series.
_CELLS_PER_XI = 6


class Settings(NamedTuple):
    """What sets one run apart. `crack_step` is None where the loads are not linear in t."""

    xi: float
    xi_factor: float
    h_min: float
    fineness: float
    crack_step: float | None
    level: int
    precracked: bool

    def apply(self, problem: Problem) -> Problem:
        if self.precracked and not isinstance(problem.mesh, Section):
            raise InputError(
                "mesh: a sharp limit needs mesh.precracked, so a shape, a file or a NetgenGeometry"
            )
        return replace(
            problem,
            mesh=replace(problem.mesh, precracked=True) if self.precracked else problem.mesh,
            length=_scaled(problem.length, self.xi_factor),
            adapt=Adapt(self.h_min, correct_toughness=True, fineness=self.fineness),
            loading=self._loading(problem.loading),
            output=Output(fields_every=10, figures=False),
        )

    def _loading(self, given: Loading) -> Loading:
        loading, times = replace(given, stop_when_broken=True), given.schedule()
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
        return replace(
            loading, crack_step=None, min_step=min(shortest, times[-1] / 1000) / 2**self.level
        )


class Series:
    def __init__(self, problem: Problem, base: BaseMesh, sharp: bool) -> None:
        if problem.length.calibration:
            problem.length.refuse("calibration", "ties xi to the mesh, so has no limit; give xi")
        problem = replace(problem, adapt=replace(problem.adapt, correct_toughness=False))
        self._sharp, mesh = sharp, AdaptedMesh.unrefined(base)
        self._xi = float(cell_properties(problem, mesh)["xi_intact"].min())
        self._extent = float(base.extent.min())
        fronts = crack_fronts(problem, mesh)
        self._has_slit = bool(len(fronts.ridges))
        self.has_limit = not sharp or self._has_slit or problem.has_cracks

        # The shorter of a crack and the way from its tip to the outline, of which ξ must be a part.
        lengths = [self._extent / 2, *(math.dist(c.start, c.end) / 2 for c in problem.cracks)]
        if self._has_slit:
            tips = base.points[fronts.ridges.ravel()]
            faces = fronts.behind(base.points, np.full(len(base.points), np.inf))
            lengths.append(cKDTree(tips).query(base.points[faces])[0].max())
            # The ligament: the way ahead to the box around the body.
            for tip in tips:
                back = base.points[faces].mean(axis=0) - tip
                if np.linalg.norm(back) > lengths[-1] / 4:
                    lengths.insert(0, ((tip - base.points) @ back).max() / np.linalg.norm(back))
        self._length = min(lengths)
        try:
            check_linear(problem, base, find_conditions(problem.boundaries, base))
            self._follows = problem.solver.irreversibility == "bounds"
        except InputError:
            self._follows = False

    def settings(self, level: int) -> Settings:
        if self._sharp:
            xi = min(self._length / 14, 4 * self._xi) / 2**level
            h_min, crack_step, fineness = xi / _CELLS_PER_XI, self._length / 12, 1.0
        else:
            xi, fineness = self._xi, 2 ** (level / 2)
            h_min, crack_step = xi / 3 / 2**level, max(2 * xi, self._length / 8) / 2**level
        precracked = self._sharp and self._has_slit
        return Settings(
            xi,
            xi / self._xi,
            h_min,
            fineness,
            crack_step if self._follows else None,
            level,
            precracked,
        )


def _times(value: Value | None, factor: float) -> Value | None:
    if isinstance(value, str):
        return f"({value}) * {factor!r}"
    if callable(value):
        return lambda *at: factor * value(*at)
    return factor * value if isinstance(value, float) else value


def _scaled(length: Length, factor: float) -> Length:
    if factor == 1:
        return length
    return replace(length, xi=_times(length.xi, factor), alpha=_times(length.alpha, factor**-2))
