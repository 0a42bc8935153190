"""Timing runs as whole processes, one at a time."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import at1xi

from .. import references
from ..harness import CURVES_ONLY, Case, Cost, execute, python
from ..scoring import Findings

_YARDSTICK = str(Path(__file__).parents[1] / "textbook.py")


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
        self._by_case: dict[str, Timed] = {}
        self._warm: set[tuple[str, bool, bool, Path | None]] = set()

    def product(self, name: str, case: Case, small: Case | None = None) -> Timed:
        """`small` has the same forms, where a coarser h_min and one step would not be quick."""
        if repr(case) not in self._by_case:
            self._warm_up(case, small)
            folder = self.findings.folder / name
            self.record(name, Timed(case.cost(folder), at1xi.open_run(folder).summary))
            self._by_case[repr(case)] = self.timed[name]
        return self._by_case[repr(case)]

    def _warm_up(self, case: Case, small: Case | None) -> None:
        """A small run with the same forms fills the kernel caches."""
        kind = (case.name, case.ranks > 1, case.settings.get("adapt.h_min", 1) is None, case.tree)
        if kind not in self._warm:
            self._warm.add(kind)
            if small is None:
                problem = at1xi.load_case(case.name)
                small = Case(case.name, {"loading.times": problem.loading.schedule()[-1:]})
                if h_min := problem.adapt.h_min:
                    small = small.changed({"adapt.h_min": None if kind[2] else 3 * h_min})
            small = small.changed(CURVES_ONLY)._replace(ranks=case.ranks, tree=case.tree)
            small.cost(self.findings.folder / "warm-up")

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
            self.record(name, Timed(cost, summary))
        return self.timed[name]

    def record(self, name: str, timed: Timed) -> None:
        self.timed[name] = timed
        print(f"  {name}: {timed.cost.seconds:.1f} s", flush=True)

    def ratios(self, title: str, checks: list[Any]) -> None:
        if self.quick:
            self.findings.show(title, ["Ratio", "Measured"], [check[:2] for check in checks])
        else:
            self.findings.judge(title, checks)
