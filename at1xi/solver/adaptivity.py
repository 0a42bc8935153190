"""Deciding when the mesh no longer resolves the crack, and building one that does."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import ConvergenceError, InputError
from ..mesh import geometry
from ..mesh.adapt.coarsen import coarsen
from ..mesh.adapt.refine import refine
from ..mesh.adapt.sizing import ACCEPT, BUILD, SLACK, Cloud, Sizing, Zone, fineness_of
from ..mesh.adapt.tips import ahead_of_fronts, ahead_of_tips, notches
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..model.laws import intactness
from ..problem import Problem
from ..problem.expression import evaluate
from ..setup.cracks import Shape, shape_of
from ..setup.properties import cell_properties, zeta_of
from ..setup.size import refuse_too_large
from ..setup.tips import crack_fronts, narrow_notches
from ..support import limits
from ..support.parallel import largest
from .discretisation import Discretisation

# How many ξ of a crack's faces mesh.precracked = true breaks.
_PRECRACK = 4


def _sizing(problem: Problem) -> Sizing:
    assert problem.adapt.h_min is not None
    zeta = zeta_of(problem) if problem.length.mode == "local" else None
    return Sizing(
        problem.adapt.h_min,
        problem.adapt.xi_refine,
        zeta,
        fineness_of(problem.adapt.fineness, problem.dimension),
    )


class ResolutionCheck:
    """Whether the present v lies in cells that are fine enough. Cheap enough for every sweep."""

    def __init__(self, state: Discretisation) -> None:
        self._state, self._sizing = state, _sizing(state.problem)
        layout, corners = state.layout, state.layout.corners
        sizes = geometry.cell_sizes(corners)
        self._cells = coarse = np.flatnonzero(sizes > SLACK * self._sizing.h_min * (1 + 1e-6))
        self._sizes, self._nodes = sizes[coarse], layout.cell_nodes[coarse].T.copy()
        self._basis = geometry.basis_gradients(corners[coarse]).T.copy()
        a1 = (
            state.cell_field("a1").dat.data_ro[coarse]
            if state.problem.material.law == "cohesive"
            else None
        )
        self._intactness = intactness(state.model.law, a1)
        self._lengths = [
            state.cell_field(n).dat.data_ro[coarse] for n in ("xi_intact", "xi_finest")
        ]

    def passes(self, converged: bool) -> bool:
        v = self._intactness(self._state.v.dat.data_ro_with_halos[self._nodes])
        slope = np.sqrt(np.sum(np.sum(self._basis * v, axis=1) ** 2, axis=0))
        xi = self._state.xi.dat.data_ro[self._cells]
        needed = self._sizing.needed(
            ACCEPT, converged, self._sizes, v.min(axis=0), slope, xi, *self._lengths
        )
        return not largest(self._state.comm, float(np.any(self._sizes > SLACK * needed)))


def initial_mesh(problem: Problem, base: BaseMesh, ranks: int = 1) -> AdaptedMesh:
    """Refined at notches and along the initial cracks, with the fields before any load."""
    mesh = AdaptedMesh.unrefined(base)
    if problem.adapt.h_min is not None:
        sizing, corridors = _sizing(problem), _standing_corridors(problem, mesh)

        def sizes(part: AdaptedMesh) -> np.ndarray:
            refuse_too_large(problem, len(part.cells), ranks)
            return SLACK * sizing.along(corridors, part)

        mesh = _refined_to(mesh, sizes, InputError)
        while (zones := _precracks(problem, mesh)) and (
            marked := mesh.sizes > SLACK * sizing.along(zones, mesh)
        ).any():
            mesh = _refine(mesh, marked, InputError)

    v = np.ones(len(mesh.flat))
    v[_precracked(problem, mesh)] = 0
    for number, crack in enumerate(problem.cracks, 1):
        # A whole row of cells is broken: a line of nodes at 0 would still carry load.
        cut = shape_of(crack).cuts(mesh.corners)
        if not cut.any():
            raise InputError(
                f"crack: number {number} lies outside the mesh, or is smaller than its cells; "
                "correct it"
            )
        v[mesh.cells[cut]] = 0
    components = problem.material.elasticity.components
    u = np.zeros((len(v), components) if components > 1 else len(v))
    data = {"u": u, "v": v, "u_prev": u, "v_prev": v, "v_earlier": v}
    if problem.heat:
        initial = evaluate(problem.heat.initial, mesh.points, None, "heat.initial")
        data["temperature"] = data["temperature_prev"] = initial
    return replace(mesh, vertex_data=data)


def _precracked(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    """The vertices that make each tip a real crack's."""
    if not problem.precracked:
        return np.zeros(0, int)
    reach = _PRECRACK * _xi_at_vertices(problem, mesh)
    if problem.precracked is not True:
        reach[:] = problem.precracked
    vertices = crack_fronts(problem, mesh).behind(mesh.flat, reach)
    if not len(vertices) and not problem.cracks:
        raise InputError(
            "mesh.precracked: the mesh has no slit, no notch narrower than xi, and no ligament's "
            "end on a line of symmetry"
        )
    return vertices


def _precracks(problem: Problem, mesh: AdaptedMesh) -> list[Zone]:
    vertices = _precracked(problem, mesh)
    if not len(vertices):
        return []
    return [Cloud(mesh.points[vertices], float(_xi_at_vertices(problem, mesh)[vertices].min()))]


def adapted_mesh(
    problem: Problem, mesh: AdaptedMesh, converged: bool, settled: bool
) -> AdaptedMesh:
    """A mesh for the iterate in `mesh`'s data, reaching ahead of the tips that have moved.

    The cell data `allowed` are the sizes that the stress asks for.
    """
    sizing, data = _sizing(problem), mesh.vertex_data
    corridors = _standing_corridors(problem, mesh)
    law, properties = problem.material.damage_law, cell_properties(problem, mesh)
    v, v_before = (
        geometry.least_at_vertices(
            mesh.cells,
            intactness(law, properties.get("a1"))(data[name][mesh.cells.T]).T,
            len(mesh.flat),
        )
        for name in ("v", "v_before")
    )
    ahead = ahead_of_tips if mesh.dimension == 2 else ahead_of_fronts
    corridors += ahead(mesh, v, v_before, _xi_at_vertices(problem, mesh))

    def wanted(mesh: AdaptedMesh, converged: bool) -> np.ndarray:
        lengths = cell_properties(problem, mesh)
        v = intactness(law, lengths.get("a1"))(mesh.vertex_data["v"][mesh.cells.T]).T
        slope = np.linalg.norm(geometry.gradients(mesh.corners, v), axis=1)
        xi = mesh.cell_data["xi_ratio"] * lengths["xi_intact"]
        intact, finest = lengths["xi_intact"], lengths["xi_finest"]
        needed = sizing.needed(
            BUILD, converged, mesh.sizes, v.min(axis=1), slope, xi, intact, finest
        )
        for_cracks = SLACK * np.minimum(needed, sizing.along(corridors, mesh))
        return np.minimum(for_cracks, mesh.cell_data["allowed"])

    ratio = mesh.cell_data["xi"] / properties["xi_intact"]
    mesh = replace(mesh, cell_data={"xi_ratio": ratio, "allowed": mesh.cell_data["allowed"]})
    # Where the stress has settled it is judged again at once, and could ask for the cells back.
    if problem.adapt.coarsen and not settled:
        # Cells that the step will need once it converges are kept.
        mesh = coarsen(mesh, wanted(mesh, converged=True), protected=("v", "v_prev"))
    return _refined_to(mesh, lambda part: wanted(part, converged), ConvergenceError)


def _refined_to(
    mesh: AdaptedMesh, sizes: Callable[[AdaptedMesh], np.ndarray], failure: type[Exception]
) -> AdaptedMesh:
    """After the first round, only the cells that are new are judged."""
    judged: np.ndarray = np.ones(len(mesh.cells), bool)
    while True:
        part, marked = mesh.part(judged), np.zeros(len(judged), bool)
        marked[judged] = part.sizes > sizes(part)
        if not marked.any():
            return mesh
        count, mesh = len(mesh.flat), _refine(mesh, marked, failure)
        judged = np.asarray(mesh.cells.T.max(axis=0) >= count)


def _refine(mesh: AdaptedMesh, marked: np.ndarray, failure: type[Exception]) -> AdaptedMesh:
    if len(mesh.cells) + 3 * marked.sum() > limits.CELLS:
        raise failure(
            f"adapt.h_min: refinement passes the limit of {limits.CELLS:,} cells; raise h_min"
        )
    mesh = refine(mesh, marked)
    if len(mesh.base.curved_edges) and (areas := geometry.signed_volumes(mesh.corners)).min() <= 0:
        where = geometry.show(mesh.centroids[areas.argmin()])
        raise InputError(f"mesh: it is too coarse near {where} to follow the curve; mesh it finer")
    return mesh


def _xi_at_vertices(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    xi = cell_properties(problem, mesh)["xi_finest"]
    return geometry.least_at_vertices(mesh.cells, xi, len(mesh.flat))


class _Crack(NamedTuple):
    shape: Shape
    xi: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        return self.shape.distance(points)


def _standing_corridors(problem: Problem, mesh: AdaptedMesh) -> list[Zone]:
    """Notch tips and initial cracks, which are kept fine whether or not they grow."""
    xi, h_min, base = _xi_at_vertices(problem, mesh), _sizing(problem).h_min, mesh.base
    zones: list[Zone] = []
    if mesh.dimension == 2:
        tips = [tip[None] for tip, _ in notches(mesh)]
        tips += [root[None] for root in narrow_notches(problem, base).roots]
    else:
        ridges = crack_fronts(problem, AdaptedMesh.unrefined(base)).ridges
        tips = [geometry.points_along(base.points[ridges], h_min)] if len(ridges) else []
    for shape in map(shape_of, problem.cracks):
        zones.append(_Crack(shape, float(xi[shape.distance(mesh.points).argmin()])))
        tips.append(shape.rim(h_min))
    for points in tips:
        length = float(xi[Cloud(points, 0).distance(mesh.points).argmin()])
        zones.append(Cloud(points, length, min(length / 4, 8 * h_min)))
    return zones
