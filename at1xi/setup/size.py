"""How many cells, and how much memory, a run will need."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..mesh.adapt import sizing
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..support import limits
from ..support.parallel import warn
from .properties import cell_properties

# Measured by `make bench`: for each rank before any mesh, and for each cell by u's components.
_BYTES_A_RANK, _BYTES_A_CELL = 0.4e9, {1: 2000, 2: 4000, 3: 3000}


def cells_needed(problem: Problem, base: BaseMesh) -> int:
    """With one crack across the body's smallest section. More cracks need more."""
    if problem.adapt.h_min is None:
        return len(base.cells)
    mesh, dimension = AdaptedMesh.unrefined(base), base.dimension
    xi = float(np.median(cell_properties(problem, mesh).xi_finest))
    distance = xi * np.geomspace(1e-4, 2.5, 400)
    flank = xi / (sizing.BUILD.cells_per_xi * sizing.fineness_of(problem.adapt.fineness, dimension))
    sizes = np.clip(
        distance / sizing.BUILD.cells_to_core, problem.adapt.h_min, max(flank, problem.adapt.h_min)
    )
    across = 2 * math.factorial(dimension) * np.trapezoid(sizes**-dimension, distance)
    volume = np.sum(mesh.sizes**dimension) / math.factorial(dimension)
    return len(base.cells) + int(across * volume / base.extent.max())


def bytes_needed(problem: Problem, cells: int, ranks: int) -> float:
    return ranks * _BYTES_A_RANK + cells * _BYTES_A_CELL[problem.kinematics.components]


def _bytes_available() -> float:
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # A container's or a batch job's own limit.
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def _bytes_on_first_rank(problem: Problem, cells: int, ranks: int) -> float:
    """At least. Rank 0 holds the whole mesh, and solves its own share; others may be elsewhere."""
    return bytes_needed(problem, cells, 1) * (0.2 + 0.6 / ranks)


def refuse_too_large(problem: Problem, cells: int, ranks: int) -> None:
    """For a number of cells that the run is sure to have."""
    needed = _bytes_on_first_rank(problem, cells, ranks)
    if needed > _bytes_available():
        raise InputError(
            f"mesh: {cells:,} cells or more need over {needed / 1e9:.0f} GB, and this machine has "
            f"{_bytes_available() / 1e9:.0f}; use a coarser mesh, or a larger adapt.h_min and xi"
        )


def warn_if_it_may_not_fit(problem: Problem, base: BaseMesh, ranks: int) -> None:
    """It is no reason to refuse: a crack may grow little, or not at all."""
    cells = cells_needed(problem, base)
    if _bytes_on_first_rank(problem, cells, ranks) > _bytes_available() or cells > limits.CELLS:
        warn(
            f"a crack right across the body would take about {cells:.2g} cells and "
            f"{bytes_needed(problem, cells, ranks) / 1e9:.0f} GB of memory, and this machine has "
            f"{_bytes_available() / 1e9:.0f}; if it will grow that far, raise adapt.h_min and xi"
        )
