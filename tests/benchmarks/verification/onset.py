"""A coarse mesh must find where a crack starts, as well as one that was told beforehand."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from at1xi.results.report.figures import draw_mesh

from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Findings, at_least, at_most, near, panels

XI, H_MIN, BASE = 0.01, 0.0025, 0.08

_SCRIPT = """SetFactory("OpenCASCADE");
{shape}
e = 1e-6;
Physical Curve("held") = Curve In BoundingBox{{-e, -e, -e, 1 + e, e, e}};
Physical Curve("pulled") = Curve In BoundingBox{{{pulled}}};
Physical Surface("body") = Surface{{:}};
Mesh.MeshSizeMax = {base};
"""
# Cells of h_min within 5 ξ of a point, growing from there.
_TOLD = """Field[1] = MathEval;
Field[1].F = "{h} + 0.08 * Max(0, Sqrt((x - {x})^2 + (y - {y})^2) - {reach})";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""
_PLATE = "Rectangle(1) = {0, 0, 0, 1, 1};\n"
_CUT = "BooleanDifference{Surface{1}; Delete;}{Surface{%s}; Delete;}\n"
_TOP = "-e, 1 - e, -e, 1 + e, 1 + e, e"


class Specimen(NamedTuple):
    """The crack starts within `reach` of `at`."""

    shape: str
    area: float
    at: tuple[float, float]
    reach: float = 5 * XI
    pulled: str = _TOP
    regions: dict[str, Any] | None = None


SPECIMENS = {
    "L-panel": Specimen(
        _PLATE + "Rectangle(2) = {0.5, 0, 0, 0.5, 0.5};\n" + _CUT % 2,
        0.75,
        (0.5, 0.5),
        pulled="1 - e, -e, -e, 1 + e, 1 + e, e",
    ),
    "hole": Specimen(_PLATE + "Disk(2) = {0.5, 0.5, 0, 0.1};\n" + _CUT % 2, 0.97, (0.5, 0.5), 0.15),
    "U-notch": Specimen(
        _PLATE
        + "Disk(2) = {0.25, 0.5, 0, 0.05}; Rectangle(3) = {0, 0.45, 0, 0.25, 0.1};\n"
        + _CUT % "2, 3",
        0.97,
        (0.3, 0.5),
    ),
    "V-notch": Specimen(
        _PLATE + "Rectangle(2) = {-0.8, -0.5, 0, 1, 1};\n"
        "Rotate{{0, 0, 1}, {0.2, 0.5, 0}, -Pi/4}{Surface{2};}\n" + _CUT % 2,
        0.96,
        (0.2, 0.5),
    ),
    # The stress is singular where the interface meets a free edge; most so at the acute corner.
    "bimaterial": Specimen(
        "Point(1) = {0, 0, 0}; Point(2) = {0.5, 0, 0}; Point(3) = {0.5, 0.55, 0};\n"
        "Point(4) = {0.5, 1, 0}; Point(5) = {0, 1, 0}; Point(6) = {0, 0.45, 0};\n"
        "For i In {1:6}\n Line(i) = {i, i % 6 + 1};\nEndFor\nLine(7) = {3, 6};\n"
        "Curve Loop(1) = {1, 2, 7, 6}; Plane Surface(1) = {1};\n"
        "Curve Loop(3) = {3, 4, 5, 7}; Plane Surface(2) = {3};\n"
        'Physical Surface("stiff") = {1};',
        0.5,
        (0.25, 0.5),
        0.3,
        regions={"stiff": {"youngs_modulus": 20, "poisson_ratio": 0.1}},
    ),
}


def _case(name: str, told: bool, folder: Path) -> Case:
    specimen, stem = SPECIMENS[name], f"onset-{name}-{'told' if told else 'coarse'}"
    script = _SCRIPT.format(
        shape=specimen.shape, pulled=specimen.pulled, base=0.02 if told else BASE
    )
    if told:
        script += _TOLD.format(h=H_MIN, x=specimen.at[0], y=specimen.at[1], reach=specimen.reach)
    (folder / f"{stem}.geo").write_text(script)
    material = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0.35}
    material |= {"toughness": 1} | ({"regions": specimen.regions} if specimen.regions else {})
    case = {
        "mesh": {"file": f"{stem}.geo"},
        "material": material,
        "length": {"xi": XI},
        "boundary": [
            {"on": "held", "displacement_y": 0, "phase_field": 1},
            {"point": [0, 0], "displacement_x": 0},
            {"on": "pulled", "displacement_y": "t", "phase_field": 1},
        ],
        "loading": {"crack_step": XI, "end": 40, "stop_below": 0.9},
        "adapt": {"h_min": H_MIN},
    }
    (folder / f"{stem}.toml").write_text(tomli_w.dumps(case))
    return Case(str(folder / f"{stem}.toml"), CURVES_ONLY)


def verify(findings: Findings) -> None:
    cases = {
        f"onset-{name}-{kind}": _case(name, kind == "told", findings.folder)
        for name in SPECIMENS
        for kind in ("told", "coarse")
    }
    runs, checks = run_all(cases, findings.folder), []
    figure, plots = panels(2, 3)
    for axes, (name, specimen) in zip(plots, SPECIMENS.items(), strict=False):
        told, coarse = (runs[f"onset-{name}-{kind}"] for kind in ("told", "coarse"))
        force, reference = (np.abs(run.history["reaction_pulled_y"]) for run in (coarse, told))
        share = coarse.summary["max_vertices"] / (specimen.area / H_MIN**2)
        checks += [
            near(f"{name}: peak force", force.max(), reference.max(), 0.02),
            at_least(f"{name}: steps past the peak", len(force) - 1 - force.argmax(), 1),
            at_most(f"{name}: vertices / a uniformly fine mesh's", share, 1 / 3),
        ]
        draw_mesh(axes, coarse.arrays())
        axes.set(title=name, aspect="equal")
    plots[-1].remove()
    findings.judge(
        f"From base cells of {BASE / XI:g} ξ, against a mesh made fine beforehand", checks
    )
    findings.save("onset", figure)
