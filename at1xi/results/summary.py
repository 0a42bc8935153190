"""summary.json: how a run stands, what it has found, and what it has cost."""

import platform
import resource
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from .. import __version__
from ..errors import At1xiError
from ..solver.progress import Progress
from ..support.hdf5 import FORMAT_VERSION
from ..support.parallel import Comm
from ..support.stopwatch import Stopwatch
from . import history, measured

_ERRORS = {
    "failed": "an error stopped the run",
    "not_converged": "a step did not converge",
    "overloaded": "the specimen was overloaded",
    "write_failed": "a result could not be written",
    "interrupted": "a signal stopped the run",
}


class Summary:
    """Collects what the history does not hold, also from earlier parts of a resumed run."""

    def __init__(self, comm: Comm, watch: Stopwatch) -> None:
        self._comm, self._watch = comm, watch
        self.warnings: list[str] = []
        self.measured: measured.Curve | None = None
        self.tips: list[dict[str, float]] | None = None
        """None until the first loaded step has been looked at."""
        self.tips_without_K: list[dict[str, Any]] = []
        self.wave_speeds: Mapping[str, float] = {}
        self.cells_by_rank: list[int] = []
        self.ended_by = ""
        self.choices: Sequence[str] = ()
        self.findings: Mapping[str, Any] = {}
        """Of a run under `accuracy`, once it has ended."""
        self._earlier_phases: Mapping[str, float] = {}
        self._megabytes: list[float] = []

    def carry_on(self, earlier: Mapping[str, Any]) -> None:
        """Take over from the summary of the run that is resumed."""
        self._earlier_phases = earlier.get("time_by_phase", {})
        self.tips, self.tips_without_K = earlier.get("tips", []), earlier.get("tips_without_K", [])
        self.warnings[:] = dict.fromkeys(earlier.get("warnings", []) + self.warnings)

    def measure_memory(self) -> None:
        """All ranks call this."""
        own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        self._megabytes = self._comm.allgather(own)

    def content(
        self, status: str, error: At1xiError | None, rows: Sequence[history.Row], done: Progress
    ) -> dict[str, Any]:
        content: dict[str, Any] = {"format_version": FORMAT_VERSION, "status": status}
        if error:
            content |= {"message": str(error), "ended_by": f"{_ERRORS[status]}: {error}"}
        elif self.ended_by:
            content["ended_by"] = self.ended_by
        content |= history.peaks(rows, done.force)
        content |= self.findings
        if self.choices:
            content["choices"] = list(self.choices)
        content |= {"remeshes": done.remeshes, "loose_pieces": done.loose_pieces}
        content["warnings"] = self.warnings
        if self.measured:
            content |= {"measured": self.measured, "measured_peak": measured.peak(self.measured)}
        if self.wave_speeds:
            content["wave_speeds"] = dict(self.wave_speeds)
        if self.tips is not None:
            content["tips"] = self.tips
        if self.tips_without_K:
            content["tips_without_K"] = self.tips_without_K
        return content | self._costs() | {"versions": _versions()}

    def _costs(self) -> dict[str, Any]:
        phases = self._watch.by_phase()
        for name, seconds in self._earlier_phases.items():
            phases[name] = phases.get(name, 0) + seconds
        return {
            "ranks": self._comm.size,
            "cells_by_rank": self.cells_by_rank,
            "peak_memory_mb": round(sum(self._megabytes)),
            "memory_mb_by_rank": list(map(round, self._megabytes)),
            "seconds": round(sum(phases.values()), 2),
            "time_by_phase": {name: round(seconds, 2) for name, seconds in phases.items()},
        }


def _versions() -> dict[str, str]:
    return {
        "at1xi": __version__,
        "firedrake": version("firedrake"),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "numpy": np.__version__,
        "python": platform.python_version(),
    }
