"""Regenerate the tables and result figures of arXiv:2506.12360. Finished runs are kept."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.results.report.figures import draw_field, draw_mesh
from at1xi.results.report.raster import Raster

from . import references
from .harness import CURVES_ONLY, Case, run_all, uniform
from .references import TOUGHNESS
from .scoring import Findings, near, panels

# As printed, for each n: Table 1's h, α and ζ; Table 2's conventional and optimal ξ.
_PRINTED = {
    128: (0.008, 493.75, 9.36, 0.0390625, 0.13687),
    256: (0.004, 1975.0, 9.36, 0.03125, 0.06927),
    512: (0.002, 7900.0, 9.36, 0.0234375, 0.03464),
}
_INTACT_XI = {128: 0.13854, 256: 0.06927, 512: 0.03464}
_XI_STEPS = (1, 50, 60, 70, 80, 85)
_TOTALS = (*references.Tearing._fields, "sweeps", "max_vertices")
_TOTALS_HEADER = [
    "Broken at t",
    "Peak energy",
    "Peak reaction",
    "Surface energy",
    "Sweeps",
    "Vertices",
]
Runs = Mapping[str, at1xi.Run]


def _cases(shrink: int) -> dict[str, Case]:
    """With cells `shrink` times as large as the paper's. The longest runs come first."""
    cases = {}
    for n, (*_, conventional, _) in reversed(_PRINTED.items()):
        case = Case(f"tearing-global-{n}", {"mesh.size": shrink / n} | CURVES_ONLY)
        cases[f"global-{n}"] = case
        cases[f"conventional-{n}"] = case.changed(
            {"length.mode": "fixed", "length.xi": conventional}
        )
    local = Case("tearing", {"adapt.h_min": shrink / 1024})
    cases["local"] = local.changed({"loading.end": 0.85, "loading.stop_when_broken": False})
    local, grid = local.changed(CURVES_ONLY), uniform(64).changed(CURVES_ONLY)
    return cases | {
        "adaptive-local": local,
        "adaptive-fixed": local.changed({"length.mode": "fixed", "length.xi": 0.034636}),
        "adaptive-xi-refine": local.changed({"adapt.xi_refine": 0.034}),
        "adaptive-threshold": local.changed({"solver.crack_threshold": 0.01}),
        "adaptive-calibrated": local.changed(
            {"length.calibration": "mesh", "adapt.h_min": 1 / 256}
        ),
        "adaptive-same-core": local.changed({"length.xi": 10 / 256, "adapt.h_min": 1 / 256}),
        "grid-64-bounds": grid,
        "grid-64-projection": grid.changed(
            {"solver.irreversibility": "projection", "loading.end": 1.2}
        ),
    }


def _tables(findings: Findings, runs: Runs, full_size: bool) -> None:
    findings.show(
        "Table 1: the calibration",
        ["n", "h", "α printed", "α by the formula", "ζ printed", "ζ by the formula"],
        [
            (n, h, alpha, ours.alpha, zeta, ours.zeta)
            for n, (h, alpha, zeta, *_) in _PRINTED.items()
            for ours in [at1xi.calibrate(h, TOUGHNESS)]
        ],
    )
    xi = {n: runs[f"global-{n}"].history["xi_max"] for n in _PRINTED}
    findings.show(
        "Table 2: the optimal global ξ",
        ["n", "conventional ξ", "optimal ξ printed", "first step", "last step"],
        [(n, *printed[3:], xi[n][0], xi[n][-1]) for n, printed in _PRINTED.items()],
    )
    findings.show(
        "Every run",
        ["Run", *_TOTALS_HEADER],
        [
            (name, *(run.summary[t] for t in _TOTALS))
            for name, run in runs.items()
            if name != "local"
        ],
    )
    local = runs["local"].history
    checks = [near(f"global-{n}: first ξ", xi[n][0], _INTACT_XI[n], 2e-4) for n in _PRINTED]
    checks.append(near("local: first ξ", local["xi_max"][0], 0.03464, 2e-4))
    checks.append(near("local: greatest ξ", local["xi_max"].max(), 0.03644, 2e-4))
    if full_size:  # The independent solver's values belong to these cell sizes.
        for n, reference in references.GLOBAL.items():
            checks += references.against(
                f"global-{n}", runs[f"global-{n}"].summary, reference, 0.025
            )
        checks += references.against_local("local", runs["adaptive-local"].summary)
    findings.judge("Against the paper and the independent solver", checks)


def _field(
    axes: Any, run: at1xi.Run, name: str, title: str, step: int = -1, box: Any = None, **style: Any
) -> None:
    arrays = run.arrays(step)
    draw_field(axes, arrays, name, Raster(arrays["points"], arrays["cells"], 500, box), **style)
    axes.set_title(title)


def _energies(axes: Any, run: at1xi.Run, title: str) -> None:
    for name in ("strain", "surface", "total"):
        axes.plot(run.history["t"], run.history[f"{name}_energy"], label=name)
    axes.set(xlabel="t", ylabel="energy", title=title)
    axes.legend()


def _uniform_figures(findings: Findings, runs: Runs, kind: str) -> None:
    figure, plots = panels(3, 3)
    for column, n in enumerate(_PRINTED):
        run = runs[f"{kind}-{n}"]
        title = f"n = {1 / run.case['mesh']['size']:.0f}, ξ = {run.history['xi_max'][0]:.5f}"
        _field(plots[column], run, "u", f"u, {title}")
        _field(plots[3 + column], run, "v", f"v, {title}")
        _energies(plots[6 + column], run, title)
    findings.save(kind, figure)


def _local_figures(findings: Findings, run: at1xi.Run) -> None:
    figure, (mesh, *plots) = panels(2, 2)
    draw_mesh(mesh, run.arrays())
    mesh.set(title="mesh", aspect="equal")
    for axes, (name, title) in zip(
        plots, {"u": "u", "grad_u": "|∇u|", "v": "v"}.items(), strict=True
    ):
        _field(axes, run, name, title)
    findings.save("local-fields", figure)

    colours = {"vmin": 0.033, "vmax": 0.0365}
    figure, plots = panels(2, 3)
    for axes, step in zip(plots, _XI_STEPS, strict=True):
        _field(axes, run, "xi", f"ξ at step {step}", step, **colours)
    findings.save("local-xi", figure)

    figure, (tip, energies, profiles) = panels(1, 3)
    arrays = run.arrays(70)
    lowest = arrays["points"][arrays["v"] <= max(0.1, arrays["v"].min()), 1].min()
    box = np.array([[0.44, lowest - 0.06], [0.56, lowest + 0.06]])
    _field(tip, run, "xi", "ξ near the tip, step 70", 70, box, **colours)
    _energies(energies, run, "local ξ")
    for y in (0.1, 0.2, 0.3, 0.4):
        points, v = run.sample("v", (0.35, y), (0.65, y), 1200)
        profiles.plot(points[:, 0], v, label=f"y = {y}")
    optimal = at1xi.exact.crack_profile(points[:, 0] - 0.5, _INTACT_XI[512])
    profiles.plot(points[:, 0], optimal, "k:", label="closed form")
    profiles.set(xlabel="x", ylabel="v", title="v across the crack")
    profiles.legend()
    findings.save("local-curves", figure)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="with cells four times as large")
    quick = parser.parse_args().quick
    findings = Findings(Path("runs/paper-quick" if quick else "runs/paper"))
    runs = run_all(_cases(4 if quick else 1), findings.folder, keep=True)
    _tables(findings, runs, full_size=not quick)
    for kind in ("global", "conventional"):
        _uniform_figures(findings, runs, kind)
    _local_figures(findings, runs["local"])
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
