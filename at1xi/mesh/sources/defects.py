"""Meshes that could be solved, but not as the body that their author meant."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...errors import InputError
from .. import geometry

_PIECES_TRIED, _CELLS_TRIED = 100, 2000
# Of a side's size. It allows for coordinates that were written with few digits.
_TOUCHING = 3e-4


def check_conformity(points: np.ndarray, cells: np.ndarray) -> list[str]:
    """Refuse cells that meet at their corners but not side to side, which would act as a slit.

    A real slit has nodes of its own on each face. If those do not match, a note is returned.
    """
    sides = geometry.outline(cells)
    first, second = _touching(points[sides])
    links = sparse.coo_matrix((np.ones(len(first)), (first, second)), shape=(len(sides),) * 2)
    patch = csgraph.connected_components(links, directed=False)[1]
    normals = geometry.area_vectors(points[sides])
    notes: list[str] = []
    touched = np.union1d(first, second)
    touched = touched[np.argsort(patch[touched], kind="stable")]
    for own in np.split(touched, np.flatnonzero(np.diff(patch[touched])) + 1) if len(first) else ():
        faces_one_way = normals[own] @ normals[own[0]] > 0
        here, there = (set(sides[own[way]].ravel()) for way in (faces_one_way, ~faces_one_way))
        at = points[list(here | there)]
        where = geometry.show((at.min(axis=0) + at.max(axis=0)) / 2)
        if here <= there or there <= here:
            fault = "faces that do not conform" if here == there else "a hanging node"
            raise InputError(
                f"it has {fault} near {where}: cells share corners there, but not sides; give a "
                "conforming mesh, and let adapt.h_min refine it"
            )
        apart = geometry.tree(at).query(points[list(here ^ there)], k=2)[0][:, 1]
        if not notes and apart.max() > 10 * _TOUCHING * np.ptp(at, axis=0).max():
            notes.append(
                f"faces that touch near {where} but do not conform, as with hanging nodes, left "
                "open as a slit"
            )
    return notes


def _touching(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of an outline's sides that lie on each other, face to face."""
    count = corners.shape[1]
    normals = geometry.area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    centres = corners.mean(axis=1, keepdims=True)
    radii = np.linalg.norm(corners - centres, axis=2).max(axis=1)
    samples = (0.6 * corners + 0.4 * centres).reshape(-1, corners.shape[2])
    near = geometry.tree(samples).query_ball_point(centres[:, 0], radii)
    side, sample = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
    opposed = np.sum(normals[side] * normals[sample // count], axis=1) < -0.99
    side, sample = side[opposed], sample[opposed]
    weights, height = geometry.onto_sides(corners[side], normals[side], samples[sample])
    lies_on = (weights.min(axis=1) > 0.01) & (np.abs(height) < 2 * _TOUCHING * radii[side])
    return side[lies_on], sample[lies_on] // count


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
