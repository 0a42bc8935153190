"""The checks that need the mesh, made before any long work."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError, suggest
from ..mesh import bending, geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS, BaseMesh
from ..problem import PROPERTIES, Problem, components_of
from ..problem.expression import evaluate
from ..support import limits
from ..support.parallel import warn
from ..support.textfile import fold
from . import detail, direction_checks, element, fixtures, interfaces, size, working_force
from .anchors import anchors
from .boundary_values import BoundaryValues
from .conditions import Condition, loaded_points, places_on
from .preview import Preview
from .properties import CellProperties, uncorrected_properties
from .tools import Tools


def validate(
    problem: Problem, base: BaseMesh, conditions: Sequence[Condition], job: size.Job
) -> None:
    if base.conversions:
        warn(f"the mesh was converted: {', '.join(base.conversions)}")
    mesh = AdaptedMesh.unrefined(base)
    _check_shape(problem, base)
    _check_regions(problem, base)
    places = places_on(mesh, conditions, oriented=False)
    fixtures.check_places(problem, base)
    boundary = BoundaryValues(problem, places, anchors(problem, mesh, conditions, places))
    preview, tools = Preview(problem, base, boundary), Tools(problem, places)
    _check_loads(preview)
    fixtures.check_loads(preview, tools, conditions)
    if problem.inertia:
        _check_start(preview, tools, conditions)
    working_force.check_named(problem, boundary, tools)
    check_gauge(problem, boundary)
    if problem.stepping.finds_t:
        check_linear(problem, base, conditions)
    _check_law(problem)
    element.check(problem)
    interfaces.check_places(problem, base)
    properties = uncorrected_properties(problem, mesh)
    _check_lengths(problem, mesh, properties)
    interfaces.warn_of_surprises(problem, properties.interface)
    direction_checks.warn_of_surprises(problem, base, properties)
    size.refuse_too_large(problem, len(base.cells), job)
    size.warn_if_it_may_not_fit(problem, base, job)
    detail.warn_of_missed_properties(problem, mesh)
    detail.warn_of_missed_pulses(problem, mesh, places)


def _check_shape(problem: Problem, base: BaseMesh) -> None:
    if problem.adapt.h_min and len(folded := bending.folded(base)):
        where = geometry.show(base.points[base.cells[folded[0]]].mean(axis=0))
        raise InputError(
            f"mesh: it is too coarse near {where} for refinement to follow the curve there "
            "without inverting cells; mesh it more finely"
        )
    label = base.pieces
    if label.any():
        centres = [
            base.points[base.cells[label == n]].mean(axis=(0, 1)) for n in np.unique(label)[:5]
        ]
        warn(
            f"the mesh is in {label.max() + 1} separate pieces, around "
            f"{', '.join(map(geometry.show, centres))}, and no force passes between them; if they "
            "are one body, make them share their nodes (in Gmsh, Coherence or BooleanFragments)"
        )


def _check_regions(problem: Problem, base: BaseMesh) -> None:
    """Where regions overlap, the later table wins."""
    later = {name: np.zeros(len(base.cells), bool) for name in PROPERTIES}
    for label, region in reversed(list((problem.material.regions or {}).items())):
        cells = base.find(label, (CELLS,), "material.regions").members
        for name in region.given(*PROPERTIES):
            if later[name][cells].all():
                warn(
                    f"material.regions.{label}.{name} has no effect, as later tables cover all of "
                    "that region; put its table after theirs"
                )
            later[name][cells] = True


def _check_loads(preview: Preview) -> None:
    """Evaluating a load is what refuses it."""
    problem, boundary = preview.problem, preview.boundary
    body_force = components_of(problem.loading, "body_force", problem.kinematics)
    boundary.prescribed("phase_field", 0.0)
    for t in preview.times:
        boundary.displacements(t)
        boundary.forces(t)
        for value in body_force:
            if value is not None:
                evaluate(value, preview.base.points, t, "loading.body_force")
    for physics in problem.all_physics:
        physics.check_on_mesh(preview)
        for name, value in physics.loads().items():
            for t in preview.times:
                evaluate(value, preview.samples, t, f"{physics.section}.{name}")


def _check_start(preview: Preview, tools: Tools, conditions: Sequence[Condition]) -> None:
    """A body with inertia needs supports only for a preload, and cannot be moved in no time."""
    problem, boundary = preview.problem, preview.boundary
    assert problem.inertia is not None
    if problem.inertia.starts_in_equilibrium:
        try:
            fixtures.check_balance(preview, tools, conditions, [0.0])
        except InputError as error:
            raise InputError(f"dynamics.start: there is no equilibrium; {error}") from None
        return

    def furthest(t: float) -> float:
        moves = np.append(boundary.displacements(t), tools.values("displacement", t))
        return float(np.abs(moves).max(initial=0))

    if furthest(0.0) > 1e-9 * max(map(furthest, preview.times)):
        raise InputError(
            "dynamics.start: a displacement is not 0 at t = 0, and a jump from rest would take an "
            'infinite stress; set start = "equilibrium", or let it rise from 0'
        )


def check_linear(problem: Problem, base: BaseMesh, conditions: Sequence[Condition]) -> None:
    """Path following scales the loads, so each must be a constant plus a multiple of t."""
    end, varies = problem.stepping.times()[-1], False
    chosen = problem.stepping.key
    places = places_on(AdaptedMesh.unrefined(base), conditions, oriented=False)
    for owner, points in loaded_points(problem, base.points, places):
        for name, value in owner.loads().items():
            knots = [t for t, _ in value if 0 < t < end] if isinstance(value, tuple) else []
            times = np.array([0, end, *knots, *end * np.linspace(0.003, 0.997, 37) ** 1.1])
            key = f"{owner.section}.{name}"
            values = np.array([evaluate(value, points, t, key) for t in times])
            line = values[0] + np.outer(times / end, values[1] - values[0])
            if np.abs(values - line).max() > 1e-9 * np.abs(values).max():
                owner.refuse(
                    name,
                    f"is not linear in t, which loading.{chosen} needs; write it as a + b*t, or "
                    "use min_step instead",
                )
            varies |= bool(np.any(values[1] != values[0]))
    if not varies:
        problem.loading.refuse(chosen, "no load depends on t; multiply one by t")


def check_gauge(problem: Problem, boundary: BoundaryValues) -> None:
    names = [probe.name for probe in problem.probes]
    names += [f"displacement_{name}" for name in boundary.averages()]
    columns = [name + suffix for name in names for suffix in problem.kinematics.suffixes]
    if (gauge := problem.loading.gauge) and fold(gauge) not in map(fold, columns):
        problem.loading.refuse(
            "gauge",
            f"{gauge!r} is no column of a [[probe]], or of a boundary under a force. "
            f"{suggest(gauge, columns)}",
        )


def _check_law(problem: Problem) -> None:
    law = problem.material.damage_law
    ends = [float(f(v)) for f in (law.dissipation, law.degradation) for v in (0.0, 1.0)]
    if not np.allclose(ends, [1, 0, 0, 1], rtol=0, atol=1e-9):
        raise InputError(
            f"material.law: {type(law).__name__} must have w(0), w(1), g(0), g(1) = 1, 0, 0, 1, "
            f"not {ends}"
        )


def _check_lengths(problem: Problem, mesh: AdaptedMesh, properties: CellProperties) -> None:
    xi, h_min = properties.xi_finest, problem.adapt.h_min
    if h_min is not None:
        if mesh.sizes.max() / h_min > 2**limits.REFINEMENT_LEVELS:
            raise InputError(
                f"adapt.h_min: {h_min:g} is more than {limits.REFINEMENT_LEVELS} halvings below "
                f"the base size {mesh.sizes.max():g}; raise it, and check its units"
            )
        if problem.adapt.xi_refine is not None and problem.adapt.xi_refine > xi.min():
            if np.sum((mesh.sizes / h_min) ** mesh.dimension) > limits.CELLS:
                raise InputError(
                    f"adapt.xi_refine: it is above the intact length {xi.min():g}, which would "
                    f"refine everything, past the limit of {limits.CELLS:,} cells; lower it"
                )
            warn(f"adapt.xi_refine is above the intact length {xi.min():g}: all of it is refined")
    finest = np.minimum(mesh.sizes, h_min or np.inf)
    if (xi / finest).max() < 2:
        warn(
            f"xi = {xi.max():g} is not resolved by the finest cells, h = {finest.min():g}: cracks "
            "will be too tough and follow the mesh; set adapt.h_min to xi/4 or less"
        )
    if xi.max() > (across := mesh.base.width) / 4:
        warn(
            f"xi = {xi.max():g} is large against the specimen, {across:g} across: "
            "a crack is 4 xi wide and will feel the boundaries; lower length.xi"
        )
