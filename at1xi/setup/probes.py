"""Gauges: found in a base cell once, so that each keeps to its face of a slit."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..mesh import bending, geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Probe
from ..support.parallel import at_least_of, from_root


class Gauge(NamedTuple):
    """It reads the sum of `weights` times u at the `vertices` with those numbers."""

    vertices: np.ndarray
    weights: np.ndarray


def gauges(probes: Sequence[Probe], mesh: AdaptedMesh) -> dict[str, Gauge]:
    found = {}
    for probe in probes:
        places = from_root(mesh.comm, partial(_base_cells, probe, mesh.base))
        ends = [_within(mesh, np.array(point), cell) for point, cell in places]
        vertices = np.concatenate([end.vertices for end in ends])
        signed = [sign * end.weights for sign, end in zip((1, -1), ends, strict=False)]
        found[probe.name] = Gauge(vertices, np.concatenate(signed))
    return found


def _within(mesh: AdaptedMesh, point: np.ndarray, base_cell: int) -> Gauge:
    cells = mesh.cells[mesh.base_cell == base_cell]
    weights = geometry.barycentric(mesh.points[cells], point)
    outside = -weights.min(axis=1)
    return Gauge(*(at_least_of(mesh.comm, outside, own) for own in (mesh.numbers[cells], weights)))


def _base_cells(probe: Probe, base: BaseMesh) -> list[tuple[Sequence[float], int]]:
    faces = _faces(probe, "at", base)
    if probe.minus is not None and probe.minus == probe.at:
        if len(faces) != 2:
            probe.refuse("minus", "is the same point as at, and on no slit; move one of them")
        return [(probe.at, faces[1]), (probe.minus, faces[0])]
    chosen = []
    for key in probe.given("at", "minus"):
        point, faces = getattr(probe, key), _faces(probe, key, base)
        if len(faces) > 1:
            probe.refuse(
                key,
                f"{list(point)} is on both faces of a slit; move it a hair towards one of them, or "
                "give the same point as at and minus for the slit's opening",
            )
        chosen.append((point, faces[0]))
    return chosen


def _faces(probe: Probe, key: str, base: BaseMesh) -> list[int]:
    """A cell for each face that the point is on; last, the face towards larger coordinates."""
    point, corners = np.array(getattr(probe, key)), base.points[base.cells]
    depth = geometry.barycentric(corners, point).min(axis=1)
    # A point on a curve lies outside the straight base cells.
    if depth.max() < (-0.3 if bending.bent_cells(base)[depth.argmax()] else -1e-4):
        probe.refuse(key, f"{point.tolist()} is off the mesh")
    rounding = 1e-14 * (1 + np.abs(point).max() / geometry.cell_sizes(corners))
    faces: dict[frozenset[int], list[int]] = {}
    for cell in np.flatnonzero(depth >= min(depth.max(), 0) - rounding):
        # On one face, every cell interpolates from the same vertices.
        used = base.cells[cell, geometry.barycentric(corners[cell], point) > 1e-9]
        faces.setdefault(frozenset(used.tolist()), []).append(int(cell))
    found = list(faces.values())
    centres = np.array([corners[cells].mean(axis=(0, 1)) for cells in found])
    return [found[n][0] for n in np.argsort(centres[:, np.ptp(centres, axis=0).argmax()])]
