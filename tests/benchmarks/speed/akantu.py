"""Against Akantu's explicit solver, on one mesh and with the same time steps."""

import json
import shutil
from pathlib import Path

import gmsh
import numpy as np

import at1xi

from ..harness import CURVES_ONLY, Case, execute, own_environment
from ..scoring import at_least, equal, near
from .timing import Bench, Timed

# Its wheels end at Python 3.11.
_PYTHON, _PACKAGES = "python3.11", ("akantu==5.0.7.post1", "numpy<2")
_DRIVER = str(Path(__file__).with_name("akantu_driver.py"))
_XI, _FINE, _INTERVAL, _ROWS = 0.7, 0.3, 2e-6, 20


def _mesh(path: Path) -> None:
    """The branching plate with a notch 0.5 wide, and fine cells wherever its cracks could go."""
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    shapes, field = gmsh.model.occ, gmsh.model.mesh.field
    outline = [
        (0, 0),
        (100, 0),
        (100, 40),
        (0, 40),
        (0, 20.25),
        (50, 20.25),
        (50, 19.75),
        (0, 19.75),
    ]
    points = [shapes.addPoint(x, y, 0) for x, y in outline]
    lines = [shapes.addLine(a, b) for a, b in zip(points, np.roll(points, -1), strict=True)]
    face = shapes.addPlaneSurface([shapes.addCurveLoop(lines)])
    shapes.synchronize()
    for dimension, tag, name in ((1, lines[0], "bottom"), (1, lines[2], "top"), (2, face, "plate")):
        gmsh.model.addPhysicalGroup(dimension, [tag], name=name)
    box = {"XMin": 46, "XMax": 85, "YMin": 8, "YMax": 32, "VIn": _FINE, "VOut": 1, "Thickness": 5}
    field.setAsBackgroundMesh(field.add("Box", 1))
    for name, value in box.items():
        field.setNumber(1, name, value)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


def compare(bench: Bench) -> None:
    folder = bench.findings.folder.resolve()
    if not (base := shutil.which(_PYTHON)):
        raise SystemExit(f"Akantu needs {_PYTHON}, which is not on the PATH")
    python = own_environment(folder / "akantu", _PACKAGES, base)
    _mesh(mesh := folder / "plate.msh")
    settings = {
        "mesh": {"file": str(mesh), "precracked": False},
        "material.law": "AT2",
        "length": {"mode": "fixed", "xi": _XI},
        "dynamics.method": "explicit",
        "loading": {"step": _INTERVAL, "end": _ROWS * _INTERVAL},
        "adapt": {},
    }
    case = Case("branching-plate", settings | CURVES_ONLY)
    ours = bench.product("plate-at2", case, small=case.changed({"loading.end": 8 * _INTERVAL}))
    history = at1xi.open_run(folder / "plate-at2").history

    job = {"mesh": str(mesh), "E": 32000, "nu": 0.2, "density": 2.45e-9, "Gc": 0.003, "xi": _XI}
    job |= {"interval": _INTERVAL, "rows": _ROWS, "steps": int(history["iterations"][0])}
    mesh.with_suffix(".json").write_text(json.dumps(job))
    cost = execute(
        [python, "-P", _DRIVER, str(mesh.with_suffix(".json"))], mesh.with_suffix(".csv")
    )
    theirs = np.genfromtxt(mesh.with_suffix(".csv"), delimiter=",", names=True)
    steps = _ROWS * int(history["iterations"][0])
    bench.record("akantu", Timed(cost, {"sweeps": steps, "max_vertices": None}))
    bench.ratios(
        "Against Akantu", [at_least("its time / ours", cost.seconds / ours.cost.seconds, 5)]
    )
    answers = [equal("time steps", int(history["time_steps"][-1]), steps)]
    answers += [
        near(f"last {name}", history[name][-1], theirs[name][-1], 0.05)
        for name in ("kinetic_energy", "surface_energy")
    ]
    bench.findings.judge("The same answers", answers)
