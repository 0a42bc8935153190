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
from ...support.parallel import Comm, OnRoot, from_root, on_root
from ...support.stopwatch import Stopwatch
from ..state.fields import is_in_cells
from ..state.state import State
from ..sweeps.subproblems import Subproblems
from .adaptivity import Findings, adapted_mesh, sizing_of
from .resolution import ResolutionCheck
from .stress_check import StressCheck


class Workspace:
    """Holds the state, its solvers and the checks of its mesh, and replaces them together.

    Callers must let go of those before a remesh, or two meshes' solvers live at once.
    """

    def __init__(
        self,
        problem: Problem,
        mesh: OnRoot[AdaptedMesh],
        conditions: OnRoot[list[Condition]],
        comm: Comm,
        watch: Stopwatch,
    ) -> None:
        self.problem, self.conditions, self.comm, self.watch = problem, conditions, comm, watch
        self.remeshes = 0
        self._install(mesh)

    def _install(self, mesh: OnRoot[AdaptedMesh]) -> None:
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

        def has_room() -> bool:
            return all(sizing_of(self.problem).has_room(cut, self.state.mesh.value) for cut in cuts)

        if self.resolution and not from_root(self.comm, has_room):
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
    ) -> OnRoot[AdaptedMesh]:
        state, gather = self.state, self.state.layout.gather
        carried = state.fields.carried
        whole = {name: gather(function) for name, function in carried.items()}
        found = gather(v_before), gather(state.fields.xi), self.stress.allowed_sizes(bulk, settled)

        def adapt() -> AdaptedMesh:
            in_cells = {n: whole[n].value for n in carried if is_in_cells(carried[n])}
            at_vertices = {n: whole[n].value for n in carried if n not in in_cells}
            filled = replace(state.mesh.value, vertex_data=at_vertices, cell_data=in_cells)
            before, xi, allowed = (array.value for array in found)
            findings = Findings(before, xi, allowed, expected)
            return adapted_mesh(self.problem, filled, findings, converged, settled)

        return on_root(self.comm, adapt)
