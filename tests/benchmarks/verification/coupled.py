"""Heat and bodies of revolution, against closed forms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

import at1xi
from at1xi import Boundary
from at1xi.results.report.figures import draw_field
from at1xi.results.report.raster import Raster

from ..harness import Case, in_parallel, run_all
from ..scoring import Check, Findings, at_least, at_most, near, panels

E, NU, EXPANSION = 200.0, 0.25, 1e-3
_HEATED = at1xi.Material(
    kinematics="plane_stress", youngs_modulus=E, poisson_ratio=NU, toughness=1e9,
    expansion=EXPANSION, conductivity=2, heat_capacity=2,
)  # fmt: skip
_HELD = [Boundary(["left", "right"], displacement_x=0)]


def _strip(size: float, edge: Boundary, t: float, h_min: float | None = None) -> at1xi.Problem:
    """A strip of a half-plane, at 10 degrees until its edge is cooled."""
    return at1xi.Problem(
        mesh=at1xi.Rectangle(size, 0.125, 1, structured=True),
        material=_HEATED,
        length=at1xi.Length(xi=0.01),
        heat=at1xi.Heat(10),
        boundaries=[*_HELD, edge],
        loading=at1xi.Loading(step=t / 4, end=t),
        adapt=at1xi.Adapt(h_min),
    )


def cooled_edge() -> list[Check]:
    def errors(size: float, h_min: float | None = None) -> np.ndarray:
        """The greatest of the temperature and of the stress, over their ranges."""
        *_, step = at1xi.solve(_strip(size, Boundary("bottom", temperature=0), 0.01, h_min))
        y = step.mesh.coordinates.dat.data_ro[:, 1]
        middle = y[step.mesh.coordinates.cell_node_map().values].mean(axis=1)
        assert step.temperature is not None
        off = step.temperature.dat.data_ro / 10 - special.erf(y / 0.2)
        stress = step.stress.dat.data_ro[:, 0, 0] / (10 * E * EXPANSION) - special.erfc(
            middle / 0.2
        )
        return np.array([np.abs(off).max(), np.abs(stress).max()])

    adaptive, rates = errors(0.125, 0.002), np.log2(errors(1 / 8) / errors(1 / 16))
    return [
        at_most("cooled edge: error of the temperature", adaptive[0], 0.01),
        at_most("cooled edge: error of the stress", adaptive[1], 0.01),
        at_least("cooled edge: rate of the temperature", rates[0], 1.7),
        at_least("cooled edge: rate of the stress", rates[1], 0.9),
    ]


def film() -> list[Check]:
    """The surface of a half-plane cools as exp(β²) erfc(β), with β = h √(κ t) / k."""
    edge = Boundary("bottom", film_coefficient=20, ambient_temperature=0)
    *_, step = at1xi.solve(_strip(1 / 64, edge, 0.01))
    assert step.temperature is not None
    surface = step.temperature.dat.data_ro[step.mesh.coordinates.dat.data_ro[:, 1] == 0].mean()
    return [near("convection: the surface's temperature", surface, 10 * special.erfcx(1), 0.01)]


def free_expansion() -> list[Check]:
    checks = []
    for kinematics in ("plane_stress", "axisymmetric", "3d"):
        problem = at1xi.Problem(
            mesh=at1xi.Box(0.5) if kinematics == "3d" else at1xi.Rectangle(0.25),
            material=replace(_HEATED, kinematics=kinematics),
            length=at1xi.Length(xi=0.1),
            heat=at1xi.Heat(0, "10*t"),
            loading=at1xi.Loading(times=[1, 2]),
            adapt=at1xi.Adapt(0.02),
        )
        *_, step = at1xi.solve(problem)
        stress = np.abs(step.stress.dat.data_ro).max() / (20 * E * EXPANSION)
        checks.append(at_most(f"free body, {kinematics}: stress / E β ΔT", stress, 1e-5))
    return checks


def quenches() -> list[Check]:
    """AT1 takes no damage while E β ΔT is below its strength."""
    least = {}
    for factor in (0.95, 1.05):
        material = replace(_HEATED, toughness=1e-3, strength=10 * E * EXPANSION / factor)
        problem = _strip(0.125, Boundary("bottom", temperature=0), 0.02, 0.004)
        least[factor] = min(
            s.v_min for s in at1xi.solve(replace(problem, material=material, length=at1xi.Length()))
        )
    return [
        at_least("a quench 5% milder: least v", least[0.95], 1),
        at_most("5% harder: least v", least[1.05], 0.999),
    ]


def thick_tube() -> list[Check]:
    problem = at1xi.Problem(
        mesh=at1xi.Polygon(0.04, [(1, 0), (2, 0), (2, 0.2), (1, 0.2)]),
        material=replace(_HEATED, kinematics="axisymmetric"),
        length=at1xi.Length(xi=0.1),
        boundaries=[Boundary([1, 3], displacement_y=0), Boundary(4, name="bore", pressure="t")],
        loading=at1xi.Loading(times=[1]),
    )
    (step,) = at1xi.solve(problem)
    lame = (1 + NU) * (1 - 2 * NU + 4) / (3 * E)
    return [near("thick tube: the bore's displacement", step.displacements["bore"][0], lame, 0.002)]


def _call(part: Callable[[], list[Check]]) -> list[Check]:
    return part()


def verify(findings: Findings) -> None:
    parts = [
        cooled_edge,
        film,
        free_expansion,
        quenches,
        thick_tube,
    ]
    findings.judge("Heat and revolution", [c for own in in_parallel(_call, parts) for c in own])


def cracks_at(run: at1xi.Run, depth: float) -> int:
    v = run.sample("v", (0, depth), (run.case["mesh"]["width"], depth), 4000)[1]
    return int(np.sum(np.diff((v < 0.3).astype(int)) == 1))


def verify_shock(findings: Findings) -> None:
    short = Case("thermal-shock", {"mesh.width": 0.004})
    uniform = {"mesh.size": 1.5e-5, "adapt.h_min": None}
    cases = {
        "shock-uniform": short.changed(uniform),
        "shock-adaptive": short,
    }
    fine, ours = run_all(cases, findings.folder).values()
    checks = [
        near(f"cracks at a depth of {depth:g}", cracks_at(ours, depth), cracks_at(fine, depth), 0.2)
        for depth in (5e-5, 3e-4)
    ]
    checks.append(
        at_most("deep cracks / shallow ones", cracks_at(ours, 3e-4) / cracks_at(ours, 5e-5), 0.5)
    )
    findings.judge("Thermal shock: adaptive against uniformly fine", checks)
    figure, plots = panels(2, 1, height=2.1)
    for axes, run, name in zip(plots, (ours, fine), ("adaptive", "uniformly fine"), strict=True):
        arrays = run.arrays()
        draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], 900))
        axes.set(title=f"{name}, {run.summary['max_vertices']:,} vertices", xticks=[], yticks=[])
    findings.save("thermal-shock", figure)
