"""A sweep on two cores, against the same on one."""

import csv

import numpy as np

from ..harness import CURVES_ONLY, Case, execute, python
from ..scoring import at_least
from ..verification.studies import DEPTHS, against_the_handbook
from .timing import Bench


def sweep(bench: Bench) -> None:
    # An odd number of runs would leave one core idle during the last.
    depths = np.linspace(DEPTHS[0], DEPTHS[-1], 2 if bench.quick else 8).round(2)
    folder = bench.findings.folder
    Case("compact-tension", CURVES_ONLY | {"accuracy": 0.1}).cost(folder / "warm-up")
    command = [*python(), "-m", "at1xi", "sweep", "compact-tension", "--overwrite"]
    command += ["--vary", f"parameters.a={','.join(map(str, depths))}", "-o", str(folder / "sweep")]
    alone, paired = (
        execute([*command, "--jobs", jobs], folder / f"sweep-{jobs}.log").seconds for jobs in "12"
    )
    print(f"  sweep: {alone:.0f} s with one job, {paired:.0f} s with two", flush=True)
    bench.ratios("A sweep", [at_least("time with one job / with two", alone / paired, 1.7)])
    with (folder / "sweep/sweep.csv").open() as file:
        rows = [row | {"peak_load": float(row["peak_load"])} for row in csv.DictReader(file)]
    bench.findings.judge("Its answers", against_the_handbook(rows))
