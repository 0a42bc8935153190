"""Coarsening, which Firedrake lacks: a vertex that refinement added slides onto one of its parents.

It slides along the edge that it once split, so boundaries and regions stay as they are, and
removing every such vertex gives the base mesh back.
"""

from collections.abc import Sequence

import numpy as np

from .. import geometry
from ..adapted import AdaptedMesh

# A vertex stays if the phase field around it departs from a plane by more than this.
_FLATNESS = 1e-4
_ROUNDS = 40


def coarsen(
    mesh: AdaptedMesh, allowed: np.ndarray, protected: Sequence[str], conserved: Sequence[str] = ()
) -> AdaptedMesh:
    """Remove vertices while the cells that replace theirs stay below the sizes `allowed`.

    The vertex fields named in `protected` rise nowhere: they are lowered by as much as the
    coarser cells could raise them. The cell fields named in `conserved` keep their integrals.
    """
    limit = geometry.least_at_vertices(mesh.cells, allowed, len(mesh.flat))
    base = mesh.base
    sharpest = 0.45 * geometry.quality(base.points[base.cells])
    data = {name: values.copy() for name, values in mesh.vertex_data.items()}
    in_cells = dict(mesh.cell_data) | {name: mesh.cell_data[name].copy() for name in conserved}
    cells, source = mesh.cells.copy(), np.arange(len(mesh.cells))
    alive = np.ones(len(mesh.flat), bool)
    removable = mesh.parents[:, 0] >= 0
    removable[cells[mesh.sizes > allowed]] = False
    # Fewer cells will fill its place, so some are larger than the mean is now.
    count = np.bincount(cells.ravel(), minlength=len(alive))
    volume = np.bincount(cells.ravel(), np.repeat(mesh.sizes**mesh.dimension, cells.shape[1]))
    removable &= volume < np.maximum(count - 1, 1) * limit**mesh.dimension
    for name in protected:
        removable[cells[data[name][cells.T].min(axis=0) <= _FLATNESS]] = False
    waiting = removable.copy()
    priority = np.random.default_rng(0).permutation(len(alive)) + 1

    for _ in range(_ROUNDS):
        candidate = waiting & alive
        candidate[mesh.parents[alive & (mesh.parents[:, 0] >= 0)]] = False
        cell, corner = np.nonzero(candidate[cells])
        centre, star = cells[cell, corner], cells[cell]
        bends = {name: _bend(mesh.flat, data[name], centre, star) for name in protected}
        is_flat = np.max([np.zeros(len(alive)), *bends.values()], axis=0)[centre] <= _FLATNESS
        cell, corner, centre, star = (a[is_flat] for a in (cell, corner, centre, star))
        floor = sharpest[mesh.base_cell[source[cell]]]
        target = _best_parent(mesh, centre, star, floor, limit)
        waiting[candidate & (target < 0)] = False

        # Neighbours cannot go in the same round, as each was judged with the other in place.
        rank = np.where(candidate & (target >= 0), priority, 0)
        goes = (rank > 0) & (rank == _largest_at(centre, rank[star].max(axis=1), len(alive)))
        if not goes.any():
            break
        changed = goes[centre]
        for name, bend in bends.items():
            lowering = _largest_at(star[changed], bend[centre[changed], None], len(alive))
            data[name] = np.maximum(data[name] - np.maximum(lowering, 0), 0)
        waiting[star[changed]] = removable[star[changed]]
        alive &= ~goes
        cells[cell[changed], corner[changed]] = target[centre[changed]]
        for name in conserved:
            shapes = mesh.flat[star[changed]], mesh.flat[cells[cell[changed]]]
            own = source[cell[changed]]
            in_cells[name][own] = _remapped(in_cells[name][own], centre[changed], *shapes)
        kept = np.ones(len(cells), bool)
        kept[cell[changed]] = np.diff(np.sort(cells[cell[changed]])).all(axis=1)
        cells, source = cells[kept], source[kept]

    number = (np.cumsum(alive) - 1).astype(np.int32)
    return AdaptedMesh(
        base,
        mesh.flat[alive],
        number[cells],
        np.where(mesh.parents < 0, -1, number[mesh.parents])[alive],
        mesh.base_cell[source],
        {name: values[alive] for name, values in data.items()},
        {name: values[source] for name, values in in_cells.items()},
    )


def _remapped(
    values: np.ndarray, centre: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """Around each centre, the cells that grow take in the mean of what the others give up."""
    volumes = geometry.signed_volumes(after)
    growth = volumes - geometry.signed_volumes(before)
    given_up, star = np.maximum(-growth, 0), np.unique(centre, return_inverse=True)[1]
    flat = values.reshape(len(values), -1)
    pooled = np.column_stack([np.bincount(star, given_up * column) for column in flat.T])
    mean = pooled / np.bincount(star, given_up)[:, None]
    # A cell that vanishes has no volume but for rounding, and its value does not matter.
    share = np.divide(
        growth, volumes, out=np.zeros_like(growth), where=(growth > 0) & (volumes > 0)
    )
    return np.asarray(flat + share[:, None] * (mean[star] - flat)).reshape(values.shape)


def _largest_at(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    result = np.full(size, -np.inf)
    np.maximum.at(result, index.ravel(), np.broadcast_to(values, index.shape).astype(float).ravel())
    return result


def _bend(points: np.ndarray, v: np.ndarray, centre: np.ndarray, star: np.ndarray) -> np.ndarray:
    """For each centre, the thickness of a slab that holds v on all of its cells.

    It is infinite at the rim of the damage, where lowering v would damage intact material.
    """
    corners = v[star.T]
    intact = corners == 1
    thickness = np.zeros(len(v))
    # Nor can v be lowered where it is 0, so broken cells stay too.
    on_rim = intact.any(axis=0) & ~intact.all(axis=0)
    thickness[centre[on_rim | (corners.min(axis=0) <= _FLATNESS)]] = np.inf
    damaged = np.flatnonzero((v[centre] < 1) & (thickness[centre] == 0))
    centre, star = centre[damaged], star[damaged]
    rise = (corners[:, damaged] - v[centre]).T

    own = np.unique(centre, return_index=True)[1]
    slope = np.zeros_like(points)
    slope[centre[own]] = geometry.gradients(points[star[own]], rise[own])
    off_plane = rise.T - np.einsum("kca,ca->kc", points[star.T] - points[centre], slope[centre])
    spread = _largest_at(centre, off_plane.max(axis=0), len(v))
    spread += _largest_at(centre, -off_plane.min(axis=0), len(v))
    return np.asarray(np.maximum(thickness, spread))


def _best_parent(
    mesh: AdaptedMesh, centre: np.ndarray, star: np.ndarray, floor: np.ndarray, limit: np.ndarray
) -> np.ndarray:
    """For each vertex, the parent that leaves the best cells; −1 if neither will do."""
    margins = []
    for parent in mesh.parents[centre].T:
        vanishes = (star == parent[:, None]).any(axis=1)
        moved = np.where(star == centre[:, None], parent[:, None], star)
        corners = mesh.flat[moved]
        margin = geometry.quality(corners) - floor
        too_large = geometry.cell_sizes(corners) > np.minimum(limit[moved].min(1), limit[centre])
        margin[too_large | (geometry.signed_volumes(corners) <= 0)] = -1
        margin[vanishes] = np.pi
        margins.append(-_largest_at(centre, -margin, len(mesh.flat)))
    best, margin = np.where(margins[0] >= margins[1], *mesh.parents.T), np.maximum(*margins)
    return np.where((margin >= 0) & (margin < np.inf), best, -1)
