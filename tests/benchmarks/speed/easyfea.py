"""Against EasyFEA, on the same fixed meshes and loads. It gets an environment of its own."""

import json
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np

import at1xi

from ..harness import Case, execute, own_environment
from ..scoring import at_least, at_most, near
from .timing import Bench, Timed

_PACKAGES = ("easyfea==7.1.0", "pypardiso")
_DRIVER = str(Path(__file__).with_name("easyfea_driver.py"))
# EasyFEA ends a step when the damage changes by less than this. Our own test is stricter.
_THEIR_TOLERANCE = 1e-3


class Specimen(NamedTuple):
    """The notched unit square, with cells of `fine` within `band` of the ligament."""

    depth: float
    xi: float
    fine: float
    band: float
    loads: list[float]

    def mesh(self, path: Path) -> None:
        gmsh.initialize(interruptible=False)
        gmsh.option.setNumber("General.Verbosity", 1)
        shapes, field = gmsh.model.occ, gmsh.model.mesh.field
        outline = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0.501), (0.5, 0.5), (0, 0.499)]
        points = [shapes.addPoint(x, y, 0) for x, y in outline]
        lines = [shapes.addLine(a, b) for a, b in zip(points, np.roll(points, -1), strict=True)]
        face = shapes.addPlaneSurface([shapes.addCurveLoop(lines)])
        if self.depth:
            shapes.extrude([(2, face)], 0, 0, self.depth)
        shapes.synchronize()
        box = {"XMin": 0.5 - self.band, "XMax": 1, "YMin": 0.5 - self.band, "YMax": 0.5 + self.band}
        box |= {"ZMin": -1, "ZMax": 1, "VIn": self.fine, "VOut": 0.05, "Thickness": 0.1}
        field.setAsBackgroundMesh(field.add("Box", 1))
        for name, value in box.items():
            field.setNumber(1, name, value)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.generate(3 if self.depth else 2)
        gmsh.write(str(path))
        gmsh.finalize()

    def case(self, mesh: Path, loads: list[float]) -> Case:
        def level(y: float) -> list[list[float]]:
            return [[0, y, 0], [1, y, self.depth]] if self.depth else [[0, y], [1, y]]

        settings = {
            "mesh": {"file": str(mesh)},
            "material.kinematics": "3d" if self.depth else "plane_strain",
            "length": {"mode": "fixed", "xi": self.xi},
            "boundary": [
                {"name": "bottom", "box": level(0), "displacement": 0},
                {"name": "top", "box": level(1), "displacement_y": "t"},
            ],
            "loading": {"times": loads, "stop_when_broken": False},
            "adapt": {},
            "output": {"fields_every": 50, "figures": False},
        }
        return Case("notched-tension", settings)


def _steps(*spans: tuple[float, int]) -> list[float]:
    return np.cumsum([step for step, count in spans for _ in range(count)]).round(9).tolist()


_SPECIMENS = {
    "2d": Specimen(0, 0.015, 0.003, 0.025, _steps((1e-4, 50), (1e-5, 100))),
    "3d": Specimen(0.1, 0.04, 0.0095, 0.06, _steps((1e-3, 4), (2e-4, 6), (1e-4, 10))),
}


def _theirs(bench: Bench, name: str, specimen: Specimen, mesh: Path) -> Timed:
    job = {"mesh": str(mesh), "E": 210, "nu": 0.3, "Gc": 0.0027, "xi": specimen.xi}
    job["tolerance"] = _THEIR_TOLERANCE
    command = [
        own_environment(mesh.parent / "easyfea", _PACKAGES),
        "-P",
        _DRIVER,
        str(mesh.with_suffix(".json")),
    ]
    for loads in (specimen.loads[:1], specimen.loads):  # The first fills its caches.
        mesh.with_suffix(".json").write_text(json.dumps(job | {"loads": loads}))
        cost = execute(command, mesh.with_suffix(".csv"))
    rows = np.genfromtxt(mesh.with_suffix(".csv"), delimiter=",", names=True)
    summary = {"peak_reaction": rows["force"].max(), "sweeps": int(rows["sweeps"].sum())}
    bench.record(name, Timed(cost, summary | {"max_vertices": None}))
    return bench.timed[name]


def compare(bench: Bench) -> None:
    speed, answers = [], []
    for name, specimen in _SPECIMENS.items():
        mesh = (bench.findings.folder / f"notched-{name}.msh").resolve()
        specimen.mesh(mesh)
        specimen.case(mesh, specimen.loads[:2]).cost(bench.findings.folder / "warm-up")
        ours = bench.product(f"notched-{name}", specimen.case(mesh, specimen.loads))
        theirs = _theirs(bench, f"easyfea-{name}", specimen, mesh)
        gain = theirs.cost.seconds / ours.cost.seconds
        speed.append(at_least(f"{name}: its time / ours", gain, 30 if specimen.depth else 10))
        peaks = (timed.summary["peak_reaction"] for timed in (ours, theirs))
        answers.append(near(f"{name}: peak force", next(peaks), next(peaks), 0.02))
        forces = at1xi.open_run(bench.findings.folder / f"notched-{name}").history["reaction_top_y"]
        answers.append(at_most(f"{name}: last force / peak", forces[-1] / forces.max(), 0.1))
        if specimen.depth:
            answers.append(at_least("3d: unknowns in u", 3 * ours.summary["max_vertices"], 30_000))
    bench.ratios("Against EasyFEA", speed)
    bench.findings.judge("The same answers", answers)
