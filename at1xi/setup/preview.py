"""A problem on its base mesh, for the checks that come before any long work."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mesh import geometry
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..support.parallel import alone, warn
from . import waves
from .boundary_values import BoundaryValues
from .tips import first_tips, slit_fronts

# Loads are checked at about this many steps and vertices here, and again as each step comes.
_TIMES, _VERTICES = 200, 2000


def samples_of(base: BaseMesh) -> np.ndarray:
    return base.points[:: 1 + len(base.points) // _VERTICES]


@dataclass(frozen=True)
class Preview:
    problem: Problem
    base: BaseMesh
    boundary: BoundaryValues

    @cached_property
    def times(self) -> list[float]:
        """Some of the steps' t, and the last."""
        times = self.problem.schedule()
        return [*times[:: math.ceil(len(times) / _TIMES)], times[-1]]

    @property
    def samples(self) -> np.ndarray:
        """Some of the vertices."""
        return samples_of(self.base)

    @property
    def has_slit(self) -> bool:
        return bool(len(slit_fronts(self.problem, self.base).ridges))

    @property
    def first_tips(self) -> np.ndarray:
        return first_tips(self.problem, self.base)

    @property
    def largest_cell(self) -> float:
        return float(geometry.cell_sizes(self.base.points[self.base.cells]).max())

    @property
    def outlook(self) -> waves.Outlook:
        """Of a body with inertia."""
        return waves.outlook(self.problem, self.base, alone())

    def warn(self, message: str) -> None:
        warn(message)
