"""Time the product beside the yardstick, as whole processes, one at a time."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import at1xi

from . import references
from .harness import CURVES_ONLY, PLATE, Case, Cost, execute, python, uniform
from .scoring import Findings, at_least, at_most, chosen_parts, near, panels

_YARDSTICK = str(Path(__file__).with_name("textbook.py"))
_PHASES = (
    "start_up", "assembly", "factorisation", "solves", "phase_field", "remeshing", "output",
    "figures", "other",
)  # fmt: skip
# Elastic, first damage and stable growth: a fair sample of sweeps, for meshes too large to break.
_SOME_STEPS = {"loading.times": [0.3, 0.55, 0.6, 0.63]} | CURVES_ONLY


class Timed(NamedTuple):
    cost: Cost
    summary: dict[str, Any]

    @property
    def per_sweep(self) -> float:
        solving = sum(self.summary["time_by_phase"].values())
        solving -= sum(self.summary["time_by_phase"].get(p, 0) for p in ("start_up", "output"))
        return float(solving / self.summary["sweeps"])

    @property
    def error(self) -> float:
        """The worst among the peaks and the surface energy, against the finest reference."""
        values = references.LOCAL_FINER._asdict()
        names = (values.keys() & self.summary.keys()) - {"final_t"}
        return float(max(abs(self.summary[name] / values[name] - 1) for name in names))


class Bench:
    """Times each case once. `quick` runs are too small to be held to the speed targets."""

    def __init__(self, findings: Findings, quick: bool) -> None:
        self.findings, self.quick = findings, quick
        self.timed: dict[str, Timed] = {}
        self._warm: set[tuple[str, bool, bool]] = set()

    def product(self, name: str, case: Case) -> Timed:
        if name not in self.timed:
            self._warm_up(case)
            folder = self.findings.folder / name
            self._record(name, Timed(case.cost(folder), at1xi.open_run(folder).summary))
        return self.timed[name]

    def _warm_up(self, case: Case) -> None:
        """A small run with the same forms fills the kernel caches."""
        kind = (case.name, case.ranks > 1, case.settings.get("adapt.h_min", 1) is None)
        if kind not in self._warm:
            self._warm.add(kind)
            problem, folder = at1xi.load_case(case.name), self.findings.folder / "warm-up"
            small: dict[str, Any] = {"loading.times": problem.loading.schedule()[-1:]}
            small["adapt.h_min"] = None if kind[2] else 3 * (problem.adapt.h_min or 0)
            Case(case.name, small | CURVES_ONLY, case.ranks).cost(folder)

    def yardstick(self, n: int) -> Timed:
        name = f"yardstick-{n}"
        if name not in self.timed:
            log = self.findings.folder / f"{name}.csv"
            execute([*python(), _YARDSTICK, "--n", "8"], log)
            cost = execute([*python(), _YARDSTICK, "--n", str(n)], log)
            rows = np.genfromtxt(log, delimiter=",", names=True)
            summary = {
                "final_t": rows["t"][-1],
                "peak_strain_energy": rows["strain_energy"].max(),
                "final_surface_energy": rows["surface_energy"][-1],
                "sweeps": int(rows["iterations"].sum()),
                "max_vertices": (n + 1) ** 2 + n // 2,
            }
            self._record(name, Timed(cost, summary))
        return self.timed[name]

    def _record(self, name: str, timed: Timed) -> None:
        self.timed[name] = timed
        print(f"  {name}: {timed.cost.seconds:.1f} s", flush=True)

    def ratios(self, title: str, checks: list[Any]) -> None:
        if self.quick:
            self.findings.show(title, ["Ratio", "Measured"], [check[:2] for check in checks])
        else:
            self.findings.judge(title, checks)


def yardstick(bench: Bench) -> None:
    speed, answers = [], []
    for n, factor in ({64: 0} if bench.quick else {128: 6, 256: 10}).items():
        theirs, ours = bench.yardstick(n), bench.product(f"uniform-{n}", uniform(n))
        ratio = theirs.cost.seconds / ours.cost.seconds
        speed.append(at_least(f"n = {n}: yardstick's time / ours", ratio, factor))
        for name in ("peak_strain_energy", "final_surface_energy"):
            answers.append(near(f"n = {n}: {name}", ours.summary[name], theirs.summary[name], 0.01))
    tearing, theirs = bench.product("adaptive-1024", Case("tearing")), bench.yardstick(128)
    share = tearing.cost.seconds / theirs.cost.seconds
    speed.append(at_most("tearing's time / yardstick's at n = 128", share, 0.5))
    answers += references.against_local("tearing", tearing.summary)
    answers.append(at_most("tearing: vertices", tearing.summary["max_vertices"], 40_000))
    answers.append(at_most("tearing: memory in MB", tearing.cost.megabytes, 1000))
    bench.ratios("Against the yardstick", speed)
    bench.findings.judge("The same answers", answers)


def h_min(bench: Bench) -> None:
    sizes = (256, 512, 1024) if bench.quick else (512, 1024, 2048, 4096)
    seconds = [
        bench.product(f"adaptive-{n}", Case("tearing", {"adapt.h_min": 1 / n})).cost.seconds
        for n in sizes
    ]
    checks = [
        at_most(f"time at 1/{sizes[i]} / at 1/{sizes[i - 1]}", seconds[i] / seconds[i - 1], 3)
        for i in range(1, len(sizes))
    ]
    bench.ratios("Halving h_min", checks)


def _sample(bench: Bench, n: int, preset: str) -> Timed:
    case = uniform(n).changed(_SOME_STEPS | {"solver.preset": preset})
    return bench.product(f"sample-{n}-{preset}", case)


def vertices(bench: Bench) -> None:
    growth = {}
    for preset in ("auto", "multigrid", "direct"):
        small, large = (
            _sample(bench, n, preset) for n in ((64, 204) if bench.quick else (160, 508))
        )
        memory = large.cost.megabytes / small.cost.megabytes
        growth[preset] = large.per_sweep / small.per_sweep, memory
    rows = [(preset, *ratios) for preset, ratios in growth.items()]
    bench.findings.show("Ten times the vertices", ["Preset", "Time per sweep", "Memory"], rows)
    time, memory = growth["auto"]
    checks = [at_most("time per sweep", time, 15), at_most("memory", memory, 11)]
    bench.ratios("The same, with the default preset", checks)


def ranks(bench: Bench) -> None:
    """A whole run to failure."""
    n = 180 if bench.quick else 508
    case = uniform(n).changed(CURVES_ONLY)
    one, two = (bench.product(f"grid-{n}-on-{r}", case._replace(ranks=r)) for r in (1, 2))
    gain = one.cost.seconds / two.cost.seconds
    bench.ratios("Two ranks", [at_least("time on one rank / on two", gain, 1.4)])

    # Cores that share a memory bus or a host give less than two, whatever the program.
    short = case.changed({"loading.times": [0.3, 0.55]})
    folders = [bench.findings.folder / f"independent-{i}" for i in range(3)]
    alone = short.cost(folders[0]).seconds
    with ThreadPoolExecutor(2) as pool:
        together = max(cost.seconds for cost in pool.map(short.cost, folders[1:]))
    rows = [("two independent runs at once, against in turn", 2 * alone / together)]
    bench.findings.show("What two cores can give", ["Gain of", "Measured"], rows)


def acceleration(bench: Bench) -> None:
    cases = {"tension": (Case("notched-tension"), 4), "plate": (Case(PLATE), 1)}
    if bench.quick:
        cases = {"tension": (Case("notched-tension", {"adapt.h_min": 0.005}), 4)}
    speed, answers = [], []
    for name, (case, factor) in cases.items():
        fast = bench.product(name, case)
        plain = bench.product(f"{name}-plain", case.changed({"solver.acceleration": "none"}))
        gain = plain.cost.seconds / fast.cost.seconds
        speed.append(at_least(f"{name}: plain alternate minimisation's time / ours", gain, factor))
        ours, theirs = (timed.summary["peak_reaction"] for timed in (fast, plain))
        answers.append(near(f"{name}: peak reaction", ours, theirs, 0.01))
    bench.ratios("Acceleration", speed)
    bench.findings.judge("The same answers", answers)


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
    parts = {part.__name__: part for part in (yardstick, h_min, vertices, ranks, acceleration)}
    options, chosen = chosen_parts(parser, parts)
    findings = Findings(Path("runs/bench-quick" if options.quick else "runs/bench"))
    bench = Bench(findings, options.quick)
    for part in chosen:
        part(bench)
    _overview(bench)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
