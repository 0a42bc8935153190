"""A slab from a plane mesh."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...support.textfile import fold
from .. import geometry
from ..base import (
    CELLS,
    CURVE_SAMPLES,
    EDGES,
    FACES,
    PLACES,
    POINTS,
    SOLIDS,
    BaseMesh,
    Group,
    refuse_too_many,
)
from .solids import from_solids


def extruded(
    plane: BaseMesh, depth: float, stops: np.ndarray, size: float | None = None
) -> BaseMesh:
    """In layers about as deep as the cells are wide, which end at the `stops` too."""
    if plane.dimension != 2:
        raise InputError("mesh.extrude: the mesh is three-dimensional already; remove it")
    size = size or float(np.median(geometry.cell_sizes(plane.points[plane.cells])))
    refuse_too_many(3 * len(plane.cells) * depth / size)
    ends = np.union1d([0, depth], stops[(stops > 1e-9 * depth) & (stops < (1 - 1e-9) * depth)])
    spans = zip(ends[:-1], ends[1:], strict=True)
    heights = np.unique(
        np.concatenate([np.linspace(a, b, max(round((b - a) / size), 1) + 1) for a, b in spans])
    )
    count, layers = len(plane.points), len(heights) - 1
    points = np.column_stack([np.tile(plane.points, (layers + 1, 1)), np.repeat(heights, count)])

    def swept(members: np.ndarray, turned: bool) -> np.ndarray:
        lower = np.concatenate([members + count * layer for layer in range(layers)])
        return np.hstack([lower, count + (lower[:, ::-1] if turned else lower)])

    groups = []
    for group in plane.groups:
        if group.dimension == CELLS:
            every = np.add.outer(len(plane.cells) * np.arange(layers), group.members).ravel()
            groups.append(group._replace(members=every))
        elif group.dimension != FACES:
            members = swept(group.members.reshape(len(group.members), -1), turned=True)
            groups.append(
                group._replace(
                    dimension=EDGES if group.dimension == POINTS else FACES, members=members
                )
            )
    number = max((g.number or 0 for g in plane.groups if g.dimension != CELLS), default=0)
    taken, notes = [fold(label) for label in plane.labels(*PLACES)], list(plane.conversions)
    for name, level in (("back", 0), ("front", layers)):
        if name in taken:
            notes.append(f"the slab's {name} named '{name} face', as the mesh has its own {name!r}")
            name += " face"
        groups.append(Group(FACES, name, number := number + 1, plane.cells + count * level))

    # Every edge that lies over a curved one follows it.
    curves = []
    for first, second in (
        (a, b) for a in range(layers + 1) for b in range(max(a - 1, 0), min(a + 2, layers + 1))
    ):
        z = heights[first] + CURVE_SAMPLES * (heights[second] - heights[first])
        for edge, samples in zip(plane.curved_edges, plane.curve_points, strict=True):
            curves.append((edge + count * np.array([first, second]), np.column_stack([samples, z])))
    slab = from_solids(points, swept(plane.cells, turned=False), groups, curves)

    areas = [group for group in plane.groups if group.dimension == FACES]
    below = np.sort(slab.cells % count)
    shadows = below[np.diff(below, prepend=-1) > 0].reshape(-1, 3) if areas else below[:0, :3]
    volumes = [
        g._replace(
            dimension=SOLIDS,
            members=slab.cells[geometry.among(geometry.keys(shadows), geometry.keys(g.members))],
        )
        for g in areas
    ]
    return replace(
        slab,
        groups=[*slab.groups, *volumes],
        conversions=notes,
        unusable=plane.unusable,
    )
