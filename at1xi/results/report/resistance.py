"""The resistance curve of a body that flows: J against its crack's growth."""

from collections.abc import Mapping

import numpy as np

from ...problem.flow import GROWTH, J
from ...problem.yielding import KEYS
from ..reader import Run
from .chart import Chart, Line
from .labels import Labels

# Below this part of its highest value, J is that of an unloading, or of damage that has reached the
# outline.
_STILL_A_CRACK = 0.9


def flows(run: Run) -> bool:
    material = run.case["material"]
    return any(
        key in own for own in (material, *material.get("regions", {}).values()) for key in KEYS
    )


def resistance_charts(runs: Mapping[str, Run]) -> dict[str, Chart]:
    runs = {n: run for n, run in runs.items() if flows(run) and J in run.history}
    runs = {name: run for name, run in runs.items() if run.history[J].any()}
    if not runs:
        return {}
    labelled = Labels(*runs.values())
    chart = Chart(labelled("crack's growth", "length"), labelled("J", "G"))
    for number, (name, run) in enumerate(runs.items()):
        j = run.history[J]
        rows = j >= _STILL_A_CRACK * np.maximum.accumulate(j)
        chart.lines.append(Line(name, run.history[GROWTH][rows], j[rows], f"C{number}"))
    return {"j-resistance": chart}
