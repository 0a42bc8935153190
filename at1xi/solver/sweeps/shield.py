"""The spots under fixtures that the model would crush, though the material gives no cause.

Without a strength, the stress at which the model fails is only a matter of ξ. With the no-tension
split, compression harms nothing but through the errors of the cells. And metal is
dented, not cracked.
"""

import firedrake as fd
import numpy as np

from ...mesh import geometry
from ...problem import Problem
from ...support.forests import nearby
from ...support.parallel import anywhere
from ..state.state import State

# A cell is squeezed if its compression is this many times its tension, and near a fixture: within
# this part of the body's width.
_MOSTLY, _NEAR = 3.5, 0.2
# Of the strength: the compression from which it is shielded, and that with the no-tension split.
_FROM, _FROM_WITHOUT_TENSION = 0.5, 5.0
# Young's modulus is about this many times the shear modulus.
_STIFFER = 2.5
# A crack has v below the first, and may grow on within so many ξ of that.
_CRACKED, _REACH = 0.5, 4


def is_shielded(problem: Problem) -> bool:
    material = problem.material
    has_no_strength = material.strength is None and material.compressive_strength is None
    # No split of an anisotropic energy spares it under one stress, as the no-tension split does.
    has_one_strength = material.is_anisotropic and material.compressive_strength is None
    is_spared = (
        bool(problem.flow) or has_no_strength or has_one_strength or material.split == "no_tension"
    )
    return bool(problem.fixtures) and is_spared


def squeezed_cells(state: State) -> np.ndarray:
    """For each of this rank's cells, the number of the fixture that squeezes it hard, or −1."""
    contact, problem, domain = state.contact, state.problem, state.domain
    found = np.full(len(domain.cell_sizes), -1)
    assert contact is not None
    ties, pressing = contact.ties, contact.pressing()
    if not pressing.any():
        return found
    driving, shear, stress = state.meter.stresses()
    centres = geometry.centroids(state.layout.corners)
    distance, nearest = geometry.tree(ties.point[pressing]).query(
        centres, distance_upper_bound=_NEAR * domain.width
    )
    near = np.flatnonzero(np.isfinite(distance))
    principal = np.linalg.eigvalsh(stress[near].reshape(-1, *[problem.dimension] * 2))
    compression, tension = -principal[:, 0], principal[:, -1]
    strength = np.sqrt(2 * _STIFFER * shear[near] * domain.peak_density[near])
    least = _FROM_WITHOUT_TENSION if problem.material.split == "no_tension" else _FROM
    is_hard = compression > least * strength
    if state.physics.flowing:  # Its stress stays low while its plastic work mounts.
        is_hard |= driving[near] > _FROM**2 * domain.peak_density[near]
    hard = near[(compression > _MOSTLY * tension) & is_hard]
    found[hard] = ties.tool[pressing][nearest[hard]]
    return found


def shielded_cells(state: State) -> np.ndarray:
    """Those that are to take no new damage, at the present stress."""
    if not (is_shielded(state.problem) and state.contact):
        return np.zeros(len(state.domain.cell_sizes), bool)
    shielded, layout = squeezed_cells(state) >= 0, state.layout
    if anywhere(state.comm, shielded):
        cracked, xi = (
            layout.points[state.v.dat.data_ro < _CRACKED],
            state.fields.xi.dat.data_ro[shielded],
        )
        centres = geometry.centroids(layout.corners[shielded])
        cracks = nearby(state.comm, cracked, centres, _REACH * xi.max(initial=0))
        if len(cracks):
            shielded[shielded] = geometry.tree(cracks).query(centres, eps=0.1)[0] > _REACH * xi
    return shielded


def shielded_nodes(state: State) -> np.ndarray:
    marks = fd.Function(state.domain.cellwise)
    marks.dat.data_wo[:] = shielded_cells(state)
    return np.asarray(state.domain.lumped(marks) > 0)
