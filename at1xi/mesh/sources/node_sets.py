"""What a set of nodes stands for: the areas and lines between them, which refinement fills."""

import numpy as np

from .. import geometry
from ..base import EDGES, FACES, POINTS, Group
from ..geometry import EDGE_CORNERS


def spanned(
    group: Group, inside: np.ndarray, points: np.ndarray, cells: np.ndarray, element: np.ndarray
) -> list[Group]:
    """The set of the vertices `inside` as triangles, further edges, and further points.

    `element` has the file's element for each cell: half of a quadrilateral spans nothing.
    """
    near = np.isin(element, element[inside[cells].any(axis=1)])
    cells, element = cells[near], element[near]
    filled = ~np.isin(element, element[~inside[cells].all(axis=1)])

    cell, side = np.nonzero(inside[cells[:, EDGE_CORNERS]].all(axis=2))
    ends = cells[cell[:, None], EDGE_CORNERS[side]]
    _, first, edge = np.unique(geometry.edge_keys(ends), return_index=True, return_inverse=True)
    edges, on_outline = ends[first], np.bincount(edge) == 1
    is_diagonal = np.bincount(edge, element[cell] != element[cell[first]][edge]) == 0
    is_diagonal &= ~on_outline

    # A triangle alone, or one that has only nodes of a line along the outline, is a bend's chord.
    on_rim = np.isin(edges, edges[on_outline]).all(axis=1) & ~on_outline
    between_filled = np.bincount(edge, filled[cell]) == 2
    alone = filled & (np.bincount(cell, between_filled[edge], len(cells)) == 0)
    filled &= ~alone
    is_chord = on_rim.copy()
    for lone in np.flatnonzero(alone):
        own = edge[cell == lone]
        inner = own[~on_outline[own]]
        if len(inner) and not on_rim[inner].any():
            is_chord[inner[geometry.edge_lengths(points, edges[inner]).argmax()]] = True

    in_area = np.bincount(edge, filled[cell]) > 0
    lines = edges[on_outline | ~(is_diagonal | is_chord | in_area)]
    rest = np.setdiff1d(np.flatnonzero(inside), np.union1d(lines, cells[filled]))
    parts = {FACES: np.sort(cells[filled]), EDGES: np.sort(lines), POINTS: rest}
    # Only its name binds the parts of a set together.
    several = sum(len(members) > 0 for members in parts.values()) > 1
    name = group.label if several else group.name
    return [Group(kind, name, group.number, members) for kind, members in parts.items()]
