"""The tearing benchmark against the sharp crack of Griffith's theory, as ξ is halved twice."""

import numpy as np

import at1xi
from at1xi import exact

from .. import references
from ..harness import CURVES_ONLY, Case, run_all
from ..references import LOAD_RATE, MU, TOUGHNESS
from ..scoring import Check, Findings, closer, near, panels
from . import energy


def convergence(labels: list[str], peaks: list[float], dissipated: list[float]) -> list[Check]:
    onset = exact.tearing_critical_load(0.5, MU, TOUGHNESS)
    series = (
        ("peak reaction", peaks, exact.tearing_response(onset, MU, TOUGHNESS).reaction),
        ("dissipated energy", dissipated, TOUGHNESS / 2),
    )
    return [
        closer(f"{labels[i]}: {name}", values[i], values[i - 1], value)
        for name, values, value in series
        for i in range(1, len(values))
    ]


def verify(findings: Findings) -> None:
    # Longest first, so that the cores stay busy.
    cases = {
        f"griffith-{n}": Case(
            "tearing", {"length.alpha": 7900 * (n // 1024) ** 2, "adapt.h_min": 1 / n} | CURVES_ONLY
        )
        for n in (4096, 2048, 1024)
    }
    runs = list(run_all(cases, findings.folder).values())[::-1]
    labels = [f"ξ∞ = {run.history['xi_max'][0]:.4f}" for run in runs]
    peaks, dissipated, times = (
        [run.summary[name] for run in runs]
        for name in ("peak_reaction", "final_surface_energy", "final_t")
    )
    failure = exact.tearing_failure_load(MU, TOUGHNESS)
    findings.judge(
        "Tearing against Griffith's theory",
        [
            *convergence(labels, peaks, dissipated),
            near(f"{labels[2]}: failure load", LOAD_RATE * times[2], failure, 0.03),
        ],
    )
    findings.judge(
        "Tearing against the independent solver",
        references.against_local(labels[0], runs[0].summary)
        + references.against(labels[2], runs[2].summary, references.LOCAL_NARROW, 0.025),
    )
    findings.judge(
        "Energy balance during stable growth",
        [energy.balance(label, run.history) for label, run in zip(labels, runs, strict=True)],
    )
    _plot(findings, dict(zip(labels, runs, strict=True)))


def _plot(findings: Findings, runs: dict[str, at1xi.Run]) -> None:
    figure, (reaction, length, work) = panels(1, 3)
    loads = np.linspace(0, 0.235, 400)
    sharp = np.array([exact.tearing_response(load, MU, TOUGHNESS) for load in loads])
    length.plot(loads, sharp[:, 0], "k", label="Griffith")
    reaction.plot(loads, sharp[:, 1], "k", label="Griffith")
    for label, run in runs.items():
        history, load = run.history, LOAD_RATE * run.history["t"]
        reaction.plot(load, history["reaction_top_right"], ".-", label=label)
        length.plot(load, 0.5 + history["crack_length"], ".-", label=label)
        (line,) = work.plot(load, history["external_work"], label=f"work, {label}")
        work.plot(load, history["total_energy"], ".", color=line.get_color())
    names = ("reaction", "crack length", "external work (lines), total energy (dots)")
    for axes, name in zip((reaction, length, work), names, strict=True):
        axes.set(xlabel="grip displacement", ylabel=name, xlim=(0.12, 0.235))
        axes.legend()
    findings.save("griffith", figure)
