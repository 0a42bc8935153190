"""G and the stress intensity factors at the tips that a specimen starts with."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.tips import notches
from ..mesh.adapted import AdaptedMesh
from ..mesh.eshelby import force_on_tip
from ..model import tip_fields
from ..model.elasticity import Linear
from ..problem import Problem
from ..problem.flow import EQUIVALENT_STRAIN
from ..setup.conditions import Condition, places_on
from ..setup.properties import cell_properties
from ..setup.tips import crack_fronts, narrow_notches
from ..support.parallel import anywhere, at_least_of, greatest_of, least_of, total

# Only a notch whose faces lie within this angle of its axis has a crack's singularity.
_HALF_ANGLE = np.radians(6)


class Tips(NamedTuple):
    """Both have the x and y of each. Those `without_K` have a `reason`."""

    found: list[dict[str, float]]
    without_K: list[dict[str, Any]]


def at_tips(
    problem: Problem,
    mesh: AdaptedMesh,
    conditions: list[Condition],
    fields: Mapping[str, np.ndarray],
) -> Tips:
    """By domain integrals over the widest ring that is clear of loads and of other material.

    Each rank gives the fields on its own part, and all get the same answer.
    """
    if not problem.kinematics.has_thickness:
        is_cracked = problem.has_cracks or len(crack_fronts(problem, mesh.base).ridges)
        reason = "that is found in plane bodies only, and not in a ring or a solid"
        return Tips([], [{"reason": reason}] if is_cracked else [])
    tips = list(_tips(problem, mesh))
    acting = [
        physics for physics in problem.all_physics if physics not in (problem.life, problem.flow)
    ]
    if problem.loading.loads() or problem.is_strained_within or problem.physics:
        within = [*problem.loading.loads(), *(own.section for own in acting)]
        names = " and ".join(dict.fromkeys(within))
        reason = f"its integral leaves out what acts within the body, here {names}"
        return Tips([], [_place(tip) | {"reason": reason} for tip, *_ in tips])
    properties, points, outline = cell_properties(problem, mesh), mesh.points, mesh.outline
    moduli = {name: properties.material[name] for name in problem.material.elasticity.moduli}
    places = places_on(mesh, conditions, oriented=False)
    loaded = [p.points for p in places if problem.boundaries[p.entry].loads()]
    # A crack's own cells flow at any load, as they bear none.
    is_sound = fields["v"][mesh.cells].min(axis=1) > 0.5
    flowed = mesh.cells[is_sound & (fields[EQUIVALENT_STRAIN] > 0 if problem.flow else False)]
    measured, without_K = [], []
    for tip, ahead, is_smeared, width in tips:
        distance = np.linalg.norm(points - tip, axis=1)
        at_the_tip = partial(at_least_of, mesh.comm, np.linalg.norm(mesh.centroids - tip, axis=1))
        local = {name: float(at_the_tip(values)) for name, values in moduli.items()}
        xi, rounding = (
            float(at_the_tip(properties.xi_finest)),
            1e-9 * greatest_of(mesh.comm, distance),
        )
        behind = (tip - points) @ ahead >= np.cos(_HALF_ANGLE) * distance - rounding
        behind |= ((points - tip) @ ahead < width) & (
            np.abs(geometry.cross(ahead, points - tip)) < width
        )
        # An entry of a stiffness matrix may be 0 but for rounding.
        least = 1e-9 * local.get("c00", 0)
        unlike = np.any(
            [np.abs(moduli[n] - own) > 0.01 * abs(own) + least for n, own in local.items()], 0
        )
        others = mesh.cells[unlike].ravel() if moduli else outline[:0, 0]
        cracked = np.flatnonzero(
            (fields["v"] < 0.1) & (np.abs(geometry.cross(ahead, points - tip)) > 2 * xi)
        )
        obstacles = {
            "the outline": distance[outline[~behind[outline].all(axis=1)]],
            "another material": distance[others],
            "other damage": distance[cracked],
            "a load or a support": np.concatenate(
                [[], *(np.linalg.norm(own - tip, axis=1) for own in loaded)]
            ),
            "another tip": [np.linalg.norm(own - tip) / 1.2 for own, *_ in tips if own is not tip],
        }
        rooms = {name: least_of(mesh.comm, np.array(own)) for name, own in obstacles.items()}
        nearest = min(rooms, key=rooms.__getitem__)
        limits = {
            "its cell's size; lower adapt.h_min or mesh.size": float(at_the_tip(mesh.sizes)),
            "xi; lower length.xi": is_smeared * 1.5 * xi,
            "the notch's width; draw the notch as a slit": 3 * width,
        }
        outer, limit = 0.95 * rooms[nearest], max(limits, key=limits.__getitem__)
        if outer < 4 * limits[limit]:
            reason = (
                f"{nearest} leaves room for a ring of radius {outer:.3g} around it, and "
                f"{4 * limits[limit]:.3g} is needed for {limit}"
            )
            without_K.append(_place(tip) | {"reason": reason})
            continue
        if anywhere(mesh.comm, (distance[flowed] > outer / 6) & (distance[flowed] < outer)):
            reason = "the plastic zone is too large in the first step; take a smaller one"
            without_K.append(_place(tip) | {"reason": reason})
            continue
        weight = np.clip(1.5 * (1 - distance / outer), 0, 1)
        values = _integrals(problem, mesh, fields, tip, ahead, weight, local)
        measured.append(_place(tip) | values)
    return Tips(measured, without_K)


def _place(tip: np.ndarray) -> dict[str, Any]:
    return {"x": float(tip[0]), "y": float(tip[1])}


def _tips(
    problem: Problem, mesh: AdaptedMesh
) -> Iterator[tuple[np.ndarray, np.ndarray, bool, float]]:
    """Each tip, the way that it points, whether it is a phase field's, and its width."""
    narrow = narrow_notches(problem, mesh.base)
    for root, ahead, width in zip(narrow.roots, narrow.headings, narrow.widths, strict=True):
        yield root, ahead, False, float(width)
    for tip, mouth in notches(mesh):
        if not np.any(np.linalg.norm(narrow.roots - tip, axis=1) < narrow.widths):
            yield tip, -mouth, False, 0.0
    for crack in problem.cracks:
        ends = np.array([crack.start, crack.end])
        axis = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        beyond = ends + np.outer([-1e-6, 1e-6], ends[1] - ends[0])
        is_here = geometry.locate(mesh.corners, beyond)[1] if len(mesh.cells) else (False, False)
        for end, ahead, here in zip(ends, (-axis, axis), is_here, strict=True):
            if anywhere(mesh.comm, here):
                yield end, ahead, True, 0.0


def _integrals(
    problem: Problem,
    mesh: AdaptedMesh,
    fields: Mapping[str, np.ndarray],
    tip: np.ndarray,
    ahead: np.ndarray,
    weight: np.ndarray,
    moduli: Mapping[str, float],
) -> dict[str, float]:
    values = {"G": float(force_on_tip(mesh, fields, weight) @ ahead)}
    elasticity = problem.material.elasticity
    if not isinstance(elasticity, Linear):
        return values
    compliance = elasticity.plane_compliance({name: np.array(own) for name, own in moduli.items()})
    if not problem.kinematics.opens:
        squared = tip_fields.k_squared_for_unit_g(compliance, ahead) * max(values["G"], 0)
        return values | {"K_III": float(np.sqrt(squared))}

    ring = np.flatnonzero(np.ptp(weight[mesh.cells], axis=1) > 0)
    cells, axes = mesh.cells[ring], np.array([ahead, [-ahead[1], ahead[0]]])
    corners = (mesh.corners[ring] - tip) @ axes.T
    # The weight's gradient times the cell's area, and the fields, along and across the crack.
    slope = geometry.gradients(corners, weight[cells]) * geometry.signed_volumes(corners)[:, None]
    u, stress = fields["u"] @ axes.T, axes @ fields["stress"][ring] @ axes.T
    gradient = geometry.gradients(corners, u[cells])

    # The interaction integral with the field of a unit K, which has no meaning in broken cells.
    slope = slope * (fields["v"][cells].max(axis=1, keepdims=True) > 0.1)
    compliance, points = tip_fields.along(compliance, ahead), (np.eye(3) / 2 + 1 / 6) @ corners
    units = np.mean([tip_fields.unit_gradients(compliance, points[:, n]) for n in range(3)], axis=0)
    interactions = []
    for unit in units:
        strain = np.array([unit[:, 0, 0], unit[:, 1, 1], unit[:, 0, 1] + unit[:, 1, 0]])
        unit_stress = np.linalg.solve(compliance, strain)[[[0, 2], [2, 1]], :]
        interaction = np.einsum("cij,ci,cj->", stress, unit[:, :, 0], slope)
        interaction += np.einsum("ijc,ci,cj->", unit_stress, gradient[:, :, 0], slope)
        interaction -= np.einsum("cij,cij,c->", stress, unit, slope[:, 0])
        interactions.append(total(mesh.comm, interaction))
    opening, sliding = np.linalg.solve(2 * tip_fields.energy_matrix(compliance), interactions)
    return values | {"K_I": float(opening), "K_II": float(sliding)}
