"""The base mesh: checked triangles with named groups, as plain arrays.

Every reader produces one, and every adapted mesh is a refinement of one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, suggest
from ..schema import fold
from . import geometry, slits

# Where along a curved edge its true position is recorded.
CURVE_SAMPLES = np.array([0.25, 0.5, 0.75])
POINTS, EDGES, CELLS = 0, 1, 2


class Group(NamedTuple):
    """A named or numbered set: vertex indices, vertex pairs or cell indices, by `dimension`."""

    dimension: int
    name: str | None
    number: int | None
    members: np.ndarray

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass(frozen=True)
class BaseMesh:
    """`curve_points[i]` are points of the true curve that the edge `curved_edges[i]` stands for."""

    points: np.ndarray
    cells: np.ndarray
    groups: Sequence[Group] = ()
    curved_edges: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int32))
    curve_points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3, 2)))
    conversions: Sequence[str] = ()

    @property
    def extent(self) -> np.ndarray:
        return np.asarray(np.ptp(self.points, axis=0))

    def labels(self, *dimensions: int) -> list[str]:
        return list(dict.fromkeys(g.label for g in self.groups if g.dimension in dimensions))

    def find(self, target: str | int, dimensions: Sequence[int], key: str) -> Group:
        """The union of the groups of that name or number, of the first dimension that has one."""
        wanted = str(target)
        for matches in (
            lambda group: group.name == target,
            lambda group: group.name is not None and fold(group.name) == fold(wanted),
            lambda group: group.number is not None and str(group.number) == wanted.strip(),
        ):
            for dimension in dimensions:
                found = [g for g in self.groups if g.dimension == dimension and matches(g)]
                names = sorted({group.label for group in found})
                if len(names) > 1:
                    raise InputError(f"{key}: {target!r} could be any of {names}; spell it exactly")
                if found:
                    name = names[0] if fold(names[0]) == fold(wanted) else wanted
                    members = np.unique(np.concatenate([g.members for g in found]), axis=0)
                    return Group(dimension, name, None, members)
        kind = "region" if CELLS in dimensions else "boundary"
        raise InputError(
            f"{key}: the mesh has no {kind} {target!r}. {suggest(wanted, self.labels(*dimensions))}"
        )

    def same_as(self, other: "BaseMesh") -> bool:
        """Whether cells and groups lie in the same places, however they are numbered."""

        def places(mesh: BaseMesh) -> dict[Any, np.ndarray]:
            centres = geometry.centroids(mesh.points[mesh.cells])
            found: dict[Any, list[np.ndarray]] = {None: [centres]}
            for group in mesh.groups:
                at = (centres if group.dimension == CELLS else mesh.points)[group.members]
                found.setdefault(group[:3], []).append(at.reshape(-1, 2))
            return {name: np.unique(np.concatenate(at), axis=0) for name, at in found.items()}

        ours, theirs = places(self), places(other)
        return ours.keys() == theirs.keys() and all(
            len(at) == len(theirs[name])
            and np.abs(np.sort(at, 0) - np.sort(theirs[name], 0)).max() < 1e-10 * self.extent.max()
            for name, at in ours.items()
        )


def from_elements(
    points: np.ndarray,
    elements: np.ndarray,
    groups: Iterable[Group],
    curves: Sequence[tuple[Sequence[int], np.ndarray]] = (),
    dropped_midnodes: bool = False,
) -> BaseMesh:
    """Check and tidy what a reader found.

    `elements` has four corners a row, the last −1 for a triangle; cell groups index its rows.
    """
    if not len(elements):
        raise InputError("it has no triangles or quadrilaterals; mesh the surface and save again")
    refuse_too_many(len(elements))
    used = np.unique(elements[elements >= 0])
    renumber = np.full(len(points), -1, np.int32)
    renumber[used] = np.arange(len(used))
    points = _planar(np.asarray(points, float)[used])
    cells, element_of_cell = _triangles(points, np.where(elements < 0, -1, renumber[elements]))

    # Some formats repeat an element for each group that it is in.
    _, first, same = np.unique(np.sort(cells), axis=0, return_index=True, return_inverse=True)
    cells, position = _oriented(points, cells[np.sort(first)]), np.argsort(np.argsort(first))
    edges = geometry.edge_keys(cells[:, geometry.EDGE_CORNERS])
    opened, originals = slits.unpinched(cells)

    def tidy(group: Group) -> Group:
        given = np.asarray(group.members, np.int64)
        members: np.ndarray
        if group.dimension == CELLS:
            members = np.unique(position[same.ravel()[np.isin(element_of_cell, given)]])
        elif group.dimension == EDGES:
            lines = renumber[given.reshape(-1, 2)]
            missing = ~geometry.among(geometry.edge_keys(lines), edges) & (lines >= 0).all(axis=1)
            if missing.any():
                lines = np.concatenate([lines, slits.halves(points, cells, lines[missing])])
            cell, side = np.nonzero(geometry.among(edges, geometry.edge_keys(lines)))
            members = np.unique(np.sort(opened[cell[:, None], geometry.EDGE_CORNERS[side]]), axis=0)
        else:
            members = np.flatnonzero(np.isin(originals, renumber[given]))
        return group._replace(members=members.astype(np.int32))

    quads = int(np.sum(elements[:, 3] >= 0))
    conversions = [f"{quads} quadrilaterals split into triangles"] * bool(quads)
    conversions += ["mid-nodes dropped"] * dropped_midnodes
    copies = len(originals) - len(points)
    conversions += [f"{copies} node(s) doubled where cells met in a point"] * bool(copies)
    kept = [group for group in map(tidy, groups) if len(group.members)]
    mesh = BaseMesh(points[originals], opened, kept, conversions=conversions)
    return with_curves(mesh, [(renumber[list(ends)], samples) for ends, samples in curves])


def triangles_as_elements(cells: np.ndarray) -> np.ndarray:
    return np.column_stack([cells, np.full(len(cells), -1)])


def refuse_too_many(cells: float) -> None:
    if cells > limits.CELLS:
        raise InputError(
            f"about {cells:.3g} cells are past the limit of {limits.CELLS:,}; use larger cells"
        )


def with_curves(mesh: BaseMesh, curves: Sequence[tuple[np.ndarray, np.ndarray]]) -> BaseMesh:
    """Attach (edge, points at CURVE_SAMPLES) pairs, leaving out those that are straight."""
    if not curves:
        return mesh
    edges, samples = np.array([c[0] for c in curves]), np.array([c[1] for c in curves])[..., :2]
    start, chord = mesh.points[edges[:, 0]], np.diff(mesh.points[edges], axis=1)
    bulge = np.abs(geometry.cross(chord, samples - start[:, None])).max(axis=1)
    curved = (bulge > 1e-7 * np.sum(chord[:, 0] ** 2, axis=1)) & (edges >= 0).all(axis=1)
    return replace(mesh, curved_edges=edges[curved].astype(np.int32), curve_points=samples[curved])


def _planar(points: np.ndarray) -> np.ndarray:
    if not np.isfinite(points).all():
        raise InputError("some coordinates are not finite; mesh it again")
    extent = np.ptp(points, axis=0)
    if points.shape[1] == 3 and extent[2] > 1e-9 * extent.max():
        raise InputError("it is three-dimensional; give a flat mesh in the x-y plane")
    return np.ascontiguousarray(points[:, :2])


def _triangles(points: np.ndarray, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each quadrilateral along the diagonal that leaves the larger smallest angle."""
    is_quad = elements[:, 3] >= 0
    quads = elements[is_quad]

    def quality(corners: np.ndarray) -> np.ndarray:
        a, b = points[corners[:, [0, 1, 2]]], points[corners[:, [0, 2, 3]]]
        smallest = np.minimum(*(geometry.corner_angles(half).min(axis=1) for half in (a, b)))
        return np.where(geometry.signed_areas(a) * geometry.signed_areas(b) > 0, smallest, -1)

    turned = np.roll(quads, 1, axis=1)
    quads = np.where((quality(turned) > quality(quads) + 1e-9)[:, None], turned, quads)
    cells = np.concatenate([elements[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
    origin = np.concatenate([np.flatnonzero(~is_quad), *[np.flatnonzero(is_quad)] * 2])
    return cells.astype(np.int32), origin


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells anticlockwise. Flat or overlapping ones are refused."""
    corners = points[cells]
    areas = geometry.signed_areas(corners)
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
