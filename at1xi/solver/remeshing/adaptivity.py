"""Building a mesh: the first one, and a better one for the present iterate.

Each rank works on its own part, and all make each call.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError, InputError
from ...mesh import geometry
from ...mesh.adapt.bisection import bisect
from ...mesh.adapt.coarsen import coarsen
from ...mesh.adapt.refine import refine
from ...mesh.adapt.sizing import (
    BUILD,
    SLACK,
    Cloud,
    Corridor,
    Sizing,
    Zone,
    core_sizes,
    fineness_of,
)
from ...mesh.adapt.tips import ahead_of_fronts, ahead_of_tips, notches
from ...mesh.adapted import AdaptedMesh
from ...mesh.balance import balanced, has_drifted, spread
from ...mesh.base import BaseMesh
from ...problem import Problem
from ...setup.cracks import Shape, shape_of
from ...setup.layers import thin_layers
from ...setup.properties import CellProperties, cell_properties, zeta_of
from ...setup.size import Job, past_the_indices, refuse_too_large
from ...setup.tips import behind_the_tips, crack_fronts, narrow_notches, xi_along_the_faces
from ...support.parallel import Comm, anywhere, at_least_of, together, total
from ..state.fields import unloaded

# How many ξ of a crack's faces mesh.precracked = true breaks.
_PRECRACK = 4
# Around a first tip the finest cells reach this many ξ, but no more than so many of themselves.
_TIP_IN_XI, _TIP_IN_CELLS = 1 / 4, 8


def sizing_of(problem: Problem) -> Sizing:
    assert problem.adapt.h_min is not None
    zeta = zeta_of(problem) if problem.length.mode == "local" else None
    return Sizing(
        problem.adapt.h_min,
        problem.adapt.xi_refine,
        zeta,
        fineness_of(problem.adapt.fineness, problem.dimension),
    )


def initial_mesh(problem: Problem, base: BaseMesh, comm: Comm) -> AdaptedMesh:
    """Refined at notches and along the initial cracks, with the fields before any load."""
    mesh = spread(base, comm)
    if problem.adapt.h_min is not None:
        sizing, corridors = sizing_of(problem), _standing_corridors(problem, mesh)
        job, layers = Job.of(comm), thin_layers(problem, base)

        def sizes(part: AdaptedMesh) -> np.ndarray:
            cells = part.cell_count
            with together(comm):  # The hosts may differ.
                refuse_too_large(problem, cells, job)
            for_cracks = SLACK * sizing.along(corridors, part)
            return np.minimum(for_cracks, layers.sizes(part))

        mesh = _refined_to(problem, mesh, sizes, InputError)
        # Finer cells put other vertices within a precrack's reach, so it is found anew each time.
        while zones := _precracks(problem, mesh):
            marked = mesh.sizes > SLACK * sizing.along(zones, mesh)
            if not anywhere(comm, marked):
                break
            mesh = balanced(_refine(problem, mesh, marked, InputError))
    return unloaded(problem, mesh, _initial_phase_field(problem, mesh))


def _initial_phase_field(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    v = np.ones(len(mesh.flat))
    v[_precracked(problem, mesh)] = 0
    if problem.precracked and problem.has_grain:
        # A grown crack is a row of cells wide. To widen to that against a grain takes more load.
        is_broken = mesh.shared.agreed(np.minimum, v) == 0
        has_grain = cell_properties(problem, mesh).grain_ratio > 1
        v[mesh.cells[has_grain & is_broken[mesh.cells].any(axis=1)]] = 0
    for number, crack in enumerate(problem.cracks, 1):
        # A whole row of cells is broken: a line of nodes at 0 would still carry load.
        cuts = (shape_of(crack).cuts(mesh.corners, side) for side in (1, -1))
        if (cut := next((cut for cut in cuts if anywhere(mesh.comm, cut)), None)) is None:
            raise InputError(
                f"crack: number {number} lies outside the mesh, or is smaller than its cells; "
                "correct it"
            )
        v[mesh.cells[cut]] = 0
    return mesh.shared.agreed(np.minimum, v)


def _precracked(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    """The vertices that make each tip a real crack's."""
    if not problem.precracked:
        return np.zeros(0, int)
    reach = _PRECRACK * mesh.least_at_vertices(xi_along_the_faces(problem, mesh))
    if problem.precracked is not True:
        reach[:] = problem.precracked
    marks = behind_the_tips(problem, mesh, reach)
    if not anywhere(mesh.comm, marks) and not problem.cracks:
        raise InputError(
            "mesh.precracked: the mesh has no slit, no notch narrower than xi, and no ligament's "
            "end on a line of symmetry"
        )
    return np.flatnonzero(marks)


def _precracks(problem: Problem, mesh: AdaptedMesh) -> list[Zone]:
    if not problem.precracked:
        return []
    vertices = _precracked(problem, mesh)
    _, points, xi = mesh.collected(vertices, mesh.points, _xi_at_vertices(problem, mesh))
    return [Cloud(points, float(xi.min()))] if len(points) else []


class Findings(NamedTuple):
    """What the solver has found on a mesh, beside the fields that the mesh carries."""

    v_before: np.ndarray
    """v when the step reached this mesh."""
    xi: np.ndarray
    allowed: np.ndarray
    """The cell sizes that the stress and the physics allow."""
    expected: Sequence[Zone]
    """Where cracks are about to be."""


def adapted_mesh(
    problem: Problem, mesh: AdaptedMesh, found: Findings, converged: bool, settled: bool
) -> AdaptedMesh:
    """A mesh for the iterate in `mesh`'s data, reaching ahead of the tips that have moved."""
    sizing, law = sizing_of(problem), problem.material.damage_law
    properties = cell_properties(problem, mesh)

    def least_intactness(v: np.ndarray) -> np.ndarray:
        return mesh.least_at_vertices(properties.intactness(law)(v[mesh.cells.T]).T)

    now, before = least_intactness(mesh.vertex_data["v"]), least_intactness(found.v_before)
    ahead = ahead_of_tips if mesh.dimension == 2 else ahead_of_fronts
    corridors = [*_standing_corridors(problem, mesh), *found.expected]
    onwards = ahead(mesh, now, before, _xi_at_vertices(problem, mesh))
    corridors += [_shaped_by_the_grain(own, mesh, properties) for own in onwards]
    layers = thin_layers(problem, mesh.base)

    def wanted(part: AdaptedMesh, converged: bool) -> np.ndarray:
        own = cell_properties(problem, part)
        v = own.intactness(law)(part.vertex_data["v"][part.cells.T]).T
        gradient = geometry.gradients(part.corners, v)
        slope = np.linalg.norm(gradient, axis=1)
        xi = part.cell_data["xi_ratio"] * own.xi_intact
        lengths = xi, own.xi_intact, own.xi_finest, own.grain and own.grain.widths(gradient)
        needed = sizing.needed(BUILD, converged, part.sizes, v.min(axis=1), slope, *lengths)
        for_cracks = SLACK * np.minimum(needed, sizing.along(corridors, part))
        return np.minimum.reduce([for_cracks, layers.sizes(part), part.cell_data["allowed"]])

    of_physics = list(mesh.cell_data)
    # These two pass from a cell to its parts, to judge those by.
    guides = {"xi_ratio": found.xi / properties.xi_intact, "allowed": found.allowed}
    mesh = replace(mesh, cell_data={**mesh.cell_data, **guides})
    # Where the stress has settled it is judged again at once, and could ask for the cells back.
    if problem.adapt.coarsen and not settled:
        # Cells that the step will need once it converges are kept.
        mesh = coarsen(mesh, wanted(mesh, converged=True), ("v", "v_prev"), conserved=of_physics)
    return _refined_to(problem, mesh, lambda part: wanted(part, converged), ConvergenceError)


def _shaped_by_the_grain(zone: Zone, mesh: AdaptedMesh, properties: CellProperties) -> Zone:
    """As wide as its crack, and longer by what the grain adds to a tip's damage."""
    if not (properties.grain and isinstance(zone, Corridor)):
        return zone
    grain, (x, y) = properties.grain, zone.heading
    stretch = grain.stretch(np.array([-y, x]))
    distance = np.linalg.norm(mesh.centroids - zone.start, axis=1)
    factors = np.column_stack([stretch / grain.least, grain.most / stretch, grain.finer(stretch)])
    wider, longer, finer = at_least_of(mesh.comm, distance, factors)
    end = zone.end + 2 * (longer - 1) * zone.xi * zone.heading
    return zone._replace(xi=zone.xi * float(wider), end=end, finer=float(finer))


def _refined_to(
    problem: Problem,
    mesh: AdaptedMesh,
    sizes: Callable[[AdaptedMesh], np.ndarray],
    failure: type[Exception],
) -> AdaptedMesh:
    """In equal parts. After the first round, only new cells and those put off are judged."""
    judged: np.ndarray = np.ones(len(mesh.cells), bool)
    while True:
        part, marked = mesh.part(judged), np.zeros(len(judged), bool)
        marked[judged] = part.sizes > sizes(part)
        if not anywhere(mesh.comm, marked):
            return balanced(mesh)
        count, mesh = mesh.vertex_count, _refine(problem, mesh, marked, failure)
        if has_drifted(mesh):
            mesh = balanced(mesh)
        judged = np.asarray((mesh.numbers >= count)[mesh.cells.T].any(axis=0))
        judged |= _to_be_halved(problem, mesh)


def _to_be_halved(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    """The triangles whose quarters would be finer than a crack's core, where that matters.

    Conformity has halved their parents. With inertia the finest cell sets the time step.
    """
    if not (problem.inertia and mesh.dimension == 2):
        return np.zeros(len(mesh.cells), bool)
    base, h_min = mesh.base, sizing_of(problem).h_min
    cores = core_sizes(geometry.cell_sizes(base.points[base.cells[mesh.base_cell]]), h_min, 2)
    return np.asarray((mesh.sizes < 1.7 * cores) & (mesh.sizes > SLACK * h_min))


def _refine(
    problem: Problem, mesh: AdaptedMesh, marked: np.ndarray, failure: type[Exception]
) -> AdaptedMesh:
    comm, added = mesh.comm, 3 if mesh.dimension == 2 else 1
    cells = total(comm, len(mesh.cells) + added * int(marked.sum()))
    if reason := past_the_indices(problem, cells, Job.of(comm)):
        raise failure(f"adapt.h_min: {reason}, or raise h_min")
    quartered = marked & ~_to_be_halved(problem, mesh)
    mesh = refine(mesh, quartered) if anywhere(comm, quartered) else bisect(mesh, marked)
    if len(mesh.base.curved_edges):
        volumes = geometry.signed_volumes(mesh.corners)
        if anywhere(comm, volumes <= 0):
            where = geometry.show(at_least_of(comm, volumes, mesh.centroids))
            raise InputError(
                f"mesh: it is too coarse near {where} to follow the curve; mesh it finer"
            )
    return mesh


def _xi_at_vertices(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    return mesh.least_at_vertices(cell_properties(problem, mesh).narrowest)


class _Crack(NamedTuple):
    shape: Shape
    xi: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return self.shape.distance(points)


def _standing_corridors(problem: Problem, mesh: AdaptedMesh) -> list[Zone]:
    """Notch tips and initial cracks, which are kept fine whether or not they grow."""
    xi, h_min, base = _xi_at_vertices(problem, mesh), sizing_of(problem).h_min, mesh.base
    zones: list[Zone] = []
    if mesh.dimension == 2:
        tips = [tip[None] for tip, _ in notches(mesh)]
        tips += [root[None] for root in narrow_notches(problem, base).roots]
    else:
        ridges = crack_fronts(problem, base).ridges
        tips = [geometry.points_along(base.points[ridges], h_min)] if len(ridges) else []
    for shape in map(shape_of, problem.cracks):
        zones.append(_Crack(shape, float(at_least_of(mesh.comm, shape.distance(mesh.points), xi))))
        tips.append(shape.rim(h_min))
    for points in tips:
        length = float(at_least_of(mesh.comm, Cloud(points, 0).distance(mesh.points), xi))
        zones.append(Cloud(points, length, min(_TIP_IN_XI * length, _TIP_IN_CELLS * h_min)))
    return zones
