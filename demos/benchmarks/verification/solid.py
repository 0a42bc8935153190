"""Three dimensions, against plane strain and a closed form."""

import math

import numpy as np

from at1xi.results.report.solid import draw_crack

from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Findings, at_most, near, panels

_DEPTH = 0.05
_TENSION = CURVES_ONLY | {
    "mesh.size": 0.05, "length.xi": 0.03, "adapt.h_min": 0.01, "adapt.correct_toughness": True,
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


def verify(findings: Findings) -> None:
    cases = {
        "penny": Case("penny-crack", CURVES_ONLY),
        "tension-3d": Case("notched-tension", _TENSION | _EXTRUDED),
        "tension-2d": Case("notched-tension", _TENSION),
    }
    penny, slab, plane = run_all(cases, findings.folder).values()
    forces = [run.summary["peak_reactions"]["reaction_top_y"] for run in (slab, plane)]
    arrays = penny.arrays()
    x, _, z = arrays["points"][arrays["v"] < 0.1].T
    sector = (np.arctan2(z, x) / (math.pi / 2) * 5.999).astype(int)
    radii = np.array([np.hypot(x, z)[sector == n].max() for n in range(6)])
    checks = [
        near(
            "extruded tension: peak force, against plane strain",
            forces[0],
            _DEPTH * forces[1],
            0.02,
        ),
        near(
            "penny crack: peak stress",
            penny.summary["peak_t"],
            math.sqrt(math.pi * 210 / 0.91 * 0.0027 / 4),
            0.05,
        ),
        at_most("penny crack: spread of its radius / the mean", np.ptp(radii) / radii.mean(), 0.1),
    ]
    findings.judge("Three dimensions", checks)
    figure, (axes,) = panels(1, 1)
    draw_crack(axes, arrays)
    axes.set_aspect("equal")
    axes.set_axis_off()
    findings.save("penny", figure)
