"""Energy balance and unloading, on the tearing benchmark."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np

import at1xi

from ..scoring import Check, Findings, at_least, at_most, near, panels


def balance(label: str, history: Mapping[str, np.ndarray]) -> Check:
    """From t = 0.62 to 0.71 the crack grows stably, so all work is stored or dissipated."""

    def gain(name: str) -> float:
        return float(np.diff(np.interp([0.62, 0.71], history["t"], history[name]))[0])

    return near(
        f"{label}: energy gained / work done", gain("total_energy"), gain("external_work"), 0.01
    )


def unloading(settings: Mapping[str, Any]) -> tuple[list[Check], np.ndarray]:
    """Crack a little, unload to nothing, and reload. Also returns the loads and reactions."""
    table = np.array([[0, 0], [14, 0.21], [19, 0], [24, 0.205]])
    loading = {
        "boundary.0.displacement": (table * [1, -1]).tolist(),
        "boundary.1.displacement": table.tolist(),
        "loading.step": 1,
        "loading.end": 24,
    }
    problem = at1xi.load_case("tearing", {**settings, **loading})
    steps = list(at1xi.solve(problem))
    curve = np.array([[np.interp(s.t, *table.T), s.reactions["top_right"]] for s in steps])
    cracked, cycle = steps[13], curve[13:]
    change = max(fd.errornorm(cracked.v, step.v) for step in steps[14:]) / fd.norm(cracked.v)
    secant = cycle[:, 0] * cycle[0, 1] / cycle[0, 0]
    departure = np.abs(cycle[:, 1] - secant).max() / cycle[0, 1]
    checks = [
        at_least("crack grown before unloading", cracked.crack_length, 0.05),
        at_most("relative change of v in the cycle", change, problem.solver.tolerance),
        at_most("departure of the reaction from one line", departure, 1e-4),
    ]
    return checks, curve


def verify(findings: Findings) -> None:
    checks, curve = unloading({})
    findings.judge("Unloading and reloading", checks)
    figure, (axes,) = panels(1, 1)
    axes.plot(*curve[:14].T, ".-", label="loading")
    axes.plot(*curve[13:19].T, "o-", label="unloading")
    axes.plot(*curve[18:].T, "x--", label="reloading")
    axes.set(xlabel="grip displacement", ylabel="reaction")
    axes.legend()
    findings.save("unloading", figure)
