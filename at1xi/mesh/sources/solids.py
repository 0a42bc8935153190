"""From a reader's three-dimensional elements to a base mesh of tetrahedra."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import InputError
from .. import geometry
from ..base import CELLS, EDGES, FACES, NODES, POINTS, SOLIDS, BaseMesh, Group, refuse_too_many
from . import defects
from .tidy import Curve, distinct, with_curves

# The faces of a tetrahedron, a pyramid, a wedge and a hexahedron, in Abaqus's order.
FACE_CORNERS = {
    4: [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    5: [[0, 1, 2, 3], [0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0]],
    6: [[0, 1, 2], [3, 5, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]],
    8: [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]],
}


def from_solids(
    points: np.ndarray,
    elements: np.ndarray,
    groups: Iterable[Group],
    curves: Sequence[Curve] = (),
    dropped_midnodes: bool = False,
) -> BaseMesh:
    """`elements` are padded with −1, as are the members of a group of FACES, to four corners."""
    refuse_too_many(len(elements))
    used = np.unique(elements[elements >= 0])
    renumber = np.full(len(points) + 1, -1, np.int32)
    renumber[used] = np.arange(len(used))
    points = np.ascontiguousarray(np.asarray(points, float)[used])
    if not np.isfinite(points).all():
        raise InputError("some coordinates are not finite; mesh it again")
    elements, kept_as = distinct(renumber[elements])
    cells, element_of_cell = _tetrahedra(points, elements)
    conversions = defects.check_conformity(points, cells)
    defects.refuse_overlapping_pieces(points, cells)
    unusable: dict[str, str] = {}

    def tidy(group: Group) -> list[Group]:
        given: np.ndarray = np.asarray(group.members, np.int64)
        if group.dimension == CELLS:
            return [
                group._replace(members=np.flatnonzero(np.isin(element_of_cell, kept_as[given])))
            ]
        if group.dimension == NODES:
            inside = np.isin(np.arange(len(points)), renumber[given])
            return _spanned(group, inside, points, cells, element_of_cell)
        if group.dimension == FACES:
            is_quad = given[:, -1] >= 0 if given.shape[1] == 4 else np.zeros(len(given), bool)
            given = np.vstack([given[~is_quad, :3], _halves(given[is_quad].reshape(-1, 4))])
            given = given[np.diff(np.sort(given)).all(axis=1)]  # A collapsed brick repeats nodes.
        members = renumber[given]
        known = members >= 0
        if group.dimension != POINTS:
            near = cells[np.isin(cells, members).sum(axis=1) > 1]
            parts = geometry.sides(near) if group.dimension == FACES else geometry.edges(near)
            known, members = (
                geometry.among(geometry.keys(members), geometry.keys(parts)),
                np.sort(members),
            )
        if not known.all():
            unusable[group.label] = "lies partly or wholly off the cells; embed it in the volume"
        return [group._replace(members=np.unique(members[known], axis=0))]

    parts = (part for group in groups if len(group.members) for part in tidy(group))
    kept = [
        part._replace(members=part.members.astype(np.int32)) for part in parts if len(part.members)
    ]
    others = int(np.sum((elements >= 0).sum(axis=1) > 4))
    conversions += [f"{others} hexahedra, wedges or pyramids split into tetrahedra"] * bool(others)
    conversions += ["mid-nodes dropped"] * dropped_midnodes
    mesh = BaseMesh(
        points, cells, kept, np.zeros((0, 2), np.int32), np.zeros((0, 3, 3)), conversions, unusable
    )
    return with_curves(mesh, [(renumber[list(ends)], samples) for ends, samples in curves])


def _halves(quads: np.ndarray) -> np.ndarray:
    """Split from the lowest-numbered corner, on which the cells on both sides agree."""
    turned = np.take_along_axis(quads, (quads.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    return np.vstack([turned[:, [0, 1, 2]], turned[:, [0, 2, 3]]])


def _tetrahedra(points: np.ndarray, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join each element's lowest-numbered corner to the triangles of its other faces."""
    counts = (elements >= 0).sum(axis=1)
    found, origins = [elements[counts == 4, :4]], [np.flatnonzero(counts == 4)]
    for count in (5, 6, 8):
        rows = np.flatnonzero(counts == count)
        for face in FACE_CORNERS[count] if len(rows) else ():
            corners = elements[rows][:, face]
            triangles = corners if len(face) == 3 else _halves(corners)
            origin = np.resize(rows, len(triangles))
            joined = np.column_stack([triangles, elements[origin, :count].min(axis=1)])
            whole = np.diff(np.sort(joined)).all(axis=1)
            found.append(joined[whole])
            origins.append(origin[whole])
    cells, origin = np.concatenate(found).astype(np.int32), np.concatenate(origins)
    corners = points[cells]
    volumes = geometry.signed_volumes(corners)
    wrong = np.abs(volumes) <= 1e-12 * np.ptp(corners, axis=1).max(axis=1) ** 3
    wrong |= volumes * np.bincount(origin, volumes)[origin] < 0
    cells = np.where((volumes < 0)[:, None], cells[:, [1, 0, 2, 3]], cells)
    # Two cells with a face in common lie on its two sides, so list its corners in opposite turns.
    a, b, c = np.moveaxis(geometry.sides(cells), 2, 0)
    turned = geometry.keys(geometry.sides(cells)) + ((a < b) ^ (b < c) ^ (c < a))
    ordered = np.sort(turned, axis=None)
    wrong |= geometry.among(turned, ordered[1:][np.diff(ordered) == 0]).any(axis=1)
    if wrong.any():
        where = geometry.show(corners[wrong.argmax()].mean(axis=0))
        raise InputError(f"it is degenerate: cells near {where} are flat or overlap; mesh it again")
    return cells, origin


def _spanned(
    group: Group, inside: np.ndarray, points: np.ndarray, cells: np.ndarray, element: np.ndarray
) -> list[Group]:
    """A node set as the volumes, further surfaces, lines and points that it spans."""
    near = np.isin(element, element[inside[cells].any(axis=1)])
    cells, element = cells[near], element[near]
    across, sides = geometry.neighbours(cells), geometry.sides(cells)
    spans = inside[sides].all(axis=2)
    on_skin = np.isin(cells, sides[spans & (across < 0)])
    filled = ~np.isin(element, element[~inside[cells].all(axis=1)])
    # Where two faces of the outline meet, cells and inner faces can have all their nodes on them.
    is_skin = bool(on_skin[inside[cells]].all() and not filled.all() and filled.mean() < 0.25)
    filled &= not is_skin
    inner = (
        (across >= 0) & (element[across] != element[:, None]) & ~geometry.sides(on_skin).all(axis=2)
    )
    inner &= ~filled[:, None] & ~filled[across]
    faces = np.unique(np.sort(sides[spans & ((across < 0) | inner)]), axis=0)
    if len(faces) > 2:  # A face with no neighbour in its plane cuts the corner between two others.
        normals = geometry.area_vectors(points[faces])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        other = geometry.neighbours(faces)
        faces = faces[
            ((np.abs(np.einsum("fka,fa->fk", normals[other], normals)) > 0.7) & (other >= 0)).any(
                axis=1
            )
        ]
    covered = np.union1d(faces, cells[filled])
    edges = geometry.edges(cells).reshape(-1, 2)
    lines = np.unique(
        np.sort(edges[inside[edges].all(axis=1) & ~np.isin(edges, covered).all(axis=1)]), axis=0
    )
    rest = np.setdiff1d(np.flatnonzero(inside), np.union1d(covered, lines))
    parts = {SOLIDS: np.sort(cells[filled]), FACES: faces, EDGES: lines, POINTS: rest}
    name = group.label if sum(len(members) > 0 for members in parts.values()) > 1 else group.name
    return [Group(kind, name, group.number, members) for kind, members in parts.items()]
