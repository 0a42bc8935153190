"""Bending the cells within a base cell, so that its curved edges are followed.

Each curved edge's bulge fades out across its base cells.
"""

import numpy as np

from . import geometry
from .base import CURVE_SAMPLES, BaseMesh

# A base cell is folded if bending leaves some small part of it less than this much of its area.
_LEAST_AREA = 0.05


def bent_cells(base: BaseMesh) -> np.ndarray:
    """Which base cells have a curved edge."""
    keys = geometry.edge_keys(geometry.edges(base.cells))
    return np.asarray(geometry.among(keys, geometry.edge_keys(base.curved_edges)).any(axis=1))


def offsets(base: BaseMesh, cell: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How far bending moves the points with these barycentric weights in these base cells."""
    ends = base.points[base.curved_edges]
    chord = ends[:, :1] + CURVE_SAMPLES[:, None] * (ends[:, 1:] - ends[:, :1])
    # The bulge at s is s (1 − s) times the parabola that fits the three samples.
    samples = (base.curve_points - chord) / (CURVE_SAMPLES * (1 - CURVE_SAMPLES))[:, None]
    parabolas = np.linalg.inv(np.vander(CURVE_SAMPLES)) @ samples

    known, corners = geometry.edge_keys(base.curved_edges), base.cells[cell]
    order, moved = np.argsort(known), np.zeros((len(cell), base.points.shape[1]))
    for pair in geometry.edge_corners(corners.shape[1]):
        keys = geometry.edge_keys(corners[:, pair])
        rows = np.flatnonzero(geometry.among(keys, known))
        edge = order[np.searchsorted(known[order], keys[rows])]
        a, b = (
            np.sum(weights[rows] * (corners[rows] == end[:, None]), axis=1, keepdims=True)
            for end in base.curved_edges[edge].T
        )
        s, p = (1 + b - a) / 2, parabolas[edge]
        moved[rows] += a * b * (p[:, 0] * s**2 + p[:, 1] * s + p[:, 2])
    return moved


def folded(base: BaseMesh) -> np.ndarray:
    """The base cells whose curves bulge so far that refining them would invert cells."""
    if not len(base.curved_edges):
        return np.zeros(0, int)
    bent, count = np.flatnonzero(bent_cells(base)), base.cells.shape[1]
    lattice = np.array([at for at in np.ndindex((7,) * count) if sum(at) == 6]) / 6
    # A tiny copy of the cell at each point of the lattice.
    weights = (1 - 1e-4) * lattice[:, None] + 1e-4 * np.eye(count)
    flat = np.einsum("lkw,cwa->clka", weights, base.points[base.cells[bent]])
    everywhere = np.tile(weights.reshape(-1, count), (len(bent), 1))
    moved = offsets(base, np.repeat(bent, len(lattice) * count), everywhere).reshape(flat.shape)
    before, after = (
        geometry.signed_volumes(corners.reshape(-1, *flat.shape[2:]))
        for corners in (flat, flat + moved)
    )
    return np.asarray(bent[(after / before).reshape(len(bent), -1).min(axis=1) < _LEAST_AREA])


def followed(base: BaseMesh, sides: np.ndarray) -> np.ndarray:
    """The corners of straight pieces that follow these sides of the base mesh, curved or not."""
    corners = base.points[sides]
    keys = geometry.edge_keys(geometry.edges(sides))
    is_curved = geometry.among(keys, geometry.edge_keys(base.curved_edges)).any(axis=1)
    if not is_curved.any():
        return np.asarray(corners)
    pieces = np.einsum("pkw,swa->spka", _pieces(sides.shape[1]), corners[is_curved])
    cells = base.points[base.cells]
    owner = geometry.locate(cells, geometry.centroids(corners[is_curved]))[0]
    points = pieces.reshape(-1, base.dimension)
    owner = np.repeat(owner, len(points) // len(owner))
    points = points + offsets(base, owner, geometry.barycentric(cells[owner], points))
    return np.concatenate([corners[~is_curved], points.reshape(-1, *corners.shape[1:])])


def _pieces(count: int) -> np.ndarray:
    """The barycentric weights of the corners of an edge's 64 parts, or of a triangle's."""
    parts = np.eye(count)[None]
    while len(parts) < 64:
        about_corners = [(parts + parts[:, [corner]]) / 2 for corner in range(count)]
        middle = [(parts + np.roll(parts, 1, axis=1)) / 2] if count == 3 else []
        parts = np.concatenate(about_corners + middle)
    return parts
