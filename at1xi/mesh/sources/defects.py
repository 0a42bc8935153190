"""Meshes that could be solved, but not as the body that their author meant."""

import numpy as np
from scipy import sparse

from ...errors import InputError
from .. import geometry

_PIECES_TRIED, _CELLS_TRIED = 100, 2000


def refuse_hanging_nodes(points: np.ndarray, cells: np.ndarray) -> None:
    """One shows as a hole of three edges and no area, which would act as a slit."""
    outline = geometry.outline(cells)
    follows = sparse.csr_matrix((np.ones(len(outline)), outline.T), shape=(len(points),) * 2)
    for a, b in zip(*follows.multiply((follows @ follows).T).nonzero(), strict=True):
        for c in follows[b].indices:
            hole = points[[a, b, c]][None]
            flat = abs(geometry.signed_volumes(hole)[0]) < 1e-6 * np.ptp(hole, axis=1).max() ** 2
            if flat and follows[c, a]:
                raise InputError(
                    f"it has a hanging node near {geometry.show(hole[0].mean(axis=0))}; "
                    "give a conforming mesh, and let adapt.h_min refine it"
                )


def refuse_overlapping_pieces(points: np.ndarray, cells: np.ndarray) -> None:
    label, corners = geometry.pieces(geometry.neighbours(cells)), points[cells]
    for piece in np.unique(label)[: _PIECES_TRIED if label.any() else 0]:
        own = geometry.centroids(corners[label == piece])
        own, others = own[:: 1 + len(own) // _CELLS_TRIED], corners[label != piece]
        near = (others.min(axis=1) <= own.max(axis=0)) & (others.max(axis=1) >= own.min(axis=0))
        others = others[near.all(axis=1)]
        if len(others) and (covered := geometry.locate(others, own)[1]).any():
            raise InputError(
                f"two of its pieces overlap near {geometry.show(own[covered.argmax()])}; cut one "
                "out of the other, so that they share their nodes (in Gmsh, BooleanFragments)"
            )
