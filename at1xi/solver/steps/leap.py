"""Starting a long step on a path with each moving tip already at the step's end.

A sweep moves a tip by under ξ, so a step of many ξ would take many sweeps. But sweeps never shift
a row of broken cells sideways. So each cut is aimed by the force on its tip, where nothing else
is in the way, and the step is kept only if the tips end up driven as they were at its start.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import firedrake as fd
import numpy as np

from ...mesh import geometry
from ...mesh.adapt.advance import Advance, advances
from ...mesh.adapt.sizing import Corridor
from ...mesh.adapted import AdaptedMesh
from ...mesh.eshelby import force_on_tip
from ...setup.properties import CellProperties
from ...support.parallel import anywhere, bounds_of, total
from ..state.state import State

# In ξ: the ring around a tip over which the force on it is taken.
_INNER, _OUTER = 2.5, 4
# The most by which that force may point off the crack, and turn over a cut.
_KINK, _TURN = np.radians(4), np.radians(6)
# If it turns by less than this, the cut is not worth making again.
_STRAIGHT = np.radians(0.5)
# The part by which it may change. A tip that ought to have stopped has less of it.
_CHANGE_OF_FORCE = 0.05
# The part of the last step's length that the tips need not account for.
_UNEXPLAINED = 0.2
# v is above this wherever no other damage is in the way.
_INTACT = 0.7

Arrays = Mapping[str, np.ndarray]


class Leap(NamedTuple):
    """`forces` are those on the tips that the `cuts` start from."""

    cuts: Sequence[Corridor]
    forces: Sequence[np.ndarray]

    def phase_field(self, state: State) -> np.ndarray:
        """The last step's v, with the cuts made."""
        with_cuts = np.min([_cut(state.mesh, cut) for cut in self.cuts], axis=0)
        return np.asarray(
            np.minimum(state.fields.v_prev.dat.data_ro, state.layout.at_nodes(with_cuts))
        )

    def corrected(self, state: State) -> "Leap | None":
        """Heun's method, with the cuts made and u in balance: each is aimed between the forces at
        its ends. It is this very leap if they hardly differ, and None if they differ much."""
        fields = _present_fields(state)
        after = [_force(state.mesh, fields, cut.end, cut.xi) for cut in self.cuts]
        angles = np.array(list(map(_angle, self.forces, after)))
        if not np.abs(angles).max() < _TURN:
            return None
        if np.abs(angles).max() < _STRAIGHT:
            return self
        return self._replace(cuts=list(map(_turned, self.cuts, angles / 2)))

    def has_landed(self, state: State) -> bool:
        """Whether the solved step bears the cuts out."""
        moved = _moved(state, state.v, state.fields.v_prev)
        if len(moved) != len(self.cuts):
            return False
        tips, fields = geometry.tree(np.array([one.tip for one in moved])), _present_fields(state)
        for cut, before in zip(self.cuts, self.forces, strict=True):
            force = _force(state.mesh, fields, moved[tips.query(cut.end)[1]].tip, cut.xi)
            change = np.linalg.norm(force) / np.linalg.norm(before) - 1
            if not (abs(_angle(cut.heading, force)) < _KINK and abs(change) < _CHANGE_OF_FORCE):
                return False
        return True


def planned_leap(state: State, last_length: float, length: float) -> Leap | None:
    """For a step that adds `length` to the cracks, from the fields of one that added the other."""
    problem = state.problem
    # A cohesive crack's tip, or one that a physics acts on, is not driven by that force alone.
    is_spared = all(physics.spares_the_tips for physics in problem.all_physics)
    is_brittle = is_spared and not problem.material.damage_law.has_own_strength
    # In anti-plane shear the force points along a crack, whichever way that ought to turn.
    is_in_plane = problem.kinematics.has_thickness and problem.kinematics.shape
    # Nor does the force alone say which way a crack turns in material that has directions.
    if not (is_brittle and is_in_plane) or problem.has_directions:
        return None
    moved = _moved(state, state.fields.v_prev, state.fields.v_earlier)
    gone = sum(one.distance for one in moved)
    if not moved or abs(gone - last_length) > _UNEXPLAINED * last_length + moved[0].xi / 2:
        return None

    mesh, fields, v = state.mesh, _present_fields(state), state.layout.as_given(state.fields.v_prev)
    cuts, forces = [], []
    for one in moved:
        force, reach = _force(mesh, fields, one.tip, one.xi), one.distance / gone * length
        if reach < one.xi / 2 or not (force.any() and abs(_angle(one.heading, force)) < _KINK):
            return None
        cut = Corridor(one.tip, one.tip + reach * force / np.linalg.norm(force), one.xi)
        if not _is_clear(mesh, state.domain.properties, v, cut):
            return None
        cuts.append(cut)
        forces.append(force)
    return Leap(cuts, forces)


def _moved(state: State, v: fd.Function, v_before: fd.Function) -> list[Advance]:
    now, before = map(state.layout.as_given, (v, v_before))
    return advances(state.mesh, now, before, state.domain.properties.xi_finest)


def _present_fields(state: State) -> Arrays:
    """Those that the force on a tip is found from, on this rank's part of the mesh."""
    measured = state.meter.measure()
    functions = state.u, measured.stress, measured.energy_density
    return {function.name(): state.layout.as_given(function) for function in functions}


def _force(mesh: AdaptedMesh, fields: Arrays, tip: np.ndarray, xi: float) -> np.ndarray:
    distance = np.linalg.norm(mesh.points - tip, axis=1) / xi
    return force_on_tip(mesh, fields, np.clip((_OUTER - distance) / (_OUTER - _INNER), 0, 1))


def _angle(start: np.ndarray, end: np.ndarray) -> float:
    return float(np.arctan2(geometry.cross(start, end), start @ end))


def _turned(cut: Corridor, angle: float) -> Corridor:
    (x, y), cos, sin = cut.end - cut.start, np.cos(angle), np.sin(angle)
    return cut._replace(end=cut.start + np.array([cos * x - sin * y, sin * x + cos * y]))


def _is_clear(mesh: AdaptedMesh, properties: CellProperties, v: np.ndarray, cut: Corridor) -> bool:
    """Whether the way is through intact cells of one material, and far from the outline."""
    margin = _OUTER * cut.xi
    near = cut.distance(mesh.centroids) < margin + mesh.sizes
    low, high = bounds_of(
        mesh.comm, np.transpose([own[near] for own in properties.material.values()])
    )
    if np.any(high > low):
        return False
    outline = mesh.base.points[mesh.base.outline]
    vertices = np.unique(mesh.cells[near])
    damaged = mesh.points[vertices[v[vertices] < _INTACT]]
    damaged = damaged[(damaged - cut.start) @ cut.heading > margin]
    obstacles = np.vstack([geometry.points_along(outline, cut.xi), damaged])
    return not anywhere(mesh.comm, cut.distance(obstacles) <= margin)


def _cut(mesh: AdaptedMesh, cut: Corridor) -> np.ndarray:
    """v for a row of broken cells, with AT1's profile to either side."""
    distance = cut.distance(mesh.points)
    near = mesh.cells[distance[mesh.cells.T].min(axis=0) < cut.xi + mesh.sizes]
    root = cut.start - cut.xi / 2 * cut.heading
    row = near[geometry.cut_by_segment(mesh.points[near], root, cut.end)]
    half_width = total(mesh.comm, distance[row].sum()) / total(mesh.comm, row.size)
    flank = np.clip((distance - half_width) / (2 * cut.xi), 0, 1)
    v = 1 - (1 - flank) ** 2
    v[row] = 0
    return mesh.shared.agreed(np.minimum, v)
