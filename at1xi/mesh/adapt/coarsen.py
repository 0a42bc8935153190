"""Coarsening, which Firedrake lacks: a vertex that refinement added slides onto one of its parents.

It slides along the edge that it once split, so boundaries and regions stay as they are, and
removing every such vertex gives the base mesh back.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.forests import Meeting
from ...support.parallel import anywhere
from .. import geometry
from ..adapted import AdaptedMesh
from ..balance import with_ancestors
from ..spread.blocks import hosts_of

# A vertex stays if the phase field around it departs from a plane by more than this.
_FLATNESS = 1e-4
_ROUNDS = 40
# The vertices' order of precedence repeats after so many, as every rank draws all of it.
_MOST_DRAWN = 2**23


def coarsen(
    mesh: AdaptedMesh, allowed: np.ndarray, protected: Sequence[str], conserved: Sequence[str] = ()
) -> AdaptedMesh:
    """Remove vertices while the cells that replace theirs stay below the sizes `allowed`.

    The vertex fields named in `protected` rise nowhere: they are lowered by as much as the
    coarser cells could raise them. The cell fields named in `conserved` keep their integrals.
    """
    sizes = mesh.sizes
    mesh, parents = with_ancestors(mesh)
    limit, base, agreed = mesh.least_at_vertices(allowed), mesh.base, mesh.shared.agreed
    sharpest, own = np.zeros(len(base.cells)), np.flatnonzero(np.bincount(mesh.base_cell))
    sharpest[own] = 0.45 * geometry.quality(base.points[base.cells[own]])
    data = {name: values.copy() for name, values in mesh.vertex_data.items()}
    in_cells = dict(mesh.cell_data) | {name: mesh.cell_data[name].copy() for name in conserved}
    cells, source = mesh.cells.copy(), np.arange(len(mesh.cells))
    alive = np.ones(len(mesh.flat), bool)
    removable = parents[:, 0] >= 0
    removable[cells[sizes > allowed]] = False
    # Fewer cells will fill its place, so some are larger than the mean is now.
    count, volume = map(mesh.sum_at_vertices, (np.ones(len(cells)), sizes**mesh.dimension))
    removable &= volume < np.maximum(count - 1, 1) * limit**mesh.dimension
    for name in protected:
        removable[cells[data[name][cells.T].min(axis=0) <= _FLATNESS]] = False
    waiting, priority = agreed(np.logical_and, removable).copy(), _priorities(mesh)

    for _ in range(_ROUNDS):
        candidate = waiting & alive
        candidate[parents[alive & (parents[:, 0] >= 0)]] = False
        cell, corner = np.nonzero(agreed(np.logical_and, candidate)[cells])
        centre, star = cells[cell, corner], cells[cell]
        bends = {name: _bend(mesh, data[name], centre, star) for name in protected}
        is_flat = np.max([np.zeros(len(alive)), *bends.values()], axis=0)[centre] <= _FLATNESS
        cell, corner, centre, star = (a[is_flat] for a in (cell, corner, centre, star))
        floor = sharpest[mesh.base_cell[source[cell]]]
        target = _best_parent(mesh, parents, centre, star, floor, limit)
        waiting[candidate & (target < 0)] = False

        # Neighbours cannot go in the same round, as each was judged with the other in place.
        turn = np.where(candidate & (target >= 0), priority, 0)
        goes = (turn > 0) & (turn == _largest_at(mesh, centre, turn[star].max(axis=1)))
        if not anywhere(mesh.comm, goes):
            break
        changed = goes[centre]
        for name, bend in bends.items():
            lowering = _largest_at(mesh, star[changed], bend[centre[changed], None])
            data[name] = np.maximum(data[name] - np.maximum(lowering, 0), 0)
        has_changed = _largest_at(mesh, star[changed], np.ones(1)) > 0
        waiting[has_changed] = removable[has_changed]
        alive &= ~goes
        cells[cell[changed], corner[changed]] = target[centre[changed]]
        for name in conserved:
            shapes = mesh.flat[star[changed]], mesh.flat[cells[cell[changed]]]
            own = source[cell[changed]]
            in_cells[name][own] = _remapped(mesh, in_cells[name][own], centre[changed], *shapes)
        kept = np.ones(len(cells), bool)
        kept[cell[changed]] = np.diff(np.sort(cells[cell[changed]])).all(axis=1)
        cells, source = cells[kept], source[kept]

    numbers = _renumbered(mesh, alive)
    return replace(
        mesh,
        flat=mesh.flat[alive],
        numbers=numbers[alive],
        parents=np.where(parents < 0, -1, numbers[parents])[alive],
        cells=(np.cumsum(alive) - 1).astype(np.int32)[cells],
        base_cell=mesh.base_cell[source],
        vertex_data={name: values[alive] for name, values in data.items()},
        cell_data={name: values[source] for name, values in in_cells.items()},
    )


def _priorities(mesh: AdaptedMesh) -> np.ndarray:
    """All different and above 0, at random, and the same on any number of ranks."""
    drawn = np.random.default_rng(0).permutation(min(mesh.vertex_count, _MOST_DRAWN))
    repeat, within = np.divmod(mesh.numbers, len(drawn))
    return np.asarray(drawn[within] + repeat * len(drawn) + 1)


def _renumbered(mesh: AdaptedMesh, alive: np.ndarray) -> np.ndarray:
    """The numbers of those that are left, closed up."""
    old, numbers = mesh.numbers[alive], np.full(len(alive), -1)
    with Meeting(mesh.comm, old, hosts_of(old, mesh.vertex_count, mesh.comm)) as ranks:
        numbers[alive] = ranks.numbered()
    return numbers


def _remapped(
    mesh: AdaptedMesh, values: np.ndarray, centre: np.ndarray, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """Around each centre, the cells that grow take in the mean of what the others give up."""

    def around(in_cells: np.ndarray) -> np.ndarray:
        own = np.bincount(centre, in_cells, len(mesh.flat)).astype(float)
        return np.asarray(mesh.shared.agreed(np.add, own)[centre])

    volumes = geometry.signed_volumes(after)
    growth = volumes - geometry.signed_volumes(before)
    given_up = np.maximum(-growth, 0)
    flat = values.reshape(len(values), np.prod(values.shape[1:], dtype=int))
    pooled = np.column_stack([around(given_up * column) for column in flat.T])
    mean = pooled / around(given_up)[:, None]
    # A cell that vanishes has no volume but for rounding, and its value does not matter.
    share = np.divide(
        growth, volumes, out=np.zeros_like(growth), where=(growth > 0) & (volumes > 0)
    )
    return np.asarray(flat + share[:, None] * (mean - flat)).reshape(values.shape)


def _largest_at(mesh: AdaptedMesh, index: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each vertex, over all ranks."""
    result = np.full(len(mesh.flat), -np.inf)
    np.maximum.at(result, index.ravel(), np.broadcast_to(values, index.shape).astype(float).ravel())
    return mesh.shared.agreed(np.maximum, result)


def _bend(mesh: AdaptedMesh, v: np.ndarray, centre: np.ndarray, star: np.ndarray) -> np.ndarray:
    """For each centre, the thickness of a slab that holds v on all of its cells.

    It is infinite at the rim of the damage, where lowering v would damage intact material.
    """
    points, corners = mesh.flat, v[star.T]
    intact = corners == 1
    thickness = np.zeros(len(v))
    # Nor can v be lowered where it is 0, so broken cells stay too.
    on_rim = intact.any(axis=0) & ~intact.all(axis=0)
    thickness[centre[on_rim | (corners.min(axis=0) <= _FLATNESS)]] = np.inf
    mesh.shared.agreed(np.maximum, thickness)
    damaged = np.flatnonzero((v[centre] < 1) & (thickness[centre] == 0))
    centre, star = centre[damaged], star[damaged]
    rise = (corners[:, damaged] - v[centre]).T

    # The slab has the slope of the first cell, on the last rank that has one.
    own = np.unique(centre, return_index=True)[1]
    own = own[
        _largest_at(mesh, centre[own], np.array(mesh.comm.rank))[centre[own]] == mesh.comm.rank
    ]
    slope = np.zeros_like(points)
    slope[centre[own]] = geometry.gradients(points[star[own]], rise[own])
    mesh.shared.agreed(np.add, slope)
    off_plane = rise.T - np.einsum("kca,ca->kc", points[star.T] - points[centre], slope[centre])
    spread = _largest_at(mesh, centre, off_plane.max(axis=0))
    spread += _largest_at(mesh, centre, -off_plane.min(axis=0))
    return np.asarray(np.maximum(thickness, spread))


def _best_parent(
    mesh: AdaptedMesh,
    parents: np.ndarray,
    centre: np.ndarray,
    star: np.ndarray,
    floor: np.ndarray,
    limit: np.ndarray,
) -> np.ndarray:
    """For each vertex, the parent that leaves the best cells; −1 if neither will do."""
    margins = []
    for parent in parents[centre].T:
        vanishes = (star == parent[:, None]).any(axis=1)
        moved = np.where(star == centre[:, None], parent[:, None], star)
        corners = mesh.flat[moved]
        margin = geometry.quality(corners) - floor
        too_large = geometry.cell_sizes(corners) > np.minimum(limit[moved].min(1), limit[centre])
        margin[too_large | (geometry.signed_volumes(corners) <= 0)] = -1
        margin[vanishes] = np.pi
        margins.append(-_largest_at(mesh, centre, -margin))
    best, margin = np.where(margins[0] >= margins[1], *parents.T), np.maximum(*margins)
    return np.where((margin >= 0) & (margin < np.inf), best, -1)
