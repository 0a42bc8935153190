"""The work of a step's loads, and which of them is the test's force."""

from dataclasses import replace

import numpy as np

from ...setup import working_force
from ...setup.loads import Load
from ...support.parallel import total
from ..progress import Progress, Trail
from ..state.state import State
from ..sweeps.subproblems import Subproblems


def work_in_step(
    solvers: Subproblems,
    done: Progress,
    load: Load,
    internal: np.ndarray,
    strokes: dict[str, float],
) -> float:
    """The trapezoidal rule. In equilibrium the `internal` nodal forces equal the external."""
    state = solvers.state
    drives_before = state.loads.drives_at(done.t) if done.number else np.zeros_like(load.drives)
    with state.restored_afterwards():
        state.undo()
        state.physics.set_drives(drives_before)
        mean_forces = (internal + solvers.internal_forces()) / 2
    moved = state.u.dat.data_ro - state.fields.u_prev.dat.data_ro
    driven = [now - done.strokes.get(name, 0.0) for name, now in strokes.items()]
    by_drives = float(np.dot((drives_before + load.drives) / 2, driven))
    return total(state.comm, float(np.vdot(mean_forces, moved))) + by_drives


def with_test_force(
    state: State, done: Progress, trial: Progress, load: Load, internal: np.ndarray
) -> Progress:
    """`trial`, with the column that is the test's force, and that force's values."""
    problem, loads = state.problem, state.loads
    names = working_force.candidates(problem, loads.boundary, loads.tools)
    u, of_tools = loads.on_boundary(state.u.dat.data_ro), state.of_tools()
    supports = loads.on_boundary(state.less_contact(internal) - load.forces)

    def work_since(before: float | None) -> np.ndarray:
        on_boundary = working_force.work_of_changes(loads.boundary, before, load.t, u, supports)
        rises = load.drives - (0 if before is None else loads.drives_at(before))
        by_tools = working_force.work_of_tools(loads.tools, before, load.t, *of_tools)
        by_drives = np.abs(rises * [*trial.strokes.values()])
        return np.concatenate([on_boundary[:-1], by_tools, on_boundary[-1:], by_drives])

    work = work_since(done.t) + np.array(done.work_by_column or 0.0)
    # Where no load varies, the constant ones count; but not beside a strain, which does vary.
    merits = work if work.any() or problem.is_strained_within else work_since(None)
    last, peaks = Trail.of(trial.trail[-1]), Trail.of(trial.peaks)
    force = working_force.chosen(problem, names, merits.tolist(), peaks.forces.tolist())

    column = names.index(force)
    now = np.hstack([last.forces, last.t, np.abs(load.drives)])[column]
    # The trail has no drives, so a drive's peak is known only since it became the test's force.
    earlier = np.full(len(load.drives), done.force_peak if done.force == force else 0.0)
    peak = max(now, np.hstack([peaks.forces, peaks.t, earlier])[column])
    return replace(
        trial,
        force=force,
        force_now=float(now),
        force_peak=float(peak),
        work_by_column=work.tolist(),
    )
