"""From a reader's elements to a base mesh: split into triangles, checked, with its groups."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import CELLS, NODES, POINTS, BaseMesh, Group, refuse_too_many
from . import defects, node_sets, slits

# An edge's two ends, and the true curve at CURVE_SAMPLES.
Curve = tuple[Sequence[int] | np.ndarray, np.ndarray]


def from_elements(
    points: np.ndarray,
    elements: np.ndarray,
    groups: Iterable[Group],
    curves: Sequence[Curve] = (),
    dropped_midnodes: bool = False,
) -> BaseMesh:
    """Check and tidy what a reader found.

    `elements` has four corners a row, the last −1 for a triangle; cell groups index its rows.
    """
    if not len(elements):
        raise InputError("it has no triangles or quadrilaterals; mesh the surface and save again")
    refuse_too_many(len(elements))
    used = np.unique(elements[elements >= 0])
    renumber = np.full(len(points) + 1, -1, np.int32)
    renumber[used] = np.arange(len(used))
    points = _planar(np.asarray(points, float)[used])
    elements, kept_as = distinct(_uncollapsed(renumber[elements]))
    cells, element_of_cell = _triangles(points, elements)
    cells = _oriented(points, cells)
    notes = defects.check_conformity(points, cells)
    opened, originals = slits.unpinched(cells)
    defects.refuse_overlapping_pieces(points[originals], opened)
    edges = geometry.edge_keys(cells[:, geometry.EDGE_CORNERS])
    unusable: dict[str, str] = {}

    def tidy(group: Group) -> list[Group]:
        given: np.ndarray = np.asarray(group.members, np.int64)
        if group.dimension == CELLS:
            members = np.flatnonzero(np.isin(element_of_cell, kept_as[given]))
            return [group._replace(members=members)]
        if group.dimension == NODES:
            inside = np.isin(originals, renumber[given])
            return node_sets.spanned(group, inside, points[originals], opened, element_of_cell)
        given = renumber[given]
        lost = (given < 0).any()
        if group.dimension == POINTS:
            members = np.flatnonzero(np.isin(originals, given))
        else:
            lines = given.reshape(-1, 2)
            lines = lines[lines[:, 0] != lines[:, 1]]  # A collapsed quadrilateral has such a side.
            missing = ~geometry.among(geometry.edge_keys(lines), edges) & (lines >= 0).all(axis=1)
            if missing.any():
                halves = slits.halves(points, cells, lines[missing])
                lost |= not np.isin(lines[missing], halves).all()
                lines = np.concatenate([lines, halves])
            cell, side = np.nonzero(geometry.among(edges, geometry.edge_keys(lines)))
            members = np.unique(np.sort(opened[cell[:, None], geometry.EDGE_CORNERS[side]]), axis=0)
        if lost:
            unusable[group.label] = (
                "lies partly or wholly off the cells' edges and vertices; embed it in the surface"
            )
        return [group._replace(members=members)]

    quads = int(np.sum(elements[:, 3] >= 0))
    conversions = notes + [f"{quads} quadrilaterals split into triangles"] * bool(quads)
    conversions += ["mid-nodes dropped"] * dropped_midnodes
    copies = len(originals) - len(points)
    conversions += [f"{copies} node(s) doubled where cells met in a point"] * bool(copies)
    kept = [
        part._replace(members=part.members.astype(np.int32))
        for group in groups
        if len(group.members)
        for part in tidy(group)
        if len(part.members)
    ]
    mesh = BaseMesh(points[originals], opened, kept, conversions=conversions, unusable=unusable)
    return with_curves(mesh, [(renumber[list(ends)], samples) for ends, samples in curves])


def triangles_as_elements(cells: np.ndarray) -> np.ndarray:
    return np.column_stack([cells, np.full(len(cells), -1)])


def with_curves(mesh: BaseMesh, curves: Sequence[Curve]) -> BaseMesh:
    """Attach the curves, once each, leaving out those that are straight or on no edge."""
    if not curves:
        return mesh
    edges, samples = (
        np.array([c[0] for c in curves]),
        np.array([c[1] for c in curves])[..., : mesh.dimension],
    )
    start, chord = mesh.points[edges[:, 0]], np.diff(mesh.points[edges], axis=1)
    offset, square = samples - start[:, None], np.sum(chord**2, axis=2, keepdims=True)
    across = offset - chord * np.sum(offset * chord, axis=2, keepdims=True) / np.maximum(
        square, 1e-300
    )
    keys = geometry.edge_keys(edges)
    curved = (np.sum(across**2, axis=2) > 1e-14 * square[:, 0]).any(axis=1)
    curved &= geometry.among(keys, geometry.edge_keys(geometry.edges(mesh.cells)))
    curved &= np.isin(np.arange(len(keys)), np.unique(keys, return_index=True)[1])
    return replace(mesh, curved_edges=edges[curved].astype(np.int32), curve_points=samples[curved])


def _uncollapsed(elements: np.ndarray) -> np.ndarray:
    """A quadrilateral that repeats a corner is a triangle."""
    repeats = elements == np.roll(elements, 1, axis=1)
    rows = (repeats.sum(axis=1) == 1) & (elements[:, 3] >= 0)
    elements[rows] = triangles_as_elements(elements[rows][~repeats[rows]].reshape(-1, 3))
    return elements


def distinct(elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Files repeat an element for each group or layer. Also gives each one's row in the result."""
    _, first, same = np.unique(np.sort(elements), axis=0, return_index=True, return_inverse=True)
    return elements[np.sort(first)], np.argsort(np.argsort(first))[same.ravel()]


def _planar(points: np.ndarray) -> np.ndarray:
    if not np.isfinite(points).all():
        raise InputError("some coordinates are not finite; mesh it again")
    extent = np.ptp(points, axis=0)
    if points.shape[1] == 3 and extent[2] > 1e-9 * extent.max():
        raise InputError(
            "its surface is not flat in the x-y plane; move it there, or mesh its volume"
        )
    return np.ascontiguousarray(points[:, :2])


def _triangles(points: np.ndarray, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each quadrilateral along the diagonal that leaves the larger smallest angle."""
    is_quad = elements[:, 3] >= 0
    quads = elements[is_quad]

    def quality(corners: np.ndarray) -> np.ndarray:
        a, b = points[corners[:, [0, 1, 2]]], points[corners[:, [0, 2, 3]]]
        smallest = np.minimum(*(geometry.corner_angles(half).min(axis=1) for half in (a, b)))
        return np.where(geometry.signed_volumes(a) * geometry.signed_volumes(b) > 0, smallest, -1)

    turned = np.roll(quads, 1, axis=1)
    quads = np.where((quality(turned) > quality(quads) + 1e-9)[:, None], turned, quads)
    cells = np.concatenate([elements[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    origin = np.concatenate([np.flatnonzero(~is_quad), *[np.flatnonzero(is_quad)] * 2])
    return cells.astype(np.int32), origin


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells anticlockwise. Flat or overlapping ones are refused."""
    corners = points[cells]
    areas = geometry.signed_volumes(corners)
    flat = np.abs(areas) <= 1e-10 * np.ptp(corners, axis=1).max(axis=1) ** 2
    if flat.any():
        x, y = corners[flat.argmax()].mean(axis=0)
        raise InputError(f"it is degenerate: the cell at ({x:g}, {y:g}) has no area; mesh it again")
    cells = np.where((areas < 0)[:, None], cells[:, ::-1], cells)
    directed = cells[:, geometry.EDGE_CORNERS].reshape(-1, 2).astype(np.int64)
    keys = np.sort(directed[:, 0] << 32 | directed[:, 1])
    repeated = keys[1:][keys[1:] == keys[:-1]]
    if len(repeated):
        x, y = points[repeated[0] >> 32]
        raise InputError(f"it is degenerate: cells overlap near ({x:g}, {y:g}); mesh it again")
    return cells
