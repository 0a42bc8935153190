"""What a local ξ buys against a fixed one, as ζ falls: error against vertices and time."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import at1xi

from . import references
from .harness import CURVES_ONLY, Case, in_parallel, run_all
from .scoring import Findings
from .verification import surfing

_ZETAS = (None, 10, 1, 0.1, 0.01)
_XI = 0.034636


def _length(zeta: float | None) -> dict[str, Any]:
    return {"length.zeta": zeta} if zeta else {"length.mode": "fixed"}


def _off_line(run: at1xi.Run, axis: int, xi: float) -> float:
    arrays = run.arrays()
    return float(np.abs(arrays["points"][arrays["v"] < 0.02, axis] - 0.5).max(initial=0) / xi)


def main() -> int:
    findings = Findings(Path("runs/zeta"))
    surfs = [surfing.Surf("I", 2.2, zeta=zeta, travel=0.25) for zeta in _ZETAS]
    rates = in_parallel(surfing.release_rates, surfs)
    rows = [
        (s.zeta or "fixed", surfing.steady(r), int(r[-1, 3]))
        for s, r in zip(surfs, rates, strict=True)
    ]
    findings.show("Surfing in mode I at h = ξ/2.2", ["ζ", "G / Gc", "Vertices"], rows)

    tearing = Case("tearing", CURVES_ONLY | {"mesh.size": 1 / 32, "length.xi": _XI})
    tension = Case("notched-tension", CURVES_ONLY | {"adapt.h_min": 0.0075})
    cases = {
        f"tearing-{n}-{z}": tearing.changed(_length(z) | {"adapt.h_min": 1 / n})
        for n in (128, 64)
        for z in _ZETAS
    }
    cases |= {"tearing-256-None": tearing.changed(_length(None) | {"adapt.h_min": 1 / 256})}
    cases |= {f"tension-{z}": tension.changed(_length(z)) for z in _ZETAS}
    table = []
    for name, run in run_all(cases, findings.folder).items():
        tears, history = name.startswith("tearing"), run.history
        peak = references.LOCAL_FINER.peak_reaction if tears else references.TENSION_PEAK[1]
        costs = (run.summary[key] for key in ("max_vertices", "sweeps", "seconds"))
        table.append((
            name.replace("None", "fixed"), f"{run.summary['peak_reaction'] / peak - 1:+.1%}",
            history["surface_energy"][-1] + history["penalty_energy"][-1],
            _off_line(run, int(not tears), _XI if tears else 0.015), *costs,
        ))  # fmt: skip
    header = [
        "Case, 1/h, ζ",
        "Peak's error",
        "Dissipated",
        "Off the line / ξ",
        "Vertices",
        "Sweeps",
        "Seconds",
    ]
    findings.show("Tearing and notched tension", header, table)
    bars = [
        at1xi.load_case(
            "bar", _length(z) | {"loading.crack_step": 0.002, "loading.stop_below": 0.95}
        )
        for z in _ZETAS
    ]
    strengths = [max(step.reactions["right"][0] / 0.1 for step in at1xi.solve(bar)) for bar in bars]
    findings.show(
        "The bar's strength",
        ["ζ", "Stress"],
        [(z or "fixed", s) for z, s in zip(_ZETAS, strengths, strict=True)],
    )
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
