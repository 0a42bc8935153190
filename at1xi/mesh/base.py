"""The base mesh: checked triangles or tetrahedra with named groups, as plain arrays.

Every reader produces one, and every adapted mesh is a refinement of one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, suggest
from ..support import limits
from ..support.textfile import fold
from . import geometry

# Where along a curved edge its true position is recorded.
CURVE_SAMPLES = np.array([0.25, 0.5, 0.75])
# The kinds of group, as stored. CELLS are a region; the others, what a condition acts on.
POINTS, EDGES, CELLS, FACES, SOLIDS = 0, 1, 2, 3, 4
# What conditions can act on, in the order in which a bare number is looked up.
PLACES = (SOLIDS, FACES, EDGES, POINTS)
# A reader's node set, until it has been turned into the PLACES that it spans.
NODES = -1


class Group(NamedTuple):
    """A named or numbered set: vertices, simplices of them, or cells, by `dimension`."""

    dimension: int
    name: str | None
    number: int | None
    members: np.ndarray

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass(frozen=True, eq=False)
class BaseMesh:
    """`curve_points[i]` are points of the true curve that the edge `curved_edges[i]` stands for.

    `unusable` has the file's names that mean something which the mesh cannot hold, and why.
    """

    points: np.ndarray
    cells: np.ndarray
    groups: Sequence[Group] = ()
    curved_edges: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int32))
    curve_points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3, 2)))
    conversions: Sequence[str] = ()
    unusable: Mapping[str, str] = field(default_factory=dict)
    axisymmetric: bool = False

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def pieces(self) -> np.ndarray:
        """A label for each cell, the same within each separate piece."""
        return geometry.pieces(geometry.neighbours(self.cells))

    @cached_property
    def outline(self) -> np.ndarray:
        return geometry.outline(self.cells)

    @property
    def side_kind(self) -> int:
        return FACES if self.dimension == 3 else EDGES

    @cached_property
    def extent(self) -> np.ndarray:
        return np.asarray(np.ptp(self.points, axis=0))

    @property
    def width(self) -> float:
        """The extent across its longest axis; of a slab, not its thickness."""
        return float(np.sort(self.extent)[-2])

    def labels(self, *dimensions: int) -> list[str]:
        return list(dict.fromkeys(g.label for g in self.groups if g.dimension in dimensions))

    def find(self, target: str | int, dimensions: Sequence[int], key: str) -> Group:
        """The union of the groups of that name or number, of the first dimension that has one."""
        return self.find_all(target, dimensions, key)[0]

    def find_all(self, target: str | int, dimensions: Sequence[int], key: str) -> list[Group]:
        """A group for each of the dimensions in which the name, or the number's name, occurs."""
        wanted = str(target)
        groups = [g for dimension in dimensions for g in self.groups if g.dimension == dimension]
        found = (
            [g for g in groups if g.name == target]
            or [g for g in groups if g.name is not None and fold(g.name) == fold(wanted)]
            or [g for g in groups if g.number is not None and str(g.number) == wanted.strip()]
        )
        by_name = bool(found) and fold(found[0].name or "") == fold(wanted)
        if found and not by_name:
            # Each dimension has its own numbers. A node set's lower parts go by its name.
            found = [g for g in found if g.dimension == found[0].dimension]
            lower = [g for g in groups if g.dimension != found[0].dimension]
            found += [g for g in lower if g.name is not None and g.name == found[0].name]
        names = sorted({group.label for group in found})
        for name, reason in self.unusable.items():
            if fold(name) in map(fold, [wanted, *names]) and CELLS not in dimensions:
                raise InputError(f"{key}: {name!r} {reason}")
        if not found:
            kind = "region" if CELLS in dimensions else "boundary"
            known = suggest(wanted, self.labels(*dimensions))
            raise InputError(f"{key}: the mesh has no {kind} {target!r}. {known}")
        if by_name and len(names) > 1:
            raise InputError(f"{key}: {target!r} could be any of {names}; spell it exactly")
        name = names[0] if by_name else wanted
        return [
            Group(dimension, name, None, np.unique(np.concatenate(parts), axis=0))
            for dimension in dimensions
            if (parts := [g.members for g in found if g.dimension == dimension])
        ]

    def same_as(self, other: "BaseMesh") -> bool:
        """Whether the cells, and the groups that both have, lie in the same places.

        A later release may read more names from the same file.
        """

        def places(mesh: BaseMesh) -> dict[Any, np.ndarray]:
            centres = geometry.centroids(mesh.points[mesh.cells])
            found: dict[Any, list[np.ndarray]] = {None: [centres]}
            for group in mesh.groups:
                at = (centres if group.dimension == CELLS else mesh.points)[group.members]
                found.setdefault(group[:3], []).append(at.reshape(-1, self.points.shape[1]))
            return {name: np.unique(np.concatenate(at), axis=0) for name, at in found.items()}

        ours, theirs = places(self), places(other)
        return all(
            len(at) == len(theirs[name])
            and np.abs(np.sort(at, 0) - np.sort(theirs[name], 0)).max() < 1e-10 * self.extent.max()
            for name, at in ours.items()
            if name in theirs
        )


def refuse_too_many(cells: float) -> None:
    if cells > limits.CELLS:
        raise InputError(
            f"about {cells:.3g} cells are past the limit of {limits.CELLS:,}; use larger cells"
        )
