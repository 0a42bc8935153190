"""The present mesh with all that lives on it, and its replacement by a better one."""

from collections.abc import Sequence
from dataclasses import replace

import firedrake as fd

from ...mesh.adapt.sizing import Corridor, Zone
from ...mesh.adapt.tips import beyond
from ...mesh.adapted import AdaptedMesh
from ...problem import Problem
from ...setup.conditions import Condition
from ...support import private
from ...support.parallel import Comm
from ...support.stopwatch import Stopwatch
from ..state.fields import as_arrays
from ..state.state import State
from ..sweeps.subproblems import Subproblems
from .adaptivity import Findings, adapted_mesh, sizing_of
from .momentum import with_momentum_of
from .resolution import ResolutionCheck
from .stress_check import StressCheck


class Workspace:
    """Holds the state, its solvers and the checks of its mesh, and replaces them together.

    Callers must let go of those before a remesh, or two meshes' solvers live at once.
    """

    def __init__(
        self,
        problem: Problem,
        mesh: AdaptedMesh,
        conditions: list[Condition],
        comm: Comm,
        watch: Stopwatch,
    ) -> None:
        self.problem, self.conditions, self.comm, self.watch = problem, conditions, comm, watch
        self.remeshes = 0
        self._install(mesh)

    def _install(self, mesh: AdaptedMesh) -> None:
        self.state = State(self.problem, mesh, self.conditions, self.comm, self.watch)
        self.solvers = Subproblems(self.state)
        self.resolution = ResolutionCheck(self.state) if self.problem.adapt.h_min else None
        self.stress = StressCheck(self.state, self.conditions)

    def resolves_stress(self, bulk: bool) -> bool:
        return self.resolution is None or self.stress.passes(bulk)

    def resolves_damage(self, converged: bool) -> bool:
        return self.resolution is None or self.resolution.passes(converged)

    def make_room(self, cuts: Sequence[Corridor]) -> None:
        """Remesh, unless the cells are fine enough for cracks along those."""
        if self.resolution is None:
            return
        if not all(sizing_of(self.problem).has_room(cut, self.state.mesh) for cut in cuts):
            expected = [beyond(cut) for cut in cuts]
            self.remesh(self.state.v, converged=False, settled=False, bulk=False, expected=expected)

    def remesh(
        self,
        v_before: fd.Function,
        converged: bool,
        settled: bool,
        bulk: bool,
        expected: Sequence[Zone] = (),
    ) -> None:
        """`v_before` is v when the step reached this mesh. See `StressCheck` for the flags."""
        with self.watch.phase("remeshing"):
            new = self._better_mesh(v_before, converged, settled, bulk, expected)
            del self.state, self.solvers, self.resolution, self.stress
            private.free_garbage(self.comm)
            self._install(new)
            self.remeshes += 1

    def _better_mesh(
        self,
        v_before: fd.Function,
        converged: bool,
        settled: bool,
        bulk: bool,
        expected: Sequence[Zone],
    ) -> AdaptedMesh:
        state, as_given = self.state, self.state.layout.as_given
        at_vertices, in_cells = as_arrays(state.fields.carried, state.layout)
        filled = replace(state.mesh, vertex_data=at_vertices, cell_data=in_cells)
        allowed = self.stress.allowed_sizes(bulk, settled)
        findings = Findings(as_given(v_before), as_given(state.fields.xi), allowed, expected)
        new = adapted_mesh(self.problem, filled, findings, converged, settled)
        return with_momentum_of(self.problem, filled, new) if self.problem.inertia else new
