"""How a large adaptive run spreads over the ranks: its memory, its serial work and its results."""

import numpy as np

import at1xi

from ..harness import CURVES_ONLY, Case
from ..scoring import at_least, at_most
from .serial_work import cpu_seconds
from .solid import SMALL_TWIST
from .timing import Bench

# Up to about its peak. Following the crack from there would take hours.
_MILLION = Case("twisting-crack", {"length.xi": 0.55, "adapt.h_min": 0.12, "adapt.fineness": 0.6})
_MILLION = _MILLION.changed({"loading.times": [0.2, 0.28, 0.32, 0.33, 0.34]})


def million(bench: Bench) -> None:
    """Whole runs, with their remeshes, checkpoints and report. The ranks share the cores."""
    case, folder = Case(_MILLION.name) if bench.quick else _MILLION, bench.findings.folder
    rows, checks, above = [], [], {}
    for ranks in (1, 2, 4, 8):
        # Twice, as compiling the kernels takes memory too.
        for _ in range(2 if ranks < 4 else 1):
            SMALL_TWIST._replace(ranks=ranks).changed(CURVES_ONLY).cost(folder / "start-up")
        at_start = min(at1xi.open_run(folder / "start-up").summary["memory_mb_by_rank"])
        used = cpu_seconds(case._replace(ranks=ranks), folder / f"million-on-{ranks}")
        summary = at1xi.open_run(folder / f"million-on-{ranks}").summary
        memory, cells = summary["memory_mb_by_rank"], sum(summary["cells_by_rank"])
        above[ranks] = max(memory) - at_start
        costs = round(summary["seconds"]), summary["sweeps"], used.iterations, summary["remeshes"]
        rows.append(
            (ranks, cells, at_start, max(memory), round(used.whole), round(used.alone, 1), *costs)
        )
        if ranks == 1:  # Ranks that wait would add to their own CPU time.
            whole = used.whole
            continue
        uneven = max(memory) / np.mean(memory)
        checks += [
            at_most(f"on {ranks}: the largest rank's memory / the mean", uneven, 1.15),
            at_most(f"on {ranks}: rank 0's CPU time alone / the whole", used.alone / whole, 0.02),
        ]
    coarse = Case(case.name, {"loading.times": _MILLION.settings["loading.times"]})
    used = cpu_seconds(coarse.changed(CURVES_ONLY), folder / "as-bundled")
    summary = at1xi.open_run(folder / "as-bundled").summary
    as_bundled = sum(summary["cells_by_rank"]), summary["sweeps"], used.iterations
    bench.findings.show(
        "The same loads, as bundled", ["Cells", "Sweeps", "u's iterations"], [as_bundled]
    )
    headings = ["Ranks", "Cells", "MB at start-up", "Largest MB", "CPU seconds", "Of those, alone"]
    headings += ["Seconds", "Sweeps", "u's iterations", "Remeshes"]
    bench.findings.show("The twisting crack, refined", headings, rows)
    checks.append(at_least("memory above start-up, on one rank / on eight", above[1] / above[8], 5))
    bench.ratios("A million cells", [at_least("cells", cells, 1e6), *checks])


def agreement(bench: Bench) -> None:
    """Whole runs to failure. A front jumps a row at a time, so one step may catch a jump late."""
    checks, rows = [], []
    for case in (Case("tearing"), SMALL_TWIST if bench.quick else Case("twisting-crack")):
        runs = {}
        for ranks in (1, 2, 5):
            folder = bench.findings.folder / f"{case.name}-on-{ranks}"
            case.changed(CURVES_ONLY)._replace(ranks=ranks).cost(folder)
            runs[ranks] = at1xi.open_run(folder)
        for name in ("peak_load", "peak_strain_energy", "final_surface_energy", "final_t"):
            spread = max(
                abs(run.summary[name] / runs[1].summary[name] - 1) for run in runs.values()
            )
            checks.append(at_most(f"{case.name}: {name}, against one rank's", spread, 0.005))
        forces = [run.history[runs[1].summary["load"]] for run in runs.values()]
        apart = np.ptp([own[: min(map(len, forces))] for own in forces], axis=0)
        apart /= runs[1].summary["peak_load"]
        rows.append((case.name, len(apart), int(np.sum(apart > 0.005)), f"{apart.max():.2%}"))
    bench.findings.judge("On 1, 2 and 5 ranks", checks)
    headings = ["Case", "Steps", "Those apart by over 0.5% of the peak", "The most"]
    bench.findings.show("Their forces, step by step", headings, rows)
