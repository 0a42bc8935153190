"""Surfing through a slab of tetrahedra: what each unit of the crack's area really costs."""

from typing import NamedTuple

import firedrake as fd
import numpy as np

import at1xi
from at1xi import exact

from ..harness import in_parallel
from ..scoring import Findings, near
from .surfing import IMPOSED, MODULUS, POISSON, TOUGHNESS, XI

_WIDTH, _HEIGHT, _DEPTH, _START = 0.75, 0.5, 0.0625, 0.15


class Slab(NamedTuple):
    """`mirrored` is the upper half, on a plane of symmetry."""

    cells_per_xi: float
    structured: bool
    mirrored: bool

    def problem(self) -> at1xi.Problem:
        level = 0.0 if self.mirrored else _HEIGHT / 2 + XI / self.cells_per_xi / 2

        def field(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
            along, across = x - _START - t, y - level
            return exact.mode_i_displacement(along, across, IMPOSED, MODULUS, POISSON)

        boundaries = [
            at1xi.Boundary(["back", "front"], displacement_z=0),
            at1xi.Boundary(
                ["top", "right"] + ["bottom"] * (not self.mirrored),
                displacement_x=lambda x, y, z, t: field(x, y, t)[0],
                displacement_y=lambda x, y, z, t: field(x, y, t)[1],
            ),
        ] + [at1xi.Boundary("bottom", displacement_y=0)] * self.mirrored
        corners = [(x, level, z) for x, z in ((-1, -1), (_START, -1), (_START, 1), (-1, 1))]
        height = _HEIGHT / 2 if self.mirrored else _HEIGHT
        return at1xi.Problem(
            mesh=at1xi.Box(1 / 16, _WIDTH, height, _DEPTH, structured=self.structured),
            material=at1xi.Material(
                kinematics="3d", youngs_modulus=MODULUS, poisson_ratio=POISSON, toughness=TOUGHNESS
            ),
            length=at1xi.Length(xi=XI),
            cracks=[at1xi.Crack(corners=corners)],
            boundaries=boundaries,
            loading=at1xi.Loading(step=0.03, end=0.39),
            adapt=at1xi.Adapt(h_min=XI / self.cells_per_xi, correct_toughness=True),
            solver=at1xi.Solver(tolerance=1e-4),
        )


def toughness(slab: Slab) -> float:
    """The energy dissipated, against the advance of the front.

    The front's place is a soft maximum of x over the damage. Its foremost vertex would hop.
    """
    rows = []
    for step in at1xi.solve(slab.problem()):
        x = fd.SpatialCoordinate(step.mesh)[0]
        front = XI * np.log(fd.assemble((1 - step.v) * fd.exp(x / XI) * fd.dx(degree=3)))
        rows.append((front, step.energies.surface + step.energies.penalty))
    fronts, energies = np.transpose(rows[2:])
    slope = np.polyfit(fronts, energies, 1)[0]
    return float(slope / _DEPTH * (1 + slab.mirrored))


def verify(findings: Findings) -> None:
    slabs = [Slab(3, grid, mirrored) for mirrored in (False, True) for grid in (False, True)]
    checks = [
        near(
            f"{'a grid' if slab.structured else 'Netgen'}{', on a mirror' * slab.mirrored}",
            measured,
            TOUGHNESS,
            0.03,
        )
        for slab, measured in zip(slabs, in_parallel(toughness, slabs), strict=True)
    ]
    findings.judge("Corrected tetrahedra of ξ/3: the wake's energy / Gc", checks)
