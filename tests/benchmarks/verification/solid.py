"""Three dimensions, against plane strain, a closed form and another code."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.studies.series import SHARP_RATIO

from ..harness import CURVES_ONLY, Case, run_all
from ..killing import kill_during
from ..references import BEAM_PEAK, BEAM_STIFFNESS, LOAD_RATE, MU
from ..scoring import Check, Findings, at_least, at_most, closer, draw_solid_crack, near, panels
from .laboratory import written

_DEPTH = 0.03
_TENSION = CURVES_ONLY | {
    "mesh.size": 0.03, "length.xi": 0.03, "adapt.h_min": 0.0075, "adapt.correct_toughness": True,
    "boundary.1.displacement_y": "t", "loading.crack_step": 0.01, "loading.end": 0.01,
    "loading.stop_below": 0.97,
}  # fmt: skip
_EXTRUDED = {
    "mesh.extrude": _DEPTH,
    "material.kinematics": "3d",
    "loading.crack_step": 0.01 * _DEPTH,
    "boundary": [
        {"on": "bottom", "displacement": 0},
        {"on": "top", "displacement_y": "t"},
        {"on": ["back", "front"], "displacement_z": 0},
    ],
}
# Its cells near the crack have edges of 0.6.
_BEAM: dict[str, Any] = {
    "mesh": {"file": str(Path(__file__).with_name("slanted_notch.geo")), "size": 3},
    "material": {
        "kinematics": "3d", "youngs_modulus": 0.6, "poisson_ratio": 0.2, "toughness": 0.00013,
        "law": "AT2", "split": "spectral",
    },
    "length": {"mode": "fixed", "xi": 1.5},
    "boundary": [
        {"on": "clamp", "displacement": 0},
        {"on": "roller", "displacement_y": 0},
        {"on": "punch", "displacement_y": "-t"},
    ],
    "loading": {"crack_step": 4, "end": 0.4, "stop_below": 0.98},
    "adapt": {"h_min": 0.535},
    "solver": {"tolerance": 1e-4},
}  # fmt: skip
_TEARING = CURVES_ONLY | {
    "mesh.size": 1 / 32, "adapt.h_min": 1 / 128, "adapt.correct_toughness": True,
    "solver.tolerance": 1e-4,
}  # fmt: skip
_SLAB_DEPTHS = (0.06, 0.025, 0.01)
_PENNY_STRESS, _PENNY_ACCURACY = math.sqrt(math.pi * 210 / (1 - 0.3**2) * 0.0027 / 4), 0.05
_TWICE_THE_XI = {"length.xi": 0.16, "adapt.h_min": 0.05, "loading.stop_below": 0.97}
_SMALL_PENNY = {"mesh.size": 2, "length.xi": 0.2, "adapt.h_min": 0.1, "loading.crack_step": 0.15}


def _roundness(penny: at1xi.Run) -> list[Check]:
    arrays = penny.arrays()
    x, _, z = arrays["points"][arrays["v"] < 0.1].T
    sector = (np.arctan2(z, x) / (math.pi / 2) * 5.999).astype(int)
    radii = np.array([np.hypot(x, z)[sector == n].max() for n in range(6)])
    return [
        at_least("penny crack: its last radius / its first", radii.mean(), 1.15),
        at_most("penny crack: spread of its radius / the mean", np.ptp(radii) / radii.mean(), 0.1),
    ]


def verify(findings: Findings) -> None:
    cases = {
        "beam-3d": written(_BEAM, findings.folder / "beam-3d.toml"),
        "penny": Case("penny-crack", CURVES_ONLY),
        "penny-coarse": Case("penny-crack", CURVES_ONLY | _TWICE_THE_XI),
        "tension-3d": Case("notched-tension", _TENSION | _EXTRUDED),
        "tension-2d": Case("notched-tension", _TENSION),
    }
    beam, penny, coarse, slab, plane = run_all(cases, findings.folder).values()
    thick, thin = (run.summary["peak_reactions"]["reaction_top_y"] for run in (slab, plane))
    peak, peak_before = penny.summary["peak_t"], coarse.summary["peak_t"]
    limit = peak + (peak - peak_before) * SHARP_RATIO / (1 - SHARP_RATIO)  # As `converge` expects.
    force = np.abs(beam.history["reaction_punch_y"])
    checks = [
        near("extruded tension: peak force, against plane strain", thick, _DEPTH * thin, 0.02),
        closer("penny crack: peak stress at xi = 0.08", peak, peak_before, _PENNY_STRESS),
        near("penny crack: the same, extrapolated in xi", limit, _PENNY_STRESS, 0.05),
        *_roundness(penny),
        near("beam: stiffness", force[0] / beam.history["t"][0], BEAM_STIFFNESS, 0.06),
        near("beam: peak force", force.max(), BEAM_PEAK, 0.06),
    ]
    findings.judge("Three dimensions", checks)
    figure, plots = panels(1, 2)
    for axes, run in zip(plots, (penny, beam), strict=True):
        draw_solid_crack(axes, run)
        axes.set_aspect("equal")
        axes.set_axis_off()
    findings.save("solid", figure)


def _torn_slab(depth: float) -> dict[str, Any]:
    """Its faces slide along z only, so it is the plane problem."""
    return {
        "mesh.extrude": depth, "mesh.precracked": False, "material.kinematics": "3d",
        "material.shear_modulus": None, "material.youngs_modulus": 2.6 * MU,
        "material.poisson_ratio": 0.3,
        "boundary": [
            {"on": "top_left", "displacement_z": f"-{LOAD_RATE}*t"},
            {"on": "top_right", "displacement_z": f"{LOAD_RATE}*t"},
            {"on": ["back", "front"], "displacement_x": 0, "displacement_y": 0},
        ],
    }  # fmt: skip


def verify_slab(findings: Findings) -> None:
    plane = Case("tearing", _TEARING)
    slabs = {f"slab-{depth:g}": plane.changed(_torn_slab(depth)) for depth in _SLAB_DEPTHS}
    *solids, flat = run_all(slabs | {"slab-plane": plane}, findings.folder).values()

    def results(run: at1xi.Run) -> dict[str, float]:
        dissipated = run.history["surface_energy"][-1] + run.history["penalty_energy"][-1]
        return {"peak force": run.summary["peak_load"], "dissipated energy": dissipated}

    checks = [
        near(f"a slab {depth:g} deep: {what}", value / depth, results(flat)[what], 0.03)
        for depth, run in zip(_SLAB_DEPTHS, solids, strict=True)
        for what, value in results(run).items()
    ]
    findings.judge("Tearing a slab, against the plane", checks)


def verify_error_bar(findings: Findings) -> None:
    # A block of 8 radii is within 0.1% of an endless one; the bundled block is 0.5% weaker.
    block = {f"mesh.{side}": 8 for side in ("width", "height", "depth")} | {"mesh.size": 1.6}
    result = at1xi.converge(
        at1xi.load_case("penny-crack", block | {"loading.stop_below": 0.96}),
        findings.folder / "converge-penny",
        accuracy=_PENNY_ACCURACY,
        sharp=True,
        overwrite=True,
        progress=False,
    )
    value, bar = (result.get("peak_t", {}).get(key, math.nan) for key in ("value", "error"))
    checks = [
        near(f"peak stress, from {len(result['runs'])} runs", value, _PENNY_STRESS, bar / value),
        at_most("its bar / its value", bar / value, _PENNY_ACCURACY),
    ]
    findings.judge("converge --sharp in 3D: the penny crack, within its bar", checks)


def verify_resuming(findings: Findings) -> None:
    case = Case("penny-crack", _SMALL_PENNY | {"output.figures": False})
    (whole,) = run_all({"penny-whole": case}, findings.folder).values()
    folder = findings.folder / "penny-killed"
    case.changed({"loading.end": 0.1}).cost(folder)
    killed = kill_during(case, folder, "writing", len(whole.steps) // 2, 0.0)
    case._replace(ranks=2).cost(folder, "--resume")
    ours, theirs = at1xi.open_run(folder).history, whole.history
    common = min(ours["crack_length"][-1], theirs["crack_length"][-1])
    late, expected = (float(np.interp(common, h["crack_length"], h["t"])) for h in (ours, theirs))
    checks = [
        at_least("kills", int(killed is not None), 1),
        near("peak stress", ours["t"].max(), theirs["t"].max(), 0.005),
        near("stress at the largest crack that both reach", late, expected, 0.005),
    ]
    findings.judge("A 3D run, killed on one rank and resumed on two", checks)
