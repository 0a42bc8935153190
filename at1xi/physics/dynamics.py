"""[dynamics]: the kinetic energy ∫ ρ |u̇|² / 2. v has no inertia, and a crack keeps its mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..model.coupling import Coupling
from ..problem import Field, Physics, Problem, components_of
from ..problem.expression import Value, evaluate
from ..problem.inertia import ACCELERATION, TIME_INTACT, VELOCITY, Inertia
from ..problem.schema import choice, field_of, key, real
from ..support import limits

if TYPE_CHECKING:
    from ..setup.preview import Preview
    from ..solver.state.body import Body

# Of the body's length: a run in which the fastest wave goes less far than this has barely begun.
_BARELY_BEGUN = 0.01
# A mesh that is kept may have cells this many times as large as those that at1xi would make.
_TOLERATED = 2
_UNITS = "with mm, N, MPa and seconds a density is in tonnes/mm³, such as 7.85e-9 for steel"


@dataclass(frozen=True)
class Dynamics(Physics):
    """t is time, and `loading.step` the interval of the history. at1xi chooses the time steps."""

    section = "dynamics"
    method: str | None = key(choice("explicit", "implicit"), None)
    start: str = key(choice("rest", "equilibrium"), "rest")
    initial_velocity: Value | None = key(field_of(real), None)
    initial_velocity_x: Value | None = key(field_of(real), None)
    initial_velocity_y: Value | None = key(field_of(real), None)
    initial_velocity_z: Value | None = key(field_of(real), None)

    def inertia(self, problem: Problem) -> Inertia:
        velocity = components_of(self, "initial_velocity", problem.kinematics)
        return Inertia(self.method, self.start == "equilibrium", velocity)

    def check(self, problem: Problem) -> None:
        loading = problem.loading
        if problem.material.density is None:
            problem.material.refuse(
                "density", f"is missing; [dynamics] needs it. Note that {_UNITS}"
            )
        for name in loading.given("crack_step", "gauge"):
            loading.refuse(
                name,
                "path following does not work with [dynamics], in which t is time and inertia "
                "carries the body through a snap-back; remove one of the two",
            )
        if loading.min_step:
            loading.refuse("min_step", "[dynamics] chooses its own time steps; remove it")
        if problem.solver.irreversibility != "bounds":
            problem.solver.refuse("irreversibility", "must be 'bounds' with [dynamics]")
        if problem.aim is not None:
            raise InputError(
                "accuracy: at1xi cannot choose the numerics with [dynamics], as the way that a "
                "fast crack branches depends on xi; give no accuracy, but length.xi or "
                "material.strength, the size of the mesh, adapt.h_min, loading.step and loading.end"
            )

    def check_on_mesh(self, preview: "Preview") -> None:
        problem, base = preview.problem, preview.base
        for value in self.inertia(problem).initial_velocity:
            evaluate(value or 0.0, base.points, None, "dynamics.initial_velocity")
        self._check_duration(preview)
        pulse, largest = (
            preview.outlook.size_for_pulses,
            problem.adapt.h_min or preview.largest_cell,
        )
        if largest > _TOLERATED * pulse:
            preview.warn(
                f"a load changes so fast that its waves need cells of {pulse:.3g}, and cells of "
                f"{largest:.3g} will smear them; set adapt.h_min to that size or less"
            )

    def _check_duration(self, preview: "Preview") -> None:
        problem, base = preview.problem, preview.base
        end, outlook = problem.schedule()[-1], preview.outlook
        if outlook.steps > limits.STEPS and self.method != "implicit":
            problem.loading.refuse(
                "end",
                f"a duration of {end:g} takes {outlook.steps:.2g} time steps of "
                f"{outlook.time_step:.2g}, past the limit of {limits.STEPS:,}. Waves run at "
                f"{outlook.fastest:.4g}, so check the units of material.density: {_UNITS}. If the "
                'load really is that slow, set dynamics.method = "implicit", or remove [dynamics]',
            )
        if outlook.fastest * end < _BARELY_BEGUN * base.extent.max():
            preview.warn(
                f"waves run at {outlook.fastest:.4g}, and so go only {outlook.fastest * end:.3g} "
                f"by t = {end:g}; check the units of material.density and of the time: {_UNITS}"
            )

    def fields(self, problem: Problem) -> Sequence[Field]:
        shape = problem.kinematics.shape
        return [Field(VELOCITY, shape=shape), Field(ACCELERATION, shape=shape), Field(TIME_INTACT)]

    def couple(self, body: "Body") -> Coupling:
        return _Waves(body)


class _Waves(Coupling):
    """Waves go everywhere, far faster than a mesh could follow, so all cells must carry them."""

    def __init__(self, body: "Body") -> None:
        self._body = body

    def largest_cells(self) -> np.ndarray:
        return np.full(len(self._body.cell_sizes), self._body.outlook.size_for_waves)
