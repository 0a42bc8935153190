"""Interfaces: a glued double cantilever, and a crack that meets a joint."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import at1xi

from ..harness import CURVES_ONLY, Case, in_parallel, run_all
from ..scoring import Findings, equal, near, panels
from . import surfing
from .standard_truth import critical_force

# Of the bundled cantilever.
_SIZE = {"h": 10.0, "a": 50.0, "L": 100.0, "B": 10.0}
_MODULUS, _POISSON, _BULK = 3000, 0.35, 0.35
# Base size, ξ and h_min.
_MESHES = {"coarse": (5, 0.1, 0.025), "fine": (1.5, 0.05, 0.008)}


def beam_formula(toughness: float) -> float:
    """G = 12 P² (a + 0.673 h)² / (E′ B² h³), of Foote and Buchwald (1985)."""
    h, a, B = _SIZE["h"], _SIZE["a"], _SIZE["B"]
    return B * math.sqrt(toughness * _MODULUS / (1 - _POISSON**2) * h**3 / 12) / (a + 0.673 * h)


def verify_glue(findings: Findings) -> None:
    cases: dict[str, Case] = {}
    parts: dict[str, float] = {}
    for part in (0.1, 0.5):
        glued = Case("glued-cantilever", CURVES_ONLY | {"interface.0.toughness": part * _BULK})
        cases[f"{part} of the bulk, no numerics"] = glued
        for name, (size, xi, h_min) in _MESHES.items():
            cases[f"{part} of the bulk, {name}"] = glued.changed(
                {"mesh.size": size, "length.xi": xi, "adapt.h_min": h_min, "mesh.precracked": True}
                | {"loading.crack_step": 0.5, "loading.end": 5, "loading.stop_below": 0.97}
            )
        parts |= {name: part for name in cases if name not in parts}
    checks = [
        near(f"{name}: peak", run.summary["peak_load"], beam_formula(parts[name] * _BULK), 0.03)
        for name, run in run_all(cases, findings.folder / "glue").items()
    ]
    sharp = critical_force("double-cantilever", _SIZE, _MODULUS, _POISSON, _BULK)
    checks.append(near("the formula, against a sharp crack", beam_formula(_BULK), sharp, 0.005))
    findings.judge("A glued double cantilever", checks)


class Surf(NamedTuple):
    """Along a joint of toughness 1. `phase` is atan(K_II / K_I), in degrees."""

    phase: float
    cells_per_xi: float = 4
    bulk: float = 10
    angle: float = 0
    travel: float = 0.3

    def problem(self) -> tuple[at1xi.Problem, np.ndarray, np.ndarray]:
        """No correction of the toughness is asked for."""
        plain = surfing.Surf(
            "I", self.cells_per_xi, self.angle, structured=False, travel=self.travel
        )
        problem, start, ahead = plain.problem()
        axes = np.array([ahead, [-ahead[1], ahead[0]]])

        def field(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
            along, across = axes @ (np.array([x, y]) - start[:, None])
            return np.asarray(axes.T @ _williams(along - t, across, math.radians(self.phase)))

        moved = at1xi.Boundary(
            problem.boundaries[0].on,
            displacement_x=lambda x, y, t: field(x, y, t)[0],
            displacement_y=lambda x, y, t: field(x, y, t)[1],
        )
        joint = at1xi.Interface(segment=[start - ahead, start + 2 * ahead], toughness=1)
        material = replace(problem.material, toughness=self.bulk)
        return (
            replace(problem, material=material, interfaces=[joint], boundaries=[moved]),
            start,
            ahead,
        )


def _williams(x: np.ndarray, y: np.ndarray, phase: float) -> np.ndarray:
    """u of a tip in plane strain, which releases as much as the plain surf's."""
    E, nu, angle = surfing.MODULUS, surfing.POISSON, np.arctan2(y, x)
    cos, sin, full, kappa = np.cos(angle / 2), np.sin(angle / 2), np.cos(angle), 3 - 4 * nu
    opening = np.array([cos * (kappa - full), sin * (kappa - full)])
    sliding = np.array([sin * (kappa + 2 + full), -cos * (kappa - 2 + full)])
    size = np.sqrt(surfing.IMPOSED * E / (1 - nu**2) * np.hypot(x, y) / (2 * np.pi)) * (1 + nu) / E
    return np.asarray(size * (math.cos(phase) * opening + math.sin(phase) * sliding))


def surfed_toughness(surf: Surf) -> float:
    return surfing.steady(surfing.rates_of(*surf.problem()))


def verify_surfing(findings: Findings) -> None:
    surfs = [Surf(phase, angle=11) for phase in (0, 25, 60, 90)]
    surfs += [Surf(0, cells, angle=23) for cells in (2, 3, 8)] + [Surf(0, bulk=2), Surf(20, bulk=2)]
    checks, coarse = [], []
    for surf, G in zip(surfs, in_parallel(surfed_toughness, surfs), strict=True):
        label = f"phase {surf.phase}°, h = ξ/{surf.cells_per_xi}, in {surf.bulk} Gc: G / Gc"
        if surf.cells_per_xi >= 4:
            checks.append(near(label, G, 1, 0.03))
        else:
            coarse.append((label, G))
    findings.judge("Surfing along a joint", checks)
    findings.show("On coarser cells, where a tip catches", ["Surf", "Measured"], coarse)


class Meeting(NamedTuple):
    """A mode I tip's field grows in a square of side 2, across whose middle the joint lies."""

    ratio: float
    xi: float

    def problem(self) -> at1xi.Problem:
        def field(axis: int) -> Any:
            def value(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
                return t * at1xi.exact.mode_i_displacement(x - 1, y - 1, 1.0, 1000.0, 0.3)[axis]

            return value

        return at1xi.Problem(
            mesh=at1xi.Rectangle(
                0.125, 2, 2, slits=[[[0, 1], [1 - 8 * self.xi, 1]]], precracked=True
            ),
            material=at1xi.Material(
                kinematics="plane_strain", youngs_modulus=1000, poisson_ratio=0.3, toughness=1
            ),
            length=at1xi.Length(xi=self.xi),
            interfaces=[at1xi.Interface(segment=[[1, 0.3], [1, 1.7]], toughness=self.ratio)],
            boundaries=[
                at1xi.Boundary(
                    ["bottom", "right", "top"],
                    displacement_x=field(0),
                    displacement_y=field(1),
                    phase_field=1,
                )
            ],
            loading=at1xi.Loading(times=[0.5, *np.arange(0.8, 2.5, 0.02)]),
            adapt=at1xi.Adapt(h_min=self.xi / 4, correct_toughness=True),
        )


class Outcome(NamedTuple):
    turns: bool
    points: np.ndarray
    cells: np.ndarray
    v: np.ndarray


def outcome(meeting: Meeting) -> Outcome:
    """Whether the crack first gets 12 ξ along the joint, or that far beyond it."""
    for step in at1xi.solve(meeting.problem()):
        points, v = step.mesh.coordinates.dat.data_ro, step.v.dat.data_ro
        x, y = (points[v < 0.1] - 1).T / meeting.xi
        along, beyond = np.abs(y[np.abs(x) < 3]).max(initial=0), x.max()
        if max(along, beyond) > 12:
            return Outcome(bool(along > beyond), points, step.v.cell_node_map().values, v)
    raise RuntimeError(f"the crack never left the joint in {meeting}")


def threshold(xi: float) -> dict[float, Outcome]:
    """By bisection of the ratio's logarithm, to 5%."""
    found = {ratio: outcome(Meeting(ratio, xi)) for ratio in (0.1, 0.6)}
    low, high = 0.1, 0.6
    while high > 1.06 * low:
        middle = round(math.sqrt(low * high), 3)
        found[middle] = outcome(Meeting(middle, xi))
        low, high = (middle, high) if found[middle].turns else (low, middle)
    return found


def verify_deflection(findings: Findings) -> None:
    lengths = (0.02, 0.01)
    found = dict(zip(lengths, in_parallel(threshold, lengths), strict=True))
    checks, rows = [], []
    for xi, own in found.items():
        checks.append(equal(f"ξ = {xi}: turns into a joint of 0.1 Gc", own[0.1].turns, True))
        checks.append(equal(f"ξ = {xi}: crosses one of 0.6 Gc", not own[0.6].turns, True))
        turning = max(ratio for ratio in own if own[ratio].turns)
        rows.append((xi, turning, min(ratio for ratio in own if not own[ratio].turns)))
    findings.judge("A crack that meets a joint at a right angle", checks)
    findings.show("He and Hutchinson's threshold is 0.26", ["ξ", "Turns at", "Crosses at"], rows)
    figure, plots = panels(1, 4)
    for axes, ratio in zip(plots, (0.1, *rows[0][1:], 0.6), strict=True):
        own_run = found[lengths[0]][ratio]
        axes.tripcolor(*own_run.points.T, own_run.cells, own_run.v, cmap="gray", vmin=0)
        axes.plot([0, 1 - 8 * lengths[0]], [1, 1], "r", [1, 1], [0.3, 1.7], "C0:")
        axes.set(title=f"joint / bulk = {ratio}", aspect="equal", xlim=(0.5, 1.5), ylim=(0.5, 1.5))
    findings.save("deflection", figure)
