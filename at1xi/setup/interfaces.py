"""Each interface is a band of cells with its toughness, as wide as a crack's whole profile.

A crack along it then feels none of the material to either side, so it costs what was given. The
band has a grain along the interface. Without one, a crack under shear would turn against the band's
rim and cost a tenth more, or branch within it.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..mesh import bending, geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS, BaseMesh
from ..mesh.sheets import Sheet
from ..model.grain import Grain
from ..model.laws import half_width
from ..problem import Crack, Interface, Problem
from ..support.parallel import warn
from .cracks import shape_of
from .owners import POSITIVE, in_range
from .symmetry import mirror_sides

_SAMPLES = 400
# The most by which a band is tougher across than along. More would lengthen each tip's damage.
_MOST_RATIO = 4.0
# Of the body's extent: how far to either side of an interface the body is looked for.
_BESIDE = 1e-6
# From points and a reach for each, to the indices of those within it, and the normal there.
Near = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Resistance(NamedTuple):
    """By cell. `strength` is None unless the law has its own."""

    toughness: np.ndarray
    strength: np.ndarray | None
    grain: Grain | None
    interface: np.ndarray
    """The number, from 1, of the interface whose values these are; 0 for the material's."""


def _sides(interface: Interface, base: BaseMesh) -> np.ndarray | None:
    """Those of the base mesh, unless the interface is drawn across it."""
    if interface.on is not None:
        return base.find(interface.on, (base.side_kind,), "interface.on").members
    if interface.between is None:
        return None
    regions = (base.find(name, (CELLS,), "interface.between") for name in interface.between)
    first, second = (geometry.outline(base.cells[region.members]) for region in regions)
    shared = first[geometry.among(geometry.keys(first), geometry.keys(second))]
    shared = shared[~geometry.among(geometry.keys(shared), geometry.keys(base.outline))]
    if not len(shared):
        interface.refuse("between", "those regions share no side in the mesh; check their names")
    return np.asarray(shared)


def outlines(interface: Interface, base: BaseMesh) -> np.ndarray:
    """Closed lines that show it, as (line, point, axis)."""
    sides = _sides(interface, base)
    lines = (
        np.array([interface.segment or interface.corners]) if sides is None else base.points[sides]
    )
    return np.concatenate([lines, lines[:, :1]], axis=1)


def _normal(corners: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.svd(corners - corners.mean(axis=0))[2][-1])


@functools.lru_cache(maxsize=256)
def _near(interface: Interface, base: BaseMesh) -> Near:
    if (sides := _sides(interface, base)) is not None:
        return Sheet(bending.followed(base, sides)).near
    if interface.segment is not None:
        return Sheet(np.array([interface.segment])).near
    polygon, normal = (
        shape_of(Crack(corners=interface.corners)),
        _normal(np.array(interface.corners)),
    )

    def near(points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        within = np.flatnonzero(polygon.distance(points) < reach)
        return within, np.tile(normal, (len(within), 1))

    return near


def with_interfaces(
    problem: Problem, mesh: AdaptedMesh, xi: np.ndarray, material: Resistance
) -> Resistance:
    """Every cell that touches a band belongs to it, so no cell is too coarse to see one.

    A crack would run beside a joint that is no weaker than the material, and cross it unhindered.
    So there the material's values stay.
    """
    toughness, number = material.toughness.copy(), material.interface.copy()
    strength = None if material.strength is None else material.strength.copy()
    ones = np.ones_like(toughness)
    even = Grain(ones, ones, np.ones_like(mesh.centroids) / mesh.dimension**0.5)
    grain = Grain(*map(np.copy, material.grain or even))
    band = half_width(problem.material.damage_law) * xi
    radii = np.linalg.norm(mesh.corners - mesh.centroids[:, None], axis=2).max(axis=1)
    for count, interface in enumerate(problem.interfaces, 1):
        cells, normals = _near(interface, mesh.base)(mesh.centroids, band + radii)
        points = mesh.centroids[cells]
        own = in_range(interface.toughness, points, "interface.toughness", POSITIVE)
        is_weak = own < (1 - 1e-9) * toughness[cells] * grain.at(cells).stretch(normals)
        if strength is not None and interface.strength is not None:
            its = in_range(interface.strength, points, "interface.strength", POSITIVE)
            is_weak |= its < strength[cells]
            strength[cells[is_weak]] = its[is_weak]
        cells, own, normals = cells[is_weak], own[is_weak], normals[is_weak]
        of_band = _grain_of_a_band(grain.at(cells), normals, own / toughness[cells])
        for whole, part in zip(grain, of_band, strict=True):
            whole[cells] = part
        toughness[cells], number[cells] = own, count
    return Resistance(toughness, strength, grain, number)


def _grain_of_a_band(bulk: Grain, normals: np.ndarray, cost: np.ndarray) -> Grain:
    """In units of the interface's toughness, which is `cost` times the material's.

    It is no barrier to a crack that takes the material's cheapest way.
    """
    crossing = np.clip(bulk.least / cost, 1, _MOST_RATIO)
    # Where the material has a way that is cheaper than the joint, only its dearer one is lowered.
    is_between = (bulk.least < cost) & (cost < bulk.stretch(normals))
    share = np.sum(normals * bulk.axis, axis=1) ** 2
    of_least = np.where(bulk.across < bulk.along, share, 1 - share)
    squared = (cost**2 - bulk.least**2 * of_least) / np.maximum(1 - of_least, 1e-12)
    across, along = (np.minimum(own, np.sqrt(np.abs(squared))) / cost for own in bulk[:2])
    return Grain(
        np.where(is_between, across, 1),
        np.where(is_between, along, crossing),
        np.where(is_between[:, None], bulk.axis, normals),
    )


def check_places(problem: Problem, base: BaseMesh) -> None:
    """Each must have the body on both sides, or lie on a plane of symmetry."""
    for interface in problem.interfaces:
        sides, mirrors = _sides(interface, base), mirror_sides(problem, base)
        if sides is None:
            is_outer = _leaves_one_side(interface, base, mirrors)
        else:
            is_free = ~geometry.among(geometry.keys(base.outline), geometry.keys(mirrors))
            free = geometry.keys(base.outline[is_free])
            is_outer = bool(geometry.among(geometry.keys(sides), free).any())
        if is_outer:
            interface.refuse(
                interface.place_key,
                "lies on the body's outline, but a joint needs material on both sides, or a plane "
                "of symmetry; mesh a strip of what the body is joined to",
            )


def _leaves_one_side(interface: Interface, base: BaseMesh, mirrors: np.ndarray) -> bool:
    """Whether a drawn one runs along the outline, where that is no mirror."""
    corners = np.array(interface.segment or interface.corners)
    points = np.random.default_rng(0).dirichlet(np.ones(len(corners)), _SAMPLES) @ corners
    step = np.full(_SAMPLES, _BESIDE * base.extent.max())
    offsets, cells = step[:, None] * _normal(corners), base.points[base.cells]
    above, below = (geometry.locate(cells, points + sign * offsets)[1] for sign in (1, -1))
    if not (above | below).any():
        interface.refuse(
            interface.place_key,
            f"is not in the mesh, which reaches from {geometry.show(base.points.min(axis=0))} to "
            f"{geometry.show(base.points.max(axis=0))}; correct it, and check its units",
        )
    is_outer = above != below
    if len(mirrors):
        is_outer[Sheet(base.points[mirrors]).near(points, 2 * step)[0]] = False
    return bool(is_outer.sum() > 2)


def warn_of_surprises(problem: Problem, in_cells: np.ndarray) -> None:
    """`in_cells` has the number of each base cell's interface."""
    material = problem.material
    if in_cells.any() and material.strength and not material.damage_law.has_own_strength:
        warn(
            "with this law a joint's strength is the material's times the root of the ratio of "
            'their toughnesses; to give it its own, set material.law = "cohesive"'
        )
    for number in range(1, len(problem.interfaces) + 1):
        if not np.any(in_cells == number):
            warn(
                f"interface number {number} is no weaker than what lies beside it, so it changes "
                "nothing: a crack crosses it, or runs next to it at the material's own toughness"
            )
