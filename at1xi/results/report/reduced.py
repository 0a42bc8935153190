"""Copies of a stored step that are small enough for one rank to draw, however large its mesh is.

Each rank reads and reduces a part of the checkpoint, so all ranks make each call.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...mesh import geometry, surfaces
from ...mesh.spread.partition import compact
from ...mesh.spread.seams import Adjacency
from ...mesh.surfaces import Surface
from ...support.parallel import (
    Comm,
    OnRoot,
    bounds_of,
    gathered,
    joined,
    largest_magnitude,
    on_root,
    total,
)
from .. import checkpoint
from ..reader import Run

Arrays = Mapping[str, np.ndarray]
MOST_TRIANGLES = 2_000_000
_MOST_IN_A_SKIN, _MOST_IN_A_CRACK = 80_000, 20_000
# A close-up holds all that is more damaged than this.
_DAMAGED = 0.6
# A solid's crack is shown as the level set of v at the first, or as the cells with a mean below
# the second. A deformed body is shown without those below the third.
_CRACK_LEVEL, _BROKEN, _STANDING = 0.2, 0.15, 0.1


class Share(NamedTuple):
    """Some of a stored step's cells and their vertices, with `arrays` as `Run.arrays` has them."""

    comm: Comm
    arrays: Arrays
    numbers: np.ndarray
    in_cells: set[str]

    def outline(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """This rank's sides of the chosen cells' outline, and the cell of each."""
        cells = self.arrays["cells"][chosen]
        cell, side = np.nonzero(Adjacency(self.comm, cells, self.numbers).across < 0)
        return geometry.sides_at(cells, cell, side), np.flatnonzero(chosen)[cell]

    def cell_means(self, name: str) -> np.ndarray:
        values = self.arrays[name]
        return values if name in self.in_cells else values[self.arrays["cells"]].mean(axis=1)


def share_of(run: Run, step: int, comm: Comm, *names: str) -> Share:
    """With the fields of those names; by default with all."""
    stored = checkpoint.read(run.folder, step, comm=comm, only=names)
    vertices, cells = stored.blocks(comm)
    numbers, own = compact(cells.arrays["cells"])
    arrays = {**vertices.rows(numbers), **cells.arrays, "cells": own}
    return Share(comm, arrays, numbers, set(cells.arrays))


def crack_box(share: Share) -> np.ndarray | None:
    """Two opposite corners of a box around the damage, if there is any."""
    comm, arrays = share.comm, share.arrays
    is_damaged = arrays["v"] < _DAMAGED
    box, body = bounds_of(comm, arrays["points"][is_damaged]), bounds_of(comm, arrays["points"])
    if not np.isfinite(box).all():
        return None
    xi = arrays["xi"][is_damaged[arrays["cells"]].any(axis=1)]
    xi = joined(comm, xi[:: 1 + total(comm, len(xi)) // MOST_TRIANGLES])
    margin = max(4 * np.median(xi), 0.04 * np.ptp(box, axis=0).max())
    return np.asarray((box + [[-margin], [margin]]).clip(*body))


def plane_copy(share: Share) -> OnRoot[Arrays]:
    """Past `MOST_TRIANGLES`, the vertices in each box of a grid become its most broken one."""
    comm, arrays, keys = share.comm, share.arrays, share.numbers
    cells, count = np.arange(len(arrays["cells"])), total(comm, len(arrays["cells"]))
    extent = np.ptp(bounds_of(comm, arrays["points"]), axis=0).max()
    # Faces that have parted stay apart.
    moved = 0.1 * arrays["u"] / (largest_magnitude(comm, arrays["u"]) or 1)
    places, size = np.column_stack([arrays["points"] / extent, moved]), 1 / count
    while total(comm, len(cells)) > MOST_TRIANGLES:
        boxes = np.floor(places / size).astype(np.int64)
        keys = geometry.keys(boxes * 4 + np.arange(boxes.shape[1]))
        cells = np.flatnonzero(np.diff(np.sort(keys[arrays["cells"]])).all(axis=1))
        size *= 1.3
    corners = keys[arrays["cells"][cells]]
    chosen = _most_broken(keys, arrays["v"])
    chosen = chosen[geometry.among(keys[chosen], corners)]
    own = {
        name: values[cells if name in share.in_cells else chosen] for name, values in arrays.items()
    }
    parts = gathered(comm, own | {"cells": corners, "/keys": keys[chosen]})

    def merged() -> Arrays:
        whole = {
            name: np.concatenate([part[name] for part in parts.value]) for name in parts.value[0]
        }
        chosen = _most_broken(keys := whole.pop("/keys"), whole["v"])
        whole = {name: a if name in share.in_cells else a[chosen] for name, a in whole.items()}
        whole["cells"] = np.searchsorted(keys[chosen], whole["cells"])
        has_area = geometry.signed_volumes(whole["points"][whole["cells"]]) != 0
        return {name: a[has_area] if name in share.in_cells else a for name, a in whole.items()}

    return on_root(comm, merged)


def _most_broken(keys: np.ndarray, v: np.ndarray) -> np.ndarray:
    """One vertex for each key, in the order of the keys."""
    order = np.argsort(v, kind="stable")
    return np.asarray(order[np.unique(keys[order], return_index=True)[1]])


def crack_surface(share: Share) -> Surface:
    points, cells, v = (share.arrays[name] for name in ("points", "cells", "v"))
    corners = surfaces.level_set(points, cells, v, _CRACK_LEVEL)
    return surfaces.thinned(corners, _MOST_IN_A_CRACK, share.comm).without_repeats()


def broken_skin(share: Share) -> Surface:
    """The surface of a solid's broken cells."""
    sides = share.outline(share.cell_means("v") < _BROKEN)[0]
    return surfaces.thinned(share.arrays["points"][sides], _MOST_IN_A_CRACK, share.comm)


class Solid(NamedTuple):
    """The `skin` has every field's mean in the cell behind each triangle.

    `deformed` is the skin of what stands, moved by `scale` times u, with |u| for its values.
    """

    cell_count: int
    skin: Surface
    deformed: Surface
    scale: float


def solid_copy(share: Share) -> Solid:
    comm, (points, u) = share.comm, (share.arrays[name] for name in ("points", "u"))
    standing = share.cell_means("v") > _STANDING
    everything = np.ones_like(standing)
    sides, cell = share.outline(everything)
    behind = share._replace(
        arrays={n: a[cell] if n in share.in_cells else a for n, a in share.arrays.items()}
    )
    values = {name: behind.cell_means(name) for name in share.arrays.keys() - {"points", "cells"}}
    skin = surfaces.thinned(points[sides], _MOST_IN_A_SKIN, comm, dict(sorted(values.items())))

    extent = np.ptp(bounds_of(comm, points), axis=0).max()
    scale = 0.06 * extent / (largest_magnitude(comm, u) or 1)
    sides, cell = share.outline(standing if total(comm, int(standing.sum())) else everything)
    sizes = {"u": np.linalg.norm(u, axis=1)[share.arrays["cells"][cell]].mean(axis=1)}
    deformed = surfaces.thinned((points + scale * u)[sides], _MOST_IN_A_SKIN, comm, sizes)
    return Solid(total(comm, len(standing)), skin, deformed, float(scale))
