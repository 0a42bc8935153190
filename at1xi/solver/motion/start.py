"""The body at t = 0: its cracks' profile, any preload, and its velocity."""

import numpy as np

from ...errors import ConvergenceError
from ...problem.expression import Value, evaluate
from ...setup.waves import corner_masses
from ...support.parallel import largest_magnitude, together
from ..state.state import State
from ..sweeps.displacement import Springs
from ..sweeps.staggered import bounds_of_v
from .moving import Moving

# Springs hold a free body in its preload. Each is this part of the stiffness of the finest cells.
_FAINT = 1e-15
# The part of the way to a cell's centre at which a corner takes the initial velocity.
_NUDGE = 1e-9


def set_start(moving: Moving) -> None:
    """Set the present fields. Whatever they were is only a guess."""
    state, solvers, inertia = moving.state, moving.solvers, moving.state.problem.inertia
    assert inertia is not None
    state.u.dat.data_wo[:] = 0
    state.physics.set_drives(0 * state.physics.drives)
    _form_profile(moving)

    state.apply(load := state.loads.at(0.0))
    state.physics.begin_step(0.0, 0.0)
    if inertia.starts_in_equilibrium:
        # v stays as it is: a preload may be more than the crack could bear at rest.
        state.u.dat.data_wo[:] = load.displacements
        faint = np.where(state.loads.held, 0, _FAINT * moving.masses / moving.stable_step**2)
        solvers.displacement.springs = Springs(faint, np.zeros_like(faint), 0.0)
        solvers.balance(load.forces, exact=True)
        solvers.displacement.springs = None

    held = state.loads.held
    velocity = np.column_stack(
        [_at_nodes(state, value or 0.0) for value in inertia.initial_velocity]
    )
    moving.velocity.dat.data_wo[:] = np.where(held, 0, velocity.reshape(held.shape))
    unbalanced = solvers.acting(load.forces) - solvers.internal_forces()
    is_still = held | inertia.starts_in_equilibrium
    moving.acceleration.dat.data_wo[:] = np.where(is_still, 0, unbalanced / moving.masses)


def _form_profile(moving: Moving) -> None:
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
    masses = corner_masses(state.problem, mesh, state.domain.properties.material["density"]).ravel()
    momentum, mass = (
        mesh.shared.agreed(
            np.add, np.bincount(mesh.cells.ravel(), own, len(mesh.flat)).astype(float)
        )
        for own in (masses * values, masses)
    )
    return state.layout.at_nodes(momentum / mass)
