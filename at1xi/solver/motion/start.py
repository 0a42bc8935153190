"""The body at t = 0: its cracks' profile, any preload, and its velocity."""

from collections.abc import Sequence

import numpy as np

from ...errors import ConvergenceError
from ...problem.expression import Value, evaluate
from ...setup.anchors import pins_of_free_motions
from ...setup.conditions import Condition
from ...setup.waves import corner_masses
from ...support.parallel import from_root, largest_magnitude, together
from ..state.state import State
from ..sweeps.displacement import Springs
from ..sweeps.staggered import bounds_of_v
from .moving import Moving

# The part of the way to a cell's centre at which a corner takes the initial velocity.
_NUDGE = 1e-9


def set_start(moving: Moving, conditions: Sequence[Condition]) -> None:
    """Set the present fields. Whatever they were is only a guess."""
    state, solvers, inertia = moving.state, moving.solvers, moving.state.problem.inertia
    assert inertia is not None
    state.move_to(0 * state.u.dat.data_ro)
    state.physics.set_drives(0 * state.physics.drives)
    _relax_phase_field(moving)

    state.apply(load := state.loads.at(0.0))
    state.physics.begin_step(0.0, 0.0)
    if inertia.starts_in_equilibrium:
        # The cracks wait meanwhile: a preload may be more than they could bear at rest.
        state.u.dat.data_wo[:] = load.displacements
        solvers.displacement.springs = _pins(moving, conditions)
        solvers.balance(load.forces, exact=True)
        solvers.displacement.springs = None

    held = state.loads.held
    velocity = np.column_stack(
        [_at_nodes(state, value or 0.0) for value in inertia.initial_velocity]
    )
    moving.velocity.dat.data_wo[:] = np.where(held, 0, velocity.reshape(held.shape))
    applied = solvers.acting(load.forces)
    if inertia.starts_in_equilibrium:
        applied = solvers.internal_forces().copy()  # With those of the tools.
        _relax_phase_field(moving)  # v has no inertia, so it answers the preload at once.
    unbalanced = applied - solvers.internal_forces()
    moving.acceleration.dat.data_wo[:] = np.where(held, 0, unbalanced / moving.masses)


def _pins(moving: Moving, conditions: Sequence[Condition]) -> Springs:
    """They stop the motions that nothing resists, and bear no force."""
    state = moving.state
    pins = from_root(
        state.comm, lambda: pins_of_free_motions(state.problem, state.mesh.base, conditions)
    )
    vertices, components = np.array(pins, int).reshape(-1, 2).T
    mine, nodes = state.layout.owned(vertices)
    stiffnesses = np.zeros_like(moving.masses)
    stiffnesses.reshape(-1, state.problem.kinematics.components)[nodes, components[mine]] = 1
    stiffnesses *= moving.masses / moving.stable_step**2
    return Springs(stiffnesses, np.zeros_like(stiffnesses), 0.0)


def _relax_phase_field(moving: Moving) -> None:
    state, solvers, settings = moving.state, moving.solvers, moving.state.problem.solver
    lower, upper = bounds_of_v(state)
    solvers.set_phase_field(np.clip(state.v.dat.data_ro, lower, upper))
    for _ in range(settings.max_sweeps):
        before = state.v.dat.data_ro.copy()
        solvers.phase_field.solve(lower, upper, exact=True)
        solvers.update_length()
        if largest_magnitude(state.comm, state.v.dat.data_ro - before) < settings.tolerance:
            return
    raise ConvergenceError("the initial cracks found no profile; raise solver.max_sweeps")


def _at_nodes(state: State, value: Value) -> np.ndarray:
    """The mean of its limits from the cells around, so that each face of a slit has its own."""
    mesh = state.mesh
    if isinstance(value, float):
        return np.full(len(state.layout.points), value)
    points = mesh.corners + _NUDGE * (mesh.centroids[:, None] - mesh.corners)
    with together(state.comm):
        values = evaluate(
            value, points.reshape(-1, mesh.dimension), None, "dynamics.initial_velocity"
        )
    masses = corner_masses(state.problem, mesh, state.domain.properties.material["density"])
    momentum = mesh.sum_at_vertices(masses * values.reshape(masses.shape))
    return state.layout.at_nodes(momentum / mesh.sum_at_vertices(masses))
