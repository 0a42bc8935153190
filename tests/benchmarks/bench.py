"""Time the product beside the yardstick, as whole processes, one at a time."""

import argparse
import sys
from pathlib import Path

from .scoring import Findings, chosen_parts, panels
from .speed import (
    akantu,
    branching,
    easyfea,
    elements,
    fatigue,
    plane,
    release,
    solid,
    spread,
    studies,
)
from .speed.timing import Bench

_PHASES = (
    "start_up", "pilots", "assembly", "factorisation", "solves", "phase_field", "remeshing",
    "output", "figures", "other",
)  # fmt: skip


def _overview(bench: Bench) -> None:
    series = {
        kind: {name: timed for name, timed in bench.timed.items() if name.startswith(kind)}
        for kind in ("yardstick", "uniform", "adaptive")
    }
    errors = {name: f"{t.error:.2%}" for runs in series.values() for name, t in runs.items()}
    bench.findings.show(
        "Every run",
        ["Run", "Seconds", "MB", "Sweeps", "Vertices", "Error", *_PHASES],
        [
            (name, round(cost.seconds, 1), round(summary.get("peak_memory_mb", cost.megabytes)),
             summary["sweeps"], summary["max_vertices"], errors.get(name),
             *(summary.get("time_by_phase", {}).get(phase) for phase in _PHASES))
            for name, (cost, summary) in bench.timed.items()
        ],
    )  # fmt: skip
    if errors:
        figure, (axes,) = panels(1, 1)
        for kind, runs in series.items():
            points = sorted((t.cost.seconds, 100 * t.error, name) for name, t in runs.items())
            axes.loglog([p[0] for p in points], [p[1] for p in points], "o-", label=kind)
            for seconds, error, name in points:
                axes.annotate(f" 1/{name.partition('-')[2]}", (seconds, error), fontsize="small")
        axes.set(xlabel="seconds", ylabel="error in %, against the reference at 1/2048")
        axes.margins(0.15)
        axes.legend()
        bench.findings.save("error-against-time", figure)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller, and without speed targets")
    usual = (
        plane.yardstick, plane.whole_answers, plane.specimens, plane.h_min, plane.vertices,
        plane.ranks, plane.acceleration, release.long_crack, release.bundled, solid.twisting,
        solid.tetrahedra, spread.million, spread.agreement, studies.sweep, branching.branching,
        fatigue.fatigue, elements.elements, elements.ductile,
    )  # fmt: skip
    parts = {part.__name__: part for part in usual}
    options, chosen = chosen_parts(
        parser, parts, {"easyfea": easyfea.compare, "akantu": akantu.compare}
    )
    findings = Findings(Path("runs/bench-quick" if options.quick else "runs/bench"))
    bench = Bench(findings, options.quick)
    for part in chosen:
        part(bench)
    _overview(bench)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
