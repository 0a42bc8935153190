"""Whether `converge --sharp` brackets Griffith's answer, on problems that have one."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi import exact

from ..harness import in_parallel
from ..references import LOAD_RATE, MU, TOUGHNESS
from ..scoring import Check, Findings, at_most, near
from .laboratory import STEEL, written
from .sharp_crack import intensity

_TOUGHNESS_K = math.sqrt(0.0027 * 210 / (1 - 0.3**2))
Known = tuple[str, dict[str, Any], dict[str, float]]


def _tearing(slit: float, whole: bool = False) -> Known:
    lengths = np.linspace(slit, 0.9, 200)
    peak = max(
        MU * exact.tearing_critical_load(a, MU, TOUGHNESS) * exact.tearing_compliance(a)
        for a in lengths
    )
    if not whole:
        return (
            "tearing",
            {"mesh.slit_length": slit, "loading.stop_below": 0.95},
            {"peak_reaction": peak},
        )
    failure = exact.tearing_failure_load(MU, TOUGHNESS) / LOAD_RATE
    return "tearing", {}, {"peak_reaction": peak, "peak_t": failure, "dissipated": TOUGHNESS / 2}


def _plane(
    folder: Path,
    name: str,
    mesh: dict[str, Any],
    boundaries: list[Any],
    k_per_t: float,
    **more: Any,
) -> Known:
    """Under forces the crack runs at once, when K reaches its critical value."""
    table = {"mesh": mesh, "material": STEEL, "length": {"xi": 0.02}, "boundary": boundaries}
    table |= {"loading": {"step": 0.1, "end": 10, "stop_below": 0.95}} | more
    return written(table, folder / f"{name}.toml").name, {}, {"peak_t": _TOUGHNESS_K / k_per_t}


def _problems(folder: Path) -> dict[str, Known]:
    half = {"shape": "rectangle", "width": 1, "height": 2.5, "size": 0.05}
    a, pulled = 0.4, {"on": "top", "traction_y": "t", "phase_field": 1}
    ligament = {"segment": [[a, 0], [1, 0]], "displacement_y": 0}
    pin = {"point": [1, 2.5], "displacement_x": 0}
    strip = {"shape": "polygon", "size": 0.05}
    strip["corners"] = [[0, -2.5], [1, -2.5], [1, 2.5], [0, 2.5], [0, 1e-3], [0.3, 0], [0, -1e-3]]
    ends = [{"on": 1, "displacement_y": 0, "phase_field": 1}, pulled | {"on": 3}, pin]
    plate = {"shape": "rectangle", "width": 40, "height": 40, "size": 2}
    biaxial = [
        {"on": "left", "displacement_x": 0},
        {"on": "bottom", "displacement_y": 0},
        pulled,
        {"on": "right", "traction_x": "t"},
    ]
    # In two parts, so that each has a force whose fall ends the run.
    couple = [
        {"segment": [[x, 2.5], [x + 0.5, 2.5]], "traction_y": "t * (1 - 2*x)", "phase_field": 1}
        for x in (0, 0.5)
    ]
    slanted = [{"start": [19.6, 19.7], "end": [20.4, 20.3]}]
    return {
        "tearing": _tearing(0.5, whole=True),
        "inclined crack, biaxial": _plane(
            folder, "inclined", plate, biaxial, math.sqrt(math.pi / 2), crack=slanted
        ),
        "tearing, slit 0.3": _tearing(0.3),
        "tearing, slit 0.65": _tearing(0.65),
        "edge crack": _plane(folder, "edge", strip, ends, intensity(0.3, "edge")),
        "edge crack, half model": _plane(
            folder, "half", half, [ligament, pulled, pin], intensity(a, "edge")
        ),
        "centre crack, quarter model": _plane(
            folder, "centre", half, [ligament, pulled, biaxial[0]], intensity(a, "centre")
        ),
        "penny crack, axisymmetric": _plane(
            folder,
            "ring",
            plate | {"width": 5, "height": 5, "size": 0.4},
            [{"segment": [[a, 0], [5, 0]], "displacement_y": 0}, pulled],
            2 * math.sqrt(a / math.pi),
            material=STEEL | {"kinematics": "axisymmetric"},
        ),
        "centre crack, AT2 on a grid": _plane(
            folder,
            "grid",
            half | {"structured": True},
            [ligament, pulled, biaxial[0]],
            intensity(a, "centre"),
            material=STEEL | {"law": "AT2"},
        ),
        "bending, half model": _plane(
            folder, "bending", half, [ligament, *couple, pin], intensity(a, "bending")
        ),
    }


def _converge(job: tuple[Known, Path]) -> dict[str, Any]:
    (case, settings, _), folder = job
    return at1xi.converge(
        at1xi.load_case(case, settings), folder, sharp=True, overwrite=True, progress=False
    )


def verify(findings: Findings) -> None:
    problems = _problems(findings.folder)
    jobs = [(known, findings.folder / f"converge-{n}") for n, known in enumerate(problems.values())]
    checks = []
    for (name, (*_, truths)), result in zip(
        problems.items(), in_parallel(_converge, jobs), strict=True
    ):
        for quantity, truth in truths.items():
            value, error = (
                result.get(quantity, {}).get(key, math.nan) for key in ("value", "error")
            )
            label = f"{name}, {len(result['runs'])} runs: {quantity}"
            holds = abs(value - truth) <= error
            checks.append(
                Check(label, value, f"{truth:.5g} ± the bar", holds, f"{value / truth - 1:+.2%}")
            )
            checks.append(at_most("its bar / its value", error / value, 0.02))
            if name == "tearing":
                checks.append(near("the same, within 1%", value, truth, 0.01))
    findings.judge("The error bars of converge --sharp", checks)
