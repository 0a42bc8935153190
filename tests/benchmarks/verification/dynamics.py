"""Waves and running cracks, against closed forms, another code and the published patterns."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.problem.inertia import BROKEN
from at1xi.results.report.figures import draw_field
from at1xi.results.report.raster import Raster
from at1xi.results.tip_speeds import Tip, tips_of

from .. import references
from ..harness import Case, run_all
from ..scoring import Check, Findings, at_least, at_most, equal, near, panels
from .laboratory import written

METHODS = ("explicit", "implicit")


def within(what: str, measured: float, low: float, high: float) -> Check:
    return Check(what, measured, f"{low:g} to {high:g}", bool(low <= measured <= high))


def imbalance(run: at1xi.Run) -> float:
    """The most by which the history's energies miss its work, of the most that is at play."""
    history = run.history
    moving = history["strain_energy"] + history["kinetic_energy"]
    energy = history["total_energy"] + history["kinetic_energy"]
    at_play = moving[0] + (energy - energy[0]).max()
    return float(np.ptp(energy - history["external_work"]) / at_play)


def tips(run: at1xi.Run) -> list[Tip]:
    return tips_of(run.arrays(), run.crack_paths())


def draw_crack(axes: Any, run: at1xi.Run, title: str) -> None:
    arrays = run.arrays()
    draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], 700))
    axes.child_axes[0].remove()  # The colour bar.
    axes.set(title=title, aspect="equal")


def bar(cells: int, end: float, step: float) -> dict[str, Any]:
    """L = E = ρ = 1 and ν = 0. It is held at x = 0, and a unit stress is put on x = 1 at t = 0."""
    elastic = {"kinematics": "plane_stress", "youngs_modulus": 1, "poisson_ratio": 0}
    return {
        "mesh": {"shape": "rectangle", "height": 8 / cells, "size": 1 / cells},
        "material": elastic | {"density": 1, "toughness": 1e3},
        "length": {"xi": 2 / cells},
        "dynamics": {},
        "boundary": [{"on": "left", "displacement_x": 0}, {"on": "right", "traction_x": 1}],
        "loading": {"step": step, "end": end},
    }


def bar_checks(method: str, history: dict[str, np.ndarray], area: float) -> list[Check]:
    """The loaded end moves at σ c / E, and back. The held one feels 2σ from t = 1 to 3."""
    t, stress = history["t"], -history["reaction_left_x"] / area
    miss = np.abs(history["displacement_right_x"] - (2 - np.abs(t - 2))).max() / 2
    return [
        at_most(f"{method}: the loaded end's greatest error, of its travel", miss, 0.02),
        at_most(f"{method}: held end before the wave, in σ", np.abs(stress[t < 0.85]).max(), 0.02),
        near(f"{method}: held end's mean under the wave", stress[abs(t - 2) < 0.8].mean(), 2, 0.02),
    ]


def verify_waves(findings: Findings) -> None:
    folder = findings.folder
    short, long = (
        written(bar(*own), folder / f"bar-{own[1]}.toml")
        for own in ((200, 4, 0.01), (50, 100, 0.25))
    )
    cases = {f"bar-{m}": short.changed({"dynamics.method": m}) for m in METHODS}
    cases |= {f"transits-{m}": long.changed({"dynamics.method": m}) for m in METHODS}
    runs, checks = run_all(cases, folder), []
    figure, (moved, held) = panels(1, 2)
    for method in METHODS:
        history = runs[f"bar-{method}"].history
        checks += bar_checks(method, history, area=8 / 200)
        drift = imbalance(runs[f"transits-{method}"])
        checks.append(at_most(f"{method}: energy's drift in 100 transits", drift, 0.005))
        moved.plot(history["t"], history["displacement_right_x"], label=method)
        held.plot(history["t"], -history["reaction_left_x"] * 200 / 8, label=method)
    moved.plot([0, 2, 4], [0, 2, 0], "k:", label="exact")
    held.plot([0, 1, 1, 3, 3, 4], [0, 0, 2, 2, 0, 0], "k:")
    moved.set(xlabel="c t / L", ylabel="displacement of the loaded end")
    held.set(xlabel="c t / L", ylabel="stress at the held end")
    moved.legend()
    findings.save("waves", figure)
    findings.judge("A suddenly loaded bar", checks)


def kostrov(xi: float, cells_per_xi: float) -> dict[str, Any]:
    """μ = ρ = Gc = 1, and a slit body's halves start so fast that t₀ = 1. The tip is at (1, 1)."""
    return {
        "mesh": {
            "shape": "slit_square",
            "side": 2,
            "slit_from": "left",
            "size": 0.04,
            "precracked": True,
        },
        "material": {"shear_modulus": 1, "density": 1, "toughness": 1},
        "length": {"xi": xi},
        "dynamics": {"initial_velocity": "sqrt(pi/4)*sign(y - 1)"},
        "loading": {"times": [0.01, 1.5, 1.7]},
        "adapt": {"h_min": xi / cells_per_xi, "correct_toughness": True},
    }


def kostrov_growth(s: float) -> float:
    return s - 1 - 2 * math.atan(s) + math.pi / 2


def growth(run: at1xi.Run, step: int) -> float:
    """To the end of the crack's band, where v is 1/2. Its core ends about 3/4 ξ before that."""
    arrays = run.arrays(step)
    return float(arrays["points"][arrays["v"] < 0.5, 0].max() - 1)


def verify_kostrov(findings: Findings) -> None:
    case = written(kostrov(0.01, 4), findings.folder / "kostrov.toml").changed(
        {"output.fields_every": 1}
    )
    runs = run_all(
        {f"kostrov-{m}": case.changed({"dynamics.method": m}) for m in METHODS}, findings.folder
    )
    figure, plots = panels(1, 2)
    checks = []
    for axes, (name, run) in zip(plots, runs.items(), strict=True):
        checks += [
            near(f"{name}: growth at {s} t₀", growth(run, step), kostrov_growth(s), 0.15)
            for step, s in ((2, 1.5), (3, 1.7))
        ]
        lengths = run.history["crack_length"][1:] - run.history["crack_length"][0]
        checks += [
            near(f"{name}: crack_length at {s} t₀, against another code", ours, theirs, 0.05)
            for ours, (s, theirs) in zip(lengths, references.KOSTROV.items(), strict=True)
        ]
        checks.append(at_most(f"{name}: energy out of balance", imbalance(run), 0.03))
        draw_crack(axes, run, name)
        axes.set(xlim=(0.9, 1.3), ylim=(0.85, 1.15))
    findings.save("kostrov", figure)
    findings.judge("Kostrov's crack", checks)


def forks(run: at1xi.Run, middle: float, apart: float) -> float:
    """When the crack forked, into branches that come so far `apart`; NaN if it has none.

    They must lie on both sides of y = `middle`.
    """
    arrays = run.arrays()
    is_broken = arrays["v"] < BROKEN
    (x, y), times = arrays["points"][is_broken].T, arrays["time_intact"][is_broken]
    slices = np.floor(x / np.median(arrays["xi"]))
    first = math.nan
    for own in (slices == number for number in np.unique(slices)):
        gap = np.diff(np.sort(y[own]), prepend=y[own].min()).max()
        if gap < np.median(arrays["xi"]):
            first = math.nan
        elif math.isnan(first):
            first = float(times[own].min())
        if gap > apart and y[own].min() < middle < y[own].max():
            return first
    return math.nan


def _early_energies(name: str, history: dict[str, np.ndarray]) -> list[Check]:
    """PhAST's first kinetic energy is 6% below that of the plane wave, which takes its place.

    That wave has ρ V² / 2 over the struck edge's 24.875, to the depth c (t − 2/3 µs).
    """
    times, strain, kinetic = np.transpose(references.KALTHOFF)
    speed = math.sqrt(190000 * 0.7 / (1.3 * 0.4) / 8e-9)
    plane_wave = 8e-9 * 16500**2 / 2 * 24.875 * speed * (times[0] - 2e-6 / 3)

    def worst(what: str, ours: np.ndarray, theirs: np.ndarray) -> Check:
        at = np.abs(ours / theirs - 1).argmax()
        return near(f"{name}: {what}, at its worst", ours[at], theirs[at], 0.03)

    ours = history["kinetic_energy"]
    return [
        worst("strain energy", history["strain_energy"], strain),
        worst("kinetic energy from 10 µs", ours[1:], kinetic[1:]),
        near(f"{name}: at 5 µs, where PhAST has {kinetic[0]:g}", ours[0], plane_wave, 0.03),
    ]


def verify_impact(findings: Findings) -> None:
    theirs = np.array(references.KALTHOFF)
    early = {"loading.times": theirs[:, 0].tolist(), "output.figures": False}
    as_theirs = {
        "material.law": "AT2",
        "length.xi": 0.195,
        "length.mode": "fixed",
        "adapt.h_min": 0.07,
    }
    cases = {
        "kalthoff": Case("kalthoff"),
        "branching-plate": Case("branching-plate"),
        "kalthoff-early": Case("kalthoff", early),
        "kalthoff-at2": Case("kalthoff", early | as_theirs),
    }
    runs = run_all(cases, findings.folder)
    checks = []
    for name in ("kalthoff-early", "kalthoff-at2"):
        checks += _early_energies(name, runs[name].history)
    path = runs["kalthoff"].crack_paths()[0] - [50, 25]
    lengths = np.linalg.norm(path, axis=1)
    for words, point in (
        ("20 mm", path[np.abs(lengths - 20).argmin()]),
        ("all", path[lengths.argmax()]),
    ):
        checks.append(
            within(f"kalthoff: angle over {words}", math.degrees(math.atan2(*point[::-1])), 63, 73)
        )

    plate = runs["branching-plate"]
    checks.append(within("plate: branches at, in µs", 1e6 * forks(plate, 20, apart=10), 28, 40))
    figure, plots = panels(2, 2, height=3.2)
    for name, picture, speeds in zip(list(runs)[:2], plots[:2], plots[2:], strict=True):
        run, rayleigh = runs[name], runs[name].summary["wave_speeds"]["rayleigh"]
        draw_crack(picture, run, name)
        for tip in tips(run):
            speeds.plot(1e6 * tip.times, tip.speeds / rayleigh)
        speeds.set(xlabel="t (µs)", ylabel="tip's speed / Rayleigh's", ylim=(0, 1))
        checks.append(at_most(f"{name}: energy out of balance", imbalance(run), 0.03))
        lost = np.abs(run.history["energy_error"]).max() / np.ptp(run.history["surface_energy"])
        checks.append(at_most(f"{name}: the same, of the dissipated energy", lost, 0.03))
    fastest = (
        max(tip.speeds.max() for tip in tips(plate)) / plate.summary["wave_speeds"]["rayleigh"]
    )
    checks.append(at_most("plate: fastest tip / Rayleigh's speed", fastest, 0.7))
    findings.save("dynamics", figure)
    findings.judge("Kalthoff's plate and the branching plate", checks)


def _strip(stretch: float, folder: Path) -> Case:
    """That of Bleyer, Roux-Langlois and Molinari (Int. J. Fract. 204, 2017)."""
    elastic = {"kinematics": "plane_stress", "youngs_modulus": 3090, "poisson_ratio": 0.35}
    table = {
        "mesh": {
            "shape": "rectangle",
            "width": 32,
            "height": 16,
            "size": 0.4,
            "slits": [[[0, 8], [4, 8]]],
            "precracked": True,
        },
        "material": elastic | {"density": 1.18e-9, "toughness": 0.3, "split": "volumetric"},
        "length": {"xi": 0.1},
        "dynamics": {"start": "equilibrium"},
        "boundary": [
            {"on": "top", "displacement_y": stretch},
            {"on": "bottom", "displacement_y": -stretch},
        ],
        "loading": {"step": 2e-6, "end": 50e-6},
        "adapt": {"h_min": 0.025},
    }
    return written(table, folder / f"strip-{stretch}.toml")


def verify_strip(findings: Findings) -> None:
    runs = run_all(
        {f"strip-{u}": _strip(u / 1000, findings.folder) for u in (35, 45)}, findings.folder
    )
    figure, plots = panels(1, 2, height=2.8)
    checks = []
    for axes, (name, run), count in zip(plots, runs.items(), (1, 2), strict=True):
        draw_crack(axes, run, name)
        branches = 1 if math.isnan(forks(run, 8, apart=2)) else 2
        checks.append(equal(f"{name}: cracks side by side", branches, count))
        checks.append(
            at_least(f"{name}: how far it has come", np.vstack(run.crack_paths())[:, 0].max(), 16)
        )
        checks.append(at_most(f"{name}: energy out of balance", imbalance(run), 0.03))
    findings.save("strip", figure)
    findings.judge("Bleyer's strip", checks)


def pulled_square(xi: float) -> dict[str, Any]:
    """A notched unit square with E = Gc = 1, which breaks at about t = 1."""
    elastic = {"kinematics": "plane_strain", "youngs_modulus": 1, "poisson_ratio": 0.3}
    return {
        "mesh": {"shape": "slit_square", "slit_from": "left", "size": 0.05, "precracked": True},
        "material": elastic | {"toughness": 1},
        "length": {"xi": xi},
        "boundary": [{"on": "bottom", "displacement": 0}, {"on": "top", "displacement_y": "1.4*t"}],
        "loading": {"step": 0.004, "end": 1.5, "stop_below": 0.8},
        "adapt": {"h_min": xi / 4},
    }


def verify_slow(findings: Findings) -> None:
    static = written(pulled_square(0.04), findings.folder / "slow.toml")
    cases = {"slow-static": static}
    # A wave crosses it 300 times before it breaks, and for the last a million times.
    for name, density in (
        ("explicit", 1e-5),
        ("implicit", 1e-5),
        ("chosen", 1e-5),
        ("creeping", 1e-12),
    ):
        method = {"method": "implicit" if name == "creeping" else name} if name != "chosen" else {}
        cases[f"slow-{name}"] = static.changed({"material.density": density, "dynamics": method})
    runs = run_all(cases, findings.folder)
    peak = runs.pop("slow-static").summary["peak_load"]
    checks = [
        near(f"{name}: peak force", run.summary["peak_load"], peak, 0.01)
        for name, run in runs.items()
    ]
    checks += [
        at_most(f"{name}: energy out of balance", imbalance(run), 0.03)
        for name, run in runs.items()
    ]
    findings.judge("A slow load, against the static run", checks)
