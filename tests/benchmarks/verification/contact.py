"""Fixtures and a slit's faces against closed forms, and the specimens that have no crack."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

import at1xi
from at1xi import Boundary, Fixture
from at1xi.results.report.figures import draw_field
from at1xi.results.report.raster import Raster

from ..harness import Case, in_parallel, run_all
from ..scoring import Check, Findings, at_least, at_most, near, panels

MODULUS, POISSON, RADIUS = 1000.0, 0.3, 5.0
_REDUCED = MODULUS / (1 - POISSON**2)
# The side of the block that stands for a half-space.
_SIDE = 20.0


def _unbreakable(kinematics: str) -> at1xi.Material:
    return at1xi.Material(
        kinematics=kinematics, youngs_modulus=MODULUS, poisson_ratio=POISSON, toughness=1e12
    )


def _indented(mesh: Any, kinematics: str, depth: float, h_min: float, **more: Any) -> at1xi.Step:
    (step,) = at1xi.solve(
        at1xi.Problem(
            mesh=mesh,
            material=_unbreakable(kinematics),
            length=at1xi.Length("fixed", xi=1),
            loading=at1xi.Loading(times=[depth]),
            adapt=at1xi.Adapt(h_min=h_min),
            **more,
        )
    )
    return step


def _half_width(step: at1xi.Step, middle: list[float], depth: float) -> float:
    """That of the vertices on the top that have sunk as far as the indenter's surface."""
    points, u = step.mesh.coordinates.dat.data_ro, step.u.dat.data_ro
    on_top = np.isclose(points[:, 1], _SIDE)
    out = np.linalg.norm(points[on_top] - middle, axis=1)
    gaps = RADIUS - np.sqrt(np.maximum(RADIUS**2 - out**2, 0)) - depth - u[on_top, 1]
    return float(out[gaps <= 0].max())


def hertz_cylinder() -> list[Check]:
    """The approach of a point below the axis is K. L. Johnson's (Contact Mechanics, 5.6)."""
    depth, below, top = 0.03, 2.0, [_SIDE, _SIDE]
    step = _indented(
        at1xi.Rectangle(2, 2 * _SIDE, _SIDE),
        "plane_strain",
        depth,
        0.002,
        boundaries=[Boundary("bottom", displacement_y=0)],
        fixtures=[Fixture("tip", "cylinder", (_SIDE, _SIDE + RADIUS), RADIUS, displacement_y="-t")],
        probes=[at1xi.Probe("below", (_SIDE, _SIDE - below))],
    )

    def half_width(force: float) -> float:
        return math.sqrt(4 * force * RADIUS / (math.pi * _REDUCED))

    def approach(force: float) -> float:
        shape = 2 * math.log(2 * below / half_width(force)) - POISSON / (1 - POISSON)
        return force / (math.pi * _REDUCED) * shape

    exact = brentq(lambda force: approach(force) - depth - step.probes["below"][1], 1e-6, 100)
    return [
        near("cylinder: force", -step.reactions["tip"][1], exact, 0.03),
        near("cylinder: half-width", _half_width(step, top, depth), half_width(exact), 0.03),
    ]


def hertz_sphere(kinematics: str = "axisymmetric") -> list[Check]:
    """In 3D it is a quarter."""
    is_solid, depth = kinematics == "3d", 0.005
    top, held = [0, _SIDE, 0][: 2 + is_solid], [Boundary("bottom", displacement_y=0)]
    if is_solid:
        held += [Boundary("left", displacement_x=0), Boundary("back", displacement_z=0)]
    centre = np.add(top, [0, RADIUS, 0][: len(top)]).tolist()
    step = _indented(
        at1xi.Box(4, _SIDE, _SIDE, _SIDE) if is_solid else at1xi.Rectangle(2, _SIDE, _SIDE),
        kinematics,
        depth,
        0.004 if is_solid else 0.002,
        boundaries=held,
        fixtures=[Fixture("tip", "sphere", centre, RADIUS, displacement_y="-t")],
    )
    force = -step.reactions["tip"][1] * (4 if is_solid else 1)
    label, exact = f"sphere, {kinematics}", 4 / 3 * _REDUCED * math.sqrt(RADIUS) * depth**1.5
    width = _half_width(step, top, depth)
    return [
        near(f"{label}: force", force, exact, 0.03),
        near(f"{label}: half-width", width, math.sqrt(RADIUS * depth), 0.03),
    ]


def stretched_then_pressed() -> list[Check]:
    """A unit square with a slit to its middle. Uncut, its stiffness is E."""
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(0.1, slits=[[(0, 0.5), (0.5, 0.5)]], precracked=False),
        material=_unbreakable("plane_stress"),
        length=at1xi.Length("fixed", xi=0.05),
        boundaries=[
            Boundary("bottom", displacement_y=0),
            Boundary(point=(1, 0), displacement_x=0),
            Boundary("top", displacement_y=[(0, 0), (1, 0.01), (2, -0.01)]),
        ],
        loading=at1xi.Loading(times=[1, 2]),
    )
    stretched, pressed = (abs(step.reactions["top"][1]) / 0.01 for step in at1xi.solve(problem))
    return [
        at_most("slit, stretched: stiffness / the uncut body's", stretched / MODULUS, 0.8),
        near("slit, then pressed: stiffness", pressed, MODULUS, 0.02),
    ]


def verify(findings: Findings) -> None:
    spheres = in_parallel(hertz_sphere, ["3d", "axisymmetric"])
    checks = [*hertz_cylinder(), *spheres[1], *spheres[0], *stretched_then_pressed()]
    findings.judge("Contact", checks)


def _where(run: at1xi.Run, step: int, below: float) -> np.ndarray:
    arrays = run.arrays(step)
    return np.asarray(arrays["points"][arrays["v"] < below])


def verify_uncracked(findings: Findings) -> None:
    """The dimensions and strengths are the bundled ones."""
    cases = {name: Case(name) for name in ("brazilian-disc", "four-point-bend")}
    disc, bar = run_all(cases, findings.folder).values()
    first_step = int(disc.history["step"][np.argmax(disc.history["v_min"] < 0.5)])
    first, last, crack = _where(disc, first_step, 0.5), _where(disc, -1, 0.1), _where(bar, -1, 0.1)
    of_beam_theory = 4 * 70 * 20 * 10**2 / (3 * 100)
    checks = [
        near("disc: peak force", disc.summary["peak_load"], math.pi * 50 * 25 * 5 / 2, 0.03),
        at_most(
            "the first crack's middle, from the centre / R", np.hypot(*first.mean(0)) / 25, 0.1
        ),
        at_most("the band's distance from the diameter / R", np.abs(last[:, 0]).max() / 25, 0.1),
        at_least("its length / D", np.ptp(last[:, 1]) / 50, 0.99),
        near("four-point bar: peak force", bar.summary["peak_load"], of_beam_theory, 0.02),
        at_most("its crack's |x| / an inner roller's", np.abs(crack[:, 0]).max() / 25, 1),
    ]
    findings.judge("Specimens without a crack", checks)
    figure, plots = panels(1, 2)
    for axes, step in zip(plots, (first_step, -1), strict=True):
        arrays = disc.arrays(step)
        draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], 560))
        axes.set_aspect("equal")
    findings.save("brazilian", figure)
