"""Three dimensions: what adapting saves, and how the cost grows with the mesh and the ranks."""

import math

import at1xi

from ..harness import CURVES_ONLY, Case
from ..scoring import at_least, at_most
from .timing import Bench

SMALL_TWIST = Case(
    "twisting-crack", {"adapt.h_min": 2, "length.xi": 4, "loading.times": [0.2, 0.8]}
)


def twisting(bench: Bench) -> None:
    small = SMALL_TWIST
    timed = bench.product("twisting-crack", small if bench.quick else Case(small.name), small)
    problem, cells = at1xi.load_case(small.name), sum(timed.summary["cells_by_rank"])
    volume = math.prod(getattr(problem.mesh, side) for side in ("width", "height", "depth"))
    uniform = 6 * volume / (problem.adapt.h_min or 0) ** 3
    remeshing = timed.summary["time_by_phase"]["remeshing"] / timed.cost.seconds
    checks = [
        at_most("its cells / a uniform mesh's", cells / uniform, 0.1),
        at_most("the part of its time that remeshing takes", remeshing, 0.25),
        at_most("its minutes", timed.cost.seconds / 60, 10),
    ]
    if not bench.quick:
        penny = bench.product("penny-crack", Case("penny-crack"), _grid(4))
        checks.append(at_most("penny-crack's minutes", penny.cost.seconds / 60, 10))
    bench.ratios("The twisting crack", checks)


def _grid(n: int) -> Case:
    """A penny crack that is opened until it grows, on n³ cubes."""
    settings = {
        "mesh.structured": True, "mesh.size": 4 / n, "length.xi": 0.25, "adapt": {},
        "boundary.3": {"on": "top", "displacement_y": "t", "phase_field": 1},
        "loading": {"times": [0.008, 0.011, 0.012]},
    }  # fmt: skip
    return Case("penny-crack", CURVES_ONLY | settings)


def tetrahedra(bench: Bench) -> None:
    """The larger grid has ten times the cells, and a million unknowns in u."""
    small, large = (
        bench.product(f"cube-{n}", _grid(n), _grid(4))
        for n in ((14, 30) if bench.quick else (32, 69))
    )
    n = 30 if bench.quick else 69
    two = bench.product(f"cube-{n}-on-2", _grid(n)._replace(ranks=2), _grid(4))
    first, second = two.summary["memory_mb_by_rank"]
    checks = [
        at_most("GB for a million unknowns", large.cost.megabytes * 2**20 / 1e9, 6),
        at_most("time per sweep, for ten times the cells", large.per_sweep / small.per_sweep, 13),
        at_least("time on one rank / on two", large.cost.seconds / two.cost.seconds, 1.7),
        at_most("rank 0's memory / rank 1's", first / second, 1.3),
    ]
    bench.ratios("A million unknowns in 3D", checks)
