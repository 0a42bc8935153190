"""What an accepted step shows to be wrong at a fixture."""

import numpy as np

from ...mesh import geometry
from ...support.parallel import largest
from ..remeshing.workspace import Workspace
from ..state.state import State
from ..step import Step
from ..sweeps.shield import is_shielded, squeezed_cells

# A cell is being crushed once its mean v is below this.
_CRUSHED = 0.9
# Once a fixture's force is below this part of its peak, the specimen has failed elsewhere.
_NEAR_THE_PEAK = 0.9
# Of the body's width: a slide along a round fixture that moves the contact enough to matter.
_FAR = 0.05


class Crushing:
    """It is the material's own doing where there is no shield."""

    def __init__(self) -> None:
        self._peaks = self._last = np.zeros(1)

    def __call__(self, work: Workspace, step: Step) -> str | None:
        problem, state = work.problem, work.state
        if not problem.fixtures or is_shielded(problem):
            return ""
        forces = np.linalg.norm(state.of_tools()[1], axis=1)
        self._peaks = np.maximum(self._peaks, forces)
        # A spot may give way within one step.
        is_near_its_peak = np.maximum(forces, self._last) >= _NEAR_THE_PEAK * self._peaks
        self._last = forces
        if step.v_min > _CRUSHED:
            return None
        tools = _on_damage(state)
        tools = tools[is_near_its_peak[tools]]
        if (number := int(largest(state.comm, tools.max(initial=-1)))) < 0:
            return None
        remedy = "a larger fixture spreads the load"
        if problem.material.compressive_strength is None:
            remedy += "; if it is far stronger in compression, use the no_tension split"
        return (
            f"the material crushes under the fixture {problem.fixtures[number].name!r}, whose "
            f"pressure is past its strength, so the peak may not be the specimen's own; {remedy}"
        )


def _on_damage(state: State) -> np.ndarray:
    """The fixtures that squeeze this rank's damaged cells, or press on its damaged vertices."""
    contact, v = state.contact, state.v.dat
    assert contact is not None
    damaged = v.data_ro_with_halos[state.layout.cell_nodes].mean(axis=1) < _CRUSHED
    ties, is_damaged = contact.ties, v.data_ro[contact.nodes] < _CRUSHED
    pressed = contact.pressing() & np.isin(ties.vertex, ties.vertices[contact.mine][is_damaged])
    tools = np.concatenate([squeezed_cells(state)[damaged], ties.tool[pressed]])
    return np.asarray(tools[tools >= 0])


def sliding(work: Workspace, _: Step) -> str | None:
    """Contact is found on the body as it is drawn."""
    contact, fixtures = work.state.contact, work.problem.fixtures
    if not (contact and any(fixture.radius for fixture in fixtures)):
        return ""
    ties, bearing, count = contact.ties, contact.bearing(), work.problem.dimension
    u = contact.gathered(work.state.u.dat.data_ro).reshape(-1, count)
    motions, forces = (values[:, :count] for values in contact.of_tools())
    for number, fixture in enumerate(fixtures):
        own = bearing & (ties.tool == number)
        if fixture.radius and forces[number].any():
            along = forces[number] / np.linalg.norm(forces[number])
            moved = u[np.searchsorted(ties.vertices, ties.vertex[own])].mean(0) - motions[number]
            slide = float(np.linalg.norm(moved - (moved @ along) * along))
            if slide > _FAR * work.state.domain.width:
                return (
                    f"the body has slid {slide:.3g} along the fixture {fixture.name!r}, but their "
                    f"contact stays near {geometry.show(ties.point[own].mean(axis=0))}, as "
                    "displacements are taken to be small"
                )
    return None
