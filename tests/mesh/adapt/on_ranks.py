"""Run under mpiexec by test_ranks.py: each rank also adapts the whole mesh alone, to compare."""

from dataclasses import replace

import numpy as np

import at1xi
from at1xi.mesh import geometry
from at1xi.mesh.adapt.coarsen import coarsen
from at1xi.mesh.adapt.refine import refine
from at1xi.mesh.balance import balanced, spread
from at1xi.mesh.sources.load import load_base
from at1xi.mesh.sources.shapes import Pins
from at1xi.support.parallel import alone, joined, total, world


def scattered(mesh, seed):
    """From 0 to 1, as if at random, but by the cell's place."""
    return np.sin(mesh.centroids @ [912.3, 7823.3, 3771.9][: mesh.dimension] + seed) * 437.5 % 1


def adapted(base, comm, seed):
    mesh = spread(base, comm)
    in_cells = {"state": 1 + scattered(mesh, -1)}
    mesh = replace(mesh, vertex_data={"x": 2 + mesh.flat[:, 0]}, cell_data=in_cells)
    for number in range(3 if base.dimension == 2 else 6):
        # At first in a corner alone, which leaves some ranks with nothing to do.
        near = mesh.centroids.max(axis=1) < 0.3 + 0.2 * number
        mesh = refine(mesh, near & (scattered(mesh, seed + number) < 0.4))
        mesh = balanced(mesh) if number % 2 else mesh
    fine = balanced(mesh)
    allowed = np.where(fine.centroids[:, 1] < 0.2, 0, np.inf)
    return fine, balanced(coarsen(fine, allowed, ["x"], conserved=["state"]))


def check(mesh, base):
    comm, volumes = mesh.comm, geometry.signed_volumes(mesh.corners)
    assert volumes.min() > 0 and np.isclose(total(comm, volumes.sum()), 1)
    # A hanging vertex would add to the outline, and a welded slit take from it.
    ours, given = geometry.area_vectors(mesh.points[mesh.outline]), base.points[base.outline]
    given = np.linalg.norm(geometry.area_vectors(given), axis=1).sum()
    assert np.isclose(total(comm, np.linalg.norm(ours, axis=1).sum()), given)
    assert np.allclose(mesh.vertex_data["x"], 2 + mesh.points[:, 0])
    numbers, points, parents = mesh.collected(np.arange(len(mesh.flat)), mesh.flat, mesh.parents)
    assert np.array_equal(numbers, np.arange(mesh.vertex_count))
    assert np.array_equal(points[mesh.numbers], mesh.flat)
    new = slice(len(base.points), None)
    assert np.allclose(points[new], points[parents[new]].mean(axis=1))
    assert np.ptp(comm.allgather(len(mesh.cells))) <= 2
    return total(comm, volumes @ mesh.cell_data["state"])


def every_cell(mesh):
    return np.unique(np.sort(joined(mesh.comm, mesh.numbers[mesh.cells])), axis=0)


def pieces(mesh):
    """The cells in each piece, once two slabs are taken out."""
    kept = (np.abs(mesh.centroids[:, :2] - [0.4, 0.7]) > 0.15).all(axis=1)
    label, count = mesh.adjacency.pieces(kept)
    return sorted(total(mesh.comm, np.bincount(label, minlength=count)))


for seed, shape in enumerate(
    [
        at1xi.SlitSquare(1 / 8),
        at1xi.SlitSquare(1 / 8, structured=True),
        at1xi.Box(1 / 3),
        at1xi.Box(1 / 4, structured=True),
    ]
):
    base = load_base(shape, Pins(), alone()).value
    fine, coarse = adapted(base, world(), seed)
    assert np.isclose(check(fine, base), check(coarse, base))
    assert len(base.cells) < coarse.cell_count < 0.8 * fine.cell_count
    for ours, whole in zip((fine, coarse), adapted(base, alone(), seed), strict=True):
        assert np.array_equal(every_cell(ours), every_cell(whole))
        assert pieces(ours) == pieces(whole) and len(pieces(whole)) >= 4
