"""The present mesh with all that lives on it, and its replacement by a better one."""

from dataclasses import replace

import firedrake as fd

from ..mesh.adapted import AdaptedMesh
from ..problem import Problem
from ..setup.conditions import Condition
from ..support import private
from ..support.parallel import Comm, OnRoot, on_root
from ..support.stopwatch import Stopwatch
from .adaptivity import ResolutionCheck, adapted_mesh
from .discretisation import Discretisation
from .stress_check import StressCheck


class Workspace:
    """Callers must let go of `state` before a remesh, or two meshes' solvers live at once."""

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
        self.state = Discretisation(self.problem, mesh, self.conditions, self.comm, self.watch)
        self.resolution = ResolutionCheck(self.state) if self.problem.adapt.h_min else None
        self.stress = StressCheck(self.state, self.conditions)

    def resolves_stress(self, bulk: bool) -> bool:
        return self.resolution is None or self.stress.passes(bulk)

    def resolves_damage(self, converged: bool) -> bool:
        return self.resolution is None or self.resolution.passes(converged)

    def remesh(self, v_before: fd.Function, converged: bool, settled: bool, bulk: bool) -> None:
        """`v_before` is v when the step reached this mesh. See `StressCheck` for the last two."""
        with self.watch.phase("remeshing"):
            gather, old = self.state.layout.gather, self.state.mesh
            fields = self.state.fields | {"v_before": v_before}
            at_vertices = {name: gather(function) for name, function in fields.items()}
            in_cells = {
                "xi": gather(self.state.xi),
                "allowed": self.stress.allowed_sizes(bulk, settled),
            }

            def adapt() -> AdaptedMesh:
                filled = replace(
                    old.value,
                    vertex_data={name: data.value for name, data in at_vertices.items()},
                    cell_data={name: data.value for name, data in in_cells.items()},
                )
                return adapted_mesh(self.problem, filled, converged, settled)

            new = on_root(self.comm, adapt)
            del self.state, self.resolution, self.stress, fields, gather
            private.free_garbage(self.comm)
            self._install(new)
            self.remeshes += 1
