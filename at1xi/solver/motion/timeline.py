"""The loads and the physics' fields at each explicit step of a stretch, with little work."""

from collections.abc import Callable, Iterable

import numpy as np

from ...problem.expression import is_linear_between_steps
from ...problem.schema import Section
from ...support.parallel import anywhere
from ..state.state import State
from ..sweeps.subproblems import Subproblems

OfTime = Callable[[float], np.ndarray]


def _linear(first: np.ndarray, last: np.ndarray, start: float, end: float) -> OfTime:
    rate = (last - first) / (end - start)
    return lambda t: first + (t - start) * rate


class Timeline:
    """Arrays are flat. `forces` are at the `loaded` values of u, among which are those `held`."""

    def __init__(self, solvers: Subproblems, start: float, end: float) -> None:
        self._state = state = solvers.state
        self._start, self._end = start, end
        problem, loads, boundary = state.problem, state.loads, state.loads.boundary
        mine, nodes = state.layout.owned(boundary.vertices)
        on_boundary = (
            nodes[:, None] * boundary.components + np.arange(boundary.components)
        ).ravel()
        is_held = boundary.held[mine].ravel()
        self.held = on_boundary[is_held]
        self.displacements = self._along(
            lambda t: boundary.displacements(t)[mine].ravel()[is_held],
            problem.boundaries,
            ("displ",),
        )
        self.drives = self._along(
            loads.drives_at, [problem.loading], tuple(d.force for d in loads.drives)
        )
        self.of_tools = self._along(
            lambda t: np.array([loads.tools.values(key, t) for key in ("displacement", "force")]),
            [tool.section for tool in loads.tools.all],
            ("displ", "force"),
        )

        kinds = "traction", "pressure", "force", "body_force"
        sections = [*problem.boundaries, problem.loading]
        self._acts_within = bool(problem.loading.body_forces or state.physics.adds_forces)
        if self._acts_within:
            self.loaded: np.ndarray = np.arange(loads.held.size)
            self._applied = self._along(lambda t: loads.at(t).forces.ravel(), sections, kinds)
        else:
            self.loaded = on_boundary
            self._applied = self._along(lambda t: boundary.forces(t)[mine].ravel(), sections, kinds)
        self.is_held = loads.held.ravel()[self.loaded]
        self._borne = self._borne_parts(solvers)
        self._fields = self._changing_fields(state)

    def _along(self, exact: OfTime, sections: Iterable[Section], kinds: tuple[str, ...]) -> OfTime:
        """Interpolated, if that is exact for those sections' keys of those kinds."""
        values = [
            v for own in sections for name, v in own.loads().items() if name.startswith(kinds)
        ]
        if not all(map(is_linear_between_steps, values)):
            return exact
        return _linear(exact(self._start), exact(self._end), self._start, self._end)

    def _borne_parts(self, solvers: Subproblems) -> np.ndarray | float:
        forces = np.zeros(self._state.loads.held.shape)
        forces.reshape(-1)[self.loaded] = self._applied(self._end)
        if (adrift := solvers.bearing.adrift(forces)) is None:
            return 1.0
        return np.asarray(1 - adrift[self.loaded // self._state.loads.boundary.components])

    def _changing_fields(self, state: State) -> dict[str, OfTime]:
        """The physics take their fields to the stretch's end, and those are linear in between."""
        state.physics.begin_step(self._start, self._end)
        found = {}
        for name, function in state.fields.own.items():
            first, last = state.fields.own_prev[name].dat.data_ro, function.dat.data_ro
            if anywhere(state.comm, first != last):
                found[name] = _linear(first, last, self._start, self._end)
        return found

    def move_to(self, t: float) -> None:
        """Set all that does not act on the nodes."""
        state = self._state
        if state.loads.drives:
            state.physics.set_drives(self.drives(t))
        for name, values in self._fields.items():
            state.fields.own[name].dat.data_wo[:] = values(t)
        if self._fields:
            state.physics.refresh()

    def forces(self, t: float) -> np.ndarray:
        forces = self._applied(t) * self._borne
        if not self._acts_within:
            return forces
        state = self._state
        return state.physics.with_their_forces(forces.reshape(state.loads.held.shape)).ravel()
