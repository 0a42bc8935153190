"""How many cells, and how much memory, a run will need."""

import math
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..errors import InputError
from ..mesh.adapt import sizing
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..support.parallel import Comm, warn
from .properties import cell_properties

# Measured by `make bench`: for each rank before any mesh, and for each cell by u's components.
_BYTES_A_RANK, _BYTES_A_CELL = 0.4e9, {1: 2000, 2: 4000, 3: 3000}
# With the mixed element, whose matrix is factorised.
_BYTES_A_MIXED_CELL = {2: 10_000, 3: 25_000}
# The values that the widest of the solver's fields has in a cell: its energies and its stress.
_MOST_VALUES_A_CELL = 13


class Job(NamedTuple):
    """What a run has to work with. `index_bits` are those of PETSc's integers."""

    ranks: int = 1
    hosts: int = 1
    index_bits: int = 32

    @classmethod
    def of(cls, comm: Comm) -> Self:
        from firedrake.petsc import PETSc

        hosts = len(set(comm.allgather(socket.gethostname())))
        return cls(comm.size, hosts, np.iinfo(PETSc.IntType).bits)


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


def cells_if_all_are_fine(problem: Problem, base: BaseMesh) -> int:
    """Under a fast load, damage can start everywhere at once."""
    sizes = AdaptedMesh.unrefined(base).sizes
    cores = sizing.core_sizes(sizes, problem.adapt.h_min or np.inf, base.dimension)
    return round(np.sum((sizes / cores) ** base.dimension))


def bytes_needed(problem: Problem, cells: int, ranks: int) -> float:
    components, each = problem.kinematics.components, _BYTES_A_CELL
    if problem.kinematics.locks and (problem.flow or problem.solver.element == "mixed"):
        each = _BYTES_A_MIXED_CELL
    return ranks * _BYTES_A_RANK + cells * each[components]


def _bytes_available() -> float:
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # A container's or a batch job's own limit.
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def _bytes_on_a_host(problem: Problem, cells: int, job: Job) -> float:
    """At least."""
    return 0.8 * bytes_needed(problem, cells, ranks=0) / job.hosts


def past_the_indices(problem: Problem, cells: int, job: Job) -> str:
    """Why so many cells cannot be counted, if they cannot."""
    # Each rank counts the entries of its cells' matrices in 32 bits, a row's run at a time.
    entries = problem.kinematics.components * (problem.dimension + 1) ** 2
    for_a_rank = 2**31 // entries
    # A rank's share has a rim of other ranks' cells, and may have more than its part of the rows.
    for_a_rank = int(0.9 * for_a_rank)
    if cells > (in_all := 2 ** (job.index_bits - 1) // _MOST_VALUES_A_CELL):
        return (
            f"{cells:,} cells are more than the {in_all:,} that a PETSc with 32-bit indices can "
            "count; use a Firedrake whose PETSc was configured --with-64-bit-indices"
        )
    if cells > for_a_rank and problem.solver.preset == "direct":
        return (
            f"{cells:,} cells are more than the {for_a_rank:,} whose matrix entries one rank can "
            'count, and solver.preset = "direct" gives it them all; use "multigrid"'
        )
    if cells > for_a_rank * job.ranks:
        return (
            f"{cells:,} cells are more than {for_a_rank:,} for each rank, whose count of matrix "
            f"entries would pass 32 bits; use at least {math.ceil(cells / for_a_rank)} ranks"
        )
    return ""


def refuse_too_large(problem: Problem, cells: int, job: Job) -> None:
    """For a number of cells that the run is sure to have."""
    if reason := past_the_indices(problem, cells, job):
        raise InputError(f"mesh: {reason}, or a larger adapt.h_min and xi")
    needed = _bytes_on_a_host(problem, cells, job)
    if needed > _bytes_available():
        raise InputError(
            f"mesh: {cells:,} cells or more need over {needed / 1e9:.0f} GB, and this machine has "
            f"{_bytes_available() / 1e9:.0f}; use a coarser mesh, or a larger adapt.h_min and xi"
        )


def warn_if_it_may_not_fit(problem: Problem, base: BaseMesh, job: Job) -> None:
    """It is no reason to refuse: a crack may grow little, or not at all."""
    cells = cells_needed(problem, base)
    if _bytes_on_a_host(problem, cells, job) > _bytes_available():
        warn(
            f"a crack right across the body would take about {cells:.2g} cells and "
            f"{bytes_needed(problem, cells, job.ranks) / 1e9:.0f} GB of memory, and this machine "
            f"has {_bytes_available() / 1e9:.0f}; if it will grow that far, raise adapt.h_min "
            "and xi"
        )
    elif reason := past_the_indices(problem, cells, job):
        warn(f"if a crack grows right across the body, about {reason}")
