"""Moving an adapted mesh's cells, with their fields, to the ranks that are to have them."""

from dataclasses import replace

import numpy as np

from ..support.parallel import Comm, anywhere, largest
from . import geometry
from .adapted import AdaptedMesh
from .base import BaseMesh
from .spread.blocks import Blocks
from .spread.partition import shared_out

# Parts have drifted apart once the largest has this many times the mean number of cells.
_DRIFTED = 1.2
# The mesh's own arrays travel beside the fields, under names that no field can have.
FLAT, PARENTS, BASE_CELL = "restart/flat_points", "restart/parents", "restart/base_cell"


def spread(base: BaseMesh, comm: Comm) -> AdaptedMesh:
    """The unrefined mesh, in equal parts."""
    parents = np.broadcast_to(-1, (len(base.points), 2))
    vertices = Blocks.of_whole(comm, {FLAT: base.points, PARENTS: parents})
    cells = Blocks.of_whole(comm, {"cells": base.cells})
    return assembled(base, vertices, cells.arrays["cells"], {BASE_CELL: cells.numbers})


def assembled(
    base: BaseMesh, vertices: Blocks, cells: np.ndarray, in_cells: dict[str, np.ndarray]
) -> AdaptedMesh:
    """In equal parts, from any share of the cells, by their vertices' numbers."""
    part = shared_out(vertices, cells, in_cells, FLAT)
    at_vertices, in_cells = dict(part.at_vertices), dict(part.in_cells)
    return AdaptedMesh(
        base,
        vertices.comm,
        at_vertices.pop(FLAT),
        part.numbers,
        at_vertices.pop(PARENTS).astype(np.int64, copy=False),
        part.cells,
        in_cells.pop(BASE_CELL),
        at_vertices,
        in_cells,
    )


def vertex_blocks(mesh: AdaptedMesh) -> Blocks:
    arrays = {FLAT: mesh.flat, PARENTS: mesh.parents, **mesh.vertex_data}
    return Blocks.of_rows(mesh.comm, mesh.vertex_count, mesh.numbers, arrays)


def balanced(mesh: AdaptedMesh) -> AdaptedMesh:
    """In equal parts, each with just its cells' vertices, in the order of their numbers."""
    if mesh.comm.size == 1:
        return mesh
    in_cells = {BASE_CELL: mesh.base_cell, **mesh.cell_data}
    return assembled(mesh.base, vertex_blocks(mesh), mesh.numbers[mesh.cells], in_cells)


def has_drifted(mesh: AdaptedMesh) -> bool:
    return largest(mesh.comm, len(mesh.cells)) > _DRIFTED * mesh.cell_count / mesh.comm.size + 1


def with_ancestors(mesh: AdaptedMesh) -> tuple[AdaptedMesh, np.ndarray]:
    """With every vertex's parents among this rank's vertices; and the parents' indices there."""
    if mesh.comm.size == 1:
        return mesh, mesh.parents
    blocks, numbers = vertex_blocks(mesh), mesh.numbers
    found = [{FLAT: mesh.flat, PARENTS: mesh.parents, **mesh.vertex_data}]
    while True:
        wanted = found[-1][PARENTS]
        missing = np.unique(wanted[(wanted >= 0) & ~geometry.among(wanted, numbers)])
        if not anywhere(mesh.comm, len(missing) > 0):
            break
        numbers = np.concatenate([numbers, missing])
        found.append(blocks.rows(missing))
    arrays = {name: np.concatenate([rows[name] for rows in found]) for name in blocks.arrays}
    flat, parents, order = arrays.pop(FLAT), arrays.pop(PARENTS), np.argsort(numbers)
    indices = np.where(parents < 0, -1, order[np.searchsorted(numbers[order], parents)])
    return replace(mesh, flat=flat, numbers=numbers, parents=parents, vertex_data=arrays), indices
