"""The force that drives a crack's tip in a plane body: the domain integral of Eshelby's stress."""

from collections.abc import Mapping

import numpy as np

from ..support.parallel import total
from . import geometry
from .adapted import AdaptedMesh


def force_on_tip(
    mesh: AdaptedMesh, fields: Mapping[str, np.ndarray], weight: np.ndarray
) -> np.ndarray:
    """The vector J. Its part along the crack is G, and it points to where the crack would turn.

    `weight` is given at the vertices, and falls from 1 around the tip to 0 across a ring.
    """
    ring = np.flatnonzero(np.ptp(weight[mesh.cells], axis=1) > 0)
    cells, corners = mesh.cells[ring], mesh.corners[ring]
    slope = geometry.gradients(corners, weight[cells]) * geometry.signed_volumes(corners)[:, None]
    # Anti-plane shear has one component of u, and one row of the stress.
    u = fields["u"] if fields["u"].ndim == 2 else fields["u"][:, None]
    stress = fields["stress"][ring].reshape(len(ring), u.shape[1], 2)
    moved = np.einsum("cij,cik,cj->k", stress, geometry.gradients(corners, u[cells]), slope)
    return total(mesh.comm, np.asarray(moved - fields["energy_density"][ring] @ slope))
