"""Three dimensions, against plane strain, a closed form and another code."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.results.report.solid import draw_crack
from at1xi.studies.series import SHARP_RATIO

from ..harness import CURVES_ONLY, Case, run_all
from ..killing import kill_during
from ..references import BEAM_PEAK, BEAM_STIFFNESS
from ..scoring import Check, Findings, at_least, at_most, closer, near, panels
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
    critical = math.sqrt(math.pi * 210 / (1 - 0.3**2) * 0.0027 / 4)
    peak, peak_before = penny.summary["peak_t"], coarse.summary["peak_t"]
    limit = peak + (peak - peak_before) * SHARP_RATIO / (1 - SHARP_RATIO)  # As `converge` expects.
    force = np.abs(beam.history["reaction_punch_y"])
    checks = [
        near("extruded tension: peak force, against plane strain", thick, _DEPTH * thin, 0.02),
        closer("penny crack: peak stress at xi = 0.08", peak, peak_before, critical),
        near("penny crack: the same, extrapolated in xi", limit, critical, 0.05),
        *_roundness(penny),
        near("beam: stiffness", force[0] / beam.history["t"][0], BEAM_STIFFNESS, 0.06),
        near("beam: peak force", force.max(), BEAM_PEAK, 0.06),
    ]
    findings.judge("Three dimensions", checks)
    figure, plots = panels(1, 2)
    for axes, run in zip(plots, (penny, beam), strict=True):
        draw_crack(axes, run.arrays())
        axes.set_aspect("equal")
        axes.set_axis_off()
    findings.save("solid", figure)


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
