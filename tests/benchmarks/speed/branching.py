"""The branching plate on a mesh that follows its cracks, against one that is fine everywhere."""

import numpy as np

import at1xi

from ..harness import CURVES_ONLY, Case
from ..scoring import at_least, near, panels
from ..verification.dynamics import draw_crack
from .timing import Bench


def branching(bench: Bench) -> None:
    """The uniform mesh is the same base mesh, with all of its cells as fine as a crack's core."""
    adaptive = Case("branching-plate", CURVES_ONLY)
    if bench.quick:
        adaptive = adaptive.changed({"length.xi": 1, "adapt.h_min": 0.25})
    small = adaptive.changed({"length.xi": 1, "adapt.h_min": 0.5, "loading.end": 24e-6})
    cases = {"plate-adaptive": adaptive, "plate-uniform": adaptive.changed({"adapt.xi_refine": 2})}
    ours, uniform = (bench.product(name, case, small) for name, case in cases.items())
    # Refining it all is no part of a uniform run's own work.
    marching = uniform.cost.seconds - uniform.summary["time_by_phase"]["remeshing"]
    bench.ratios(
        "The branching plate",
        [at_least("uniform time / adaptive", marching / ours.cost.seconds, 4)],
    )

    runs = {name: at1xi.open_run(bench.findings.folder / name) for name in cases}
    figure, plots = panels(1, 2, height=2.4)
    for axes, (name, run) in zip(plots, runs.items(), strict=True):
        draw_crack(axes, run, name)
    bench.findings.save("branching", figure)
    dissipated = (
        np.ptp(run.history["surface_energy"] + run.history["penalty_energy"])
        for run in runs.values()
    )
    bench.ratios(
        "Its answer", [near("dissipated energy", next(dissipated), next(dissipated), 0.05)]
    )
