"""Phase-field fracture with an optimised regularisation length, on Firedrake.

The names below, `at1xi.exact` and `at1xi.keys` are the public interface. Each is imported on first
use, so that describing a problem does not wait for Firedrake.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Firedrake wants one thread a rank, and the libraries read this as they load.
if "numpy" in sys.modules and not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & set(os.environ):
    import threadpoolctl

    threadpoolctl.threadpool_limits(1)  # For those that are loaded already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# CHOLMOD asks for four threads regardless, which halves its speed on a busy node.
os.environ.setdefault("OMP_THREAD_LIMIT", os.environ["OMP_NUM_THREADS"])

_EXPORTS = {
    "problem.read": ["load_case"],
    "errors": [
        "At1xiError", "At1xiWarning", "ConvergenceError", "InputError", "Interrupted",
        "OutputError", "OverloadError",
    ],
    "model.elasticity": ["Elasticity"],
    "model.laws": ["AT1", "AT2", "DamageLaw"],
    "problem.length": ["calibrate"],
    "problem": [
        "Adapt", "Boundary", "Crack", "Field", "Fixture", "Interface", "Length", "Loading",
        "Material", "Measured", "Output", "Physics", "Probe", "Problem", "Region", "Solver",
        "Units",
    ],
    "physics": ["Dynamics", "Fatigue", "Heat"],
    "model.coupling": ["Coupling"],
    "solver.state.body": ["Body"],
    "results.measures": ["energy_release_rate"],
    "results.reader": ["Run", "open_run"],
    "results.report.page": ["report"],
    "studies.converge": ["converge"],
    "studies.run": ["run"],
    "studies.sweep": ["sweep"],
    "studies.fitting.fit": ["fit"],
    "studies.check": ["check"],
    "solver.steps.simulation": ["solve"],
    "solver.step": ["Step"],
    "problem.specimen": [
        "Box", "Disc", "MeshFile", "NetgenGeometry", "Polygon", "Rectangle", "SlitSquare",
    ],
}  # fmt: skip
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["exact", "keys", *_MODULE_OF]

if TYPE_CHECKING:
    from . import exact as exact
    from . import keys as keys
    from .errors import At1xiError as At1xiError
    from .errors import At1xiWarning as At1xiWarning
    from .errors import ConvergenceError as ConvergenceError
    from .errors import InputError as InputError
    from .errors import Interrupted as Interrupted
    from .errors import OutputError as OutputError
    from .errors import OverloadError as OverloadError
    from .model.coupling import Coupling as Coupling
    from .model.elasticity import Elasticity as Elasticity
    from .model.laws import AT1 as AT1
    from .model.laws import AT2 as AT2
    from .model.laws import DamageLaw as DamageLaw
    from .physics import Dynamics as Dynamics
    from .physics import Fatigue as Fatigue
    from .physics import Heat as Heat
    from .problem import Adapt as Adapt
    from .problem import Boundary as Boundary
    from .problem import Crack as Crack
    from .problem import Field as Field
    from .problem import Fixture as Fixture
    from .problem import Interface as Interface
    from .problem import Length as Length
    from .problem import Loading as Loading
    from .problem import Material as Material
    from .problem import Measured as Measured
    from .problem import Output as Output
    from .problem import Physics as Physics
    from .problem import Probe as Probe
    from .problem import Problem as Problem
    from .problem import Region as Region
    from .problem import Solver as Solver
    from .problem import Units as Units
    from .problem.length import calibrate as calibrate
    from .problem.read import load_case as load_case
    from .problem.specimen import Box as Box
    from .problem.specimen import Disc as Disc
    from .problem.specimen import MeshFile as MeshFile
    from .problem.specimen import NetgenGeometry as NetgenGeometry
    from .problem.specimen import Polygon as Polygon
    from .problem.specimen import Rectangle as Rectangle
    from .problem.specimen import SlitSquare as SlitSquare
    from .results.measures import energy_release_rate as energy_release_rate
    from .results.reader import Run as Run
    from .results.reader import open_run as open_run
    from .results.report.page import report as report
    from .solver.state.body import Body as Body
    from .solver.step import Step as Step
    from .solver.steps.simulation import solve as solve
    from .studies.check import check as check
    from .studies.converge import converge as converge
    from .studies.fitting.fit import fit as fit
    from .studies.run import run as run
    from .studies.sweep import sweep as sweep


def __getattr__(name: str) -> Any:
    if name in ("exact", "keys"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'at1xi' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
