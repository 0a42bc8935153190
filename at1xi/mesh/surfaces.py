"""Surfaces within a body of tetrahedra, with few enough triangles to be shown."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..support.parallel import Comm, alone, bounds_of, joined, total
from .spread.boxes import means_by_box

# By the number of a cell's corners that are below the level: the triangles that part them from the
# others, each by the three edges that it cuts. The corners are in the order of their values.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}
_FINEST = 1 / 1000


class Surface(NamedTuple):
    """`values` are by triangle."""

    points: np.ndarray
    triangles: np.ndarray
    values: Mapping[str, np.ndarray] = {}

    def without_repeats(self) -> "Surface":
        """Whichever way they face."""
        return Surface(self.points, np.unique(np.sort(self.triangles), axis=0))


def level_set(
    points: np.ndarray, cells: np.ndarray, values: np.ndarray, level: float
) -> np.ndarray:
    """The corners of the triangles on which a linear field has that value."""
    below, found = (values[cells] < level).sum(axis=1), []
    for count, triangles in _CUTS.items():
        own = cells[below == count]
        own = np.take_along_axis(own, np.argsort(values[own], axis=1), axis=1)
        for edges in triangles:
            low, high = own[:, np.transpose(edges)[0]], own[:, np.transpose(edges)[1]]
            part = (level - values[low]) / (values[high] - values[low])
            found.append(points[low] + part[..., None] * (points[high] - points[low]))
    return np.concatenate(found)


def thinned(
    corners: np.ndarray,
    most: int,
    comm: "Comm | None" = None,
    values: Mapping[str, np.ndarray] | None = None,
) -> Surface:
    """Corners in one box of a grid become one. The boxes grow until few triangles are left.

    Each rank gives its own triangles, and all get the whole surface.
    """
    comm, flat = comm or alone(), corners.reshape(-1, 3)
    low, high = bounds_of(comm, flat)
    size = _FINEST * (max((high - low).max(), 0) or 1)
    while True:
        boxes = np.rint((flat - low) / size).astype(np.int64) @ [1, 2**11, 2**22]
        kept = np.diff(np.sort(boxes.reshape(-1, 3))).all(axis=1)
        if total(comm, int(kept.sum())) <= most:
            break
        size *= 1.5
    distinct, points = means_by_box(comm, boxes, flat)
    return Surface(
        points,
        np.searchsorted(distinct, joined(comm, boxes.reshape(-1, 3)[kept])),
        {name: joined(comm, own[kept]) for name, own in (values or {}).items()},
    )
