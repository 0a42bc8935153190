"""The curves of a life in cycles: the cracks' growth, and its rate against the range of K."""

from collections.abc import Mapping

import numpy as np

from ...problem.life import CYCLES, DELTA_K, GROWTH, RATE
from ..reader import Run
from ..record import kinematics_of
from .chart import Chart, Line
from .labels import Labels


def counts_cycles(run: Run) -> bool:
    return {CYCLES, GROWTH, DELTA_K, RATE} <= set(run.history)


def growth_charts(runs: Mapping[str, Run]) -> dict[str, Chart]:
    runs = {name: run for name, run in runs.items() if counts_cycles(run)}
    if not runs:
        return {}
    labelled = Labels(*runs.values())
    are_solid = any(kinematics_of(run).dimension == 3 for run in runs.values())
    words = labelled("crack's area", "crack length") if are_solid else "crack's growth"
    growth = Chart("cycles", words if are_solid else labelled(words, "length"))
    rates = Chart(labelled("ΔK", "K"), labelled("da/dN", "length"), from_zero=False, logs="xy")
    for number, (name, run) in enumerate(runs.items()):
        history, colour = run.history, f"C{number}"
        grown = history["crack_length" if are_solid else GROWTH]
        growth.lines.append(Line(name, history[CYCLES], grown, colour))
        points = np.unique(np.column_stack([history[DELTA_K], history[RATE]]), axis=0)
        delta_k, rate = points[(points > 0).all(axis=1)].T
        if len(rate):
            rates.lines.append(Line(name, delta_k, rate, colour, is_joined=False))
        if len(rate) > 2:
            slope, intercept = np.polyfit(np.log(delta_k), np.log(rate), 1)
            law = f"slope m = {slope:.2f}, with C = {np.exp(intercept):.3g}"
            ends = delta_k[[0, -1]]
            fitted = np.exp(intercept) * ends**slope
            rates.lines.append(Line(law, ends, fitted, colour, dashes=1, is_thin=True))
    return {"crack-growth": growth} | ({"growth-rate": rates} if rates.lines else {})
