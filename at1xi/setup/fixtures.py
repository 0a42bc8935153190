"""Refusing fixtures that overlap the body or never touch it, and forces that nothing resists."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..mesh import geometry
from ..mesh.base import BaseMesh
from ..problem import Fixture, components_of
from ..problem.expression import evaluate
from ..problem.problem import Problem
from .anchors import free_motions
from .conditions import Condition
from .facing import FAR, Facing, clearances, facing, from_axis, unit
from .preview import Preview
from .tools import Tools

# Of the body's size: the overlap that the rounding of a drawing's figures may leave.
_OVERLAP = 1e-5
# Through levers, one support may move the body this many times as far as it goes itself.
_LEVERAGE = 10
# The part of the forces that may be left over along a free motion.
_UNBALANCED = 1e-4


def check_places(problem: Problem, base: BaseMesh) -> None:
    outline = base.outline if problem.fixtures else base.cells[:0]
    for fixture in problem.fixtures:
        found = facing(fixture, base.points, outline)
        _check_overlap(fixture, base, found)
        if not len(found.gaps):
            _never_touches(fixture, "no side of the body faces it")


def _check_overlap(fixture: Fixture, base: BaseMesh, found: Facing) -> None:
    gaps = np.concatenate([clearances(fixture, base.points), found.gaps])
    where = np.vstack([base.points, base.points[found.vertices[:, 0]]])[gaps.argmin()]
    if fixture.shape != "plane":
        middle = base.points.mean(axis=0, keepdims=True)
        if geometry.locate(base.points[base.cells], middle - from_axis(fixture, middle))[1][0]:
            reason = f"{fixture.name!r} overlaps the body: its centre lies within it; move it"
            fixture.refuse("centre", reason)
    if gaps.min() >= -_OVERLAP * base.extent.max():
        return
    depth = f"by {-gaps.min():.3g} near {geometry.show(where)}"
    if fixture.shape == "plane":
        turned = "; its normal must point at the body" * bool(np.median(gaps) < 0)
        fixture.refuse("point", f"{fixture.name!r} overlaps the body {depth}{turned}")
    if (room := _hole_around(fixture, base)) and fixture.radius and fixture.radius > room:
        fixture.refuse(
            "radius",
            f"the pin {fixture.name!r} is too large for its hole, whose radius is {room:.6g}; it "
            f"overlaps the body {depth}",
        )
    fixture.refuse("centre", f"{fixture.name!r} overlaps the body {depth}; move it clear")


def _hole_around(fixture: Fixture, base: BaseMesh) -> float | None:
    """The mean radius of the outline's points in it, if they lie all round its axis."""
    arms = from_axis(fixture, base.points[np.unique(base.outline)])[:, :2]
    distances = np.linalg.norm(arms, axis=1)
    near = distances < 1.5 * distances.min()
    angles = np.sort(np.arctan2(*arms[near].T))
    is_surrounded = np.diff(angles, append=angles[0] + 2 * np.pi).max() < np.pi / 2
    return float(distances[near].mean()) if is_surrounded else None


def _never_touches(fixture: Fixture, reason: str) -> None:
    key = "point" if fixture.shape == "plane" else "centre"
    fixture.refuse(key, f"{fixture.name!r} never touches the body: {reason}")


def check_loads(preview: Preview, tools: Tools, conditions: Sequence[Condition]) -> None:
    if not tools.all:
        return
    problem, base, times = preview.problem, preview.base, [0.0, *preview.times]
    for tool in tools.all:
        if tool.name in preview.boundary.names:
            tool.section.refuse("name", f"{tool.name!r} names another boundary's reaction too")
    moves, forces = (
        np.array([tools.values(k, t) for t in times]) for k in ("displacement", "force")
    )
    outline, count = base.outline, problem.kinematics.components
    for number, fixture in enumerate(problem.fixtures):
        found = facing(fixture, base.points, outline)
        pushes = forces[:, number, :count] @ found.normals.T
        if np.any(pushes.max(axis=1) < -1e-9 * np.abs(forces[:, number]).max()):
            _never_touches(fixture, "its force points away, and it can only push; turn the sign")
        if not pushes.any():
            approach = moves[:, number, :count] @ found.normals.T
            _check_reach(preview, fixture, found.gaps, approach, _others(preview, moves, number))
    if not problem.inertia:
        check_balance(
            preview,
            tools,
            conditions,
            preview.times[:: 1 + len(preview.times) // 8] + preview.times[-1:],
        )


def _others(preview: Preview, moves: np.ndarray, number: int) -> float:
    """About the furthest that the other loads could move the body."""
    problem, far = preview.problem, FAR * preview.base.extent.max()
    of_tools = np.abs(np.delete(moves, number, axis=1)).max(initial=0)
    held = max(np.abs(preview.boundary.displacements(t)).max(initial=0) for t in preview.times)
    if problem.has_forces or problem.is_strained_within or problem.loading.gauge or problem.inertia:
        return float(far)
    return float(min(_LEVERAGE * max(of_tools, held), far))


def _check_reach(
    preview: Preview, fixture: Fixture, gaps: np.ndarray, approach: np.ndarray, others: float
) -> None:
    """`approach` is how far it has come towards each point that faces it, at each time."""
    if approach.max() <= 0 > approach.min() and not others:
        _never_touches(fixture, "it moves away, and it can only push; turn the sign")
    if approach.max() > 0 and preview.problem.loading.gauge:
        return  # It goes as far as the gauge needs.
    if (left := (gaps - approach).min()) > others + _OVERLAP * preview.base.extent.max():
        _never_touches(fixture, f"a gap of {left:.3g} is left; move it nearer, or further on")


def check_balance(
    preview: Preview, tools: Tools, conditions: Sequence[Condition], times: Sequence[float]
) -> None:
    """A motion that nothing resists is pinned, which is right only if no force drives it."""
    problem, base, boundary = preview.problem, preview.base, preview.boundary
    free = free_motions(problem, base, conditions)
    corners = base.points[base.cells]
    middles = geometry.centroids(corners)
    volumes = geometry.signed_volumes(corners)
    volumes = volumes * problem.kinematics.weight(middles[:, 0], problem.thickness)
    body_force = components_of(problem.loading, "body_force", problem.kinematics)
    for t in times:
        on_outline, on_tools = boundary.forces(t), tools.values("force", t).ravel()
        within = [evaluate(value or 0.0, middles, t, "loading.body_force") for value in body_force]
        in_cells = volumes[:, None] * np.column_stack(within)
        net = np.einsum("va,vam->m", on_outline, free.of_body[boundary.vertices])
        net += np.einsum("ca,cam->m", in_cells, free.of_body[base.cells].mean(axis=1))
        net += on_tools @ free.of_tools
        whole = sum(np.abs(forces).sum() for forces in (on_outline, in_cells, on_tools))
        if np.linalg.norm(net) > _UNBALANCED * whole:
            motion = _motion(free.of_body @ unit(net))
            reason = ", as a fixture has no friction" * bool(problem.fixtures)
            raise InputError(
                f"boundary.displacement: at t = {t:g} the forces make {motion}, "
                f"and nothing stops that{reason}; prescribe a displacement that does"
            )


def _motion(displacements: np.ndarray) -> str:
    if np.abs(displacements).max() < 1e-6:
        return "a fixture slide along the body"
    if np.ptp(displacements, axis=0).max() > 1e-6:
        return "the body rotate"
    return f"the body slide in {'xyz'[np.abs(displacements[0]).argmax()]}"
