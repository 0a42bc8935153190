"""Detail of a formula that falls between the places, or the times, at which it is evaluated."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..problem import Problem
from ..problem.expression import Value, evaluate
from ..problem.stepping import Listed
from ..support.parallel import warn
from .conditions import Place, loaded_points
from .properties import formulas

_SAMPLES, _SAMPLES_A_CELL = 1_000_000, (8, 500)
# A value stands out if it is this part of itself outside what the cells around it have.
STANDS_OUT = 0.1
_TIMES, _POINTS = 2000, 200
# The most cells of h_min that may line a layer across the whole body.
_MOST_ALONG_A_LAYER = 20_000
_OF_THE_BASE = (
    "the base mesh, whose cells",
    "make the base cells smaller than it, or mesh it as a region",
)


class Missed(NamedTuple):
    """A formula, the cells in which it holds, and some `points` of detail that they miss."""

    key: str
    value: Value
    cells: np.ndarray
    points: np.ndarray


def missed_formulas(problem: Problem, mesh: AdaptedMesh) -> list[Missed]:
    """The material's that have a layer or a flaw which is thinner than the cells."""
    found = (
        Missed(key, value, own, _thin_features(mesh.part(own), value, None, key))
        for key, value, own in formulas(problem, mesh)
        if own.any()
    )
    return [missed for missed in found if len(missed.points)]


def refines_layers(problem: Problem, mesh: AdaptedMesh) -> bool:
    h_min, extent = problem.adapt.h_min, mesh.base.extent.max()
    return bool(h_min and (extent / h_min) ** (mesh.dimension - 1) <= _MOST_ALONG_A_LAYER)


def warn_of_missed_properties(problem: Problem, mesh: AdaptedMesh) -> None:
    """Cells take the value at their centre. An adaptive mesh refines a property's detail."""
    h_min = problem.adapt.h_min
    for missed in missed_formulas(problem, mesh):
        if h_min is None or not refines_layers(problem, mesh):
            _warn_of(missed.key, missed.points, _OF_THE_BASE)
        elif _is_thinner(missed, h_min):
            _warn_of(missed.key, missed.points, ("the finest cells, which", "lower adapt.h_min"))
    for name, value in problem.loading.loads().items():
        if name.startswith("body_force") and (isinstance(value, str) or callable(value)):
            key = f"loading.{name}"
            if len(points := _thin_features(mesh, value, problem.stepping.times()[-1], key)):
                _warn_of(key, points, _OF_THE_BASE)


def _warn_of(key: str, points: np.ndarray, words: tuple[str, str]) -> None:
    warn(
        f"{key} has detail near {geometry.show(points[0])} that is finer than {words[0]} take the "
        f"value at their centres and so miss it, wholly or in part; {words[1]}"
    )


def _is_thinner(missed: Missed, size: float) -> bool:
    """Whether most of its points have another value within that size to both sides."""
    points = missed.points[:: 1 + len(missed.points) // _POINTS]

    def at(places: np.ndarray) -> np.ndarray:
        return evaluate(missed.value, places, None, missed.key, strict=False)

    own, is_thin = at(points), np.zeros(len(points), bool)
    for step in size * np.eye(points.shape[1]):
        changes = np.array([at(points + step), at(points - step)]) - own
        is_thin |= (np.abs(changes) > STANDS_OUT * np.abs(own)).all(axis=0) & (changes.prod(0) > 0)
    return bool(is_thin.mean() > 0.5)


def _thin_features(mesh: AdaptedMesh, value: Value, t: float | None, key: str) -> np.ndarray:
    seen = evaluate(value, mesh.centroids, t, key)
    count = int(np.clip(_SAMPLES // len(seen), *_SAMPLES_A_CELL))
    weights = np.random.default_rng(0).dirichlet(np.ones(mesh.cells.shape[1]), count)
    points = weights @ mesh.corners
    # Where the formula is not finite between the centres, the run may never ask for it.
    within = evaluate(value, points.reshape(-1, mesh.dimension), t, key, strict=False)
    within = np.where(np.isfinite(within), within, np.repeat(seen, count)).reshape(len(seen), count)
    floor = 0.0 if t is None else STANDS_OUT * np.abs(seen).max()

    def outside(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        margin = (high - low + floor)[:, None] + STANDS_OUT * np.abs(within)
        return np.asarray((within < low[:, None] - margin) | (within > high[:, None] + margin))

    def widened(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To the cells that share a vertex."""
        least, most = (
            geometry.least_at_vertices(mesh.cells, v, len(mesh.flat)) for v in (low, -high)
        )
        return least[mesh.cells].min(axis=1), -most[mesh.cells].min(axis=1)

    low, high = widened(seen, seen)
    missed, isolated = outside(low, high), outside(*widened(low, high))
    # The rim of a large inclusion may just cut a few cells' corners. A thin layer, of which some
    # cells' centres take notice, is missed all along.
    on_a_rim = np.sum(high - low > STANDS_OUT * np.maximum(np.abs(low), np.abs(high)))
    if isolated.any() or missed.any(axis=1).sum() > 0.02 * on_a_rim + 2:
        return np.asarray(points[isolated if isolated.any() else missed])
    return np.zeros((0, mesh.dimension))


def warn_of_missed_pulses(problem: Problem, mesh: AdaptedMesh, places: Sequence[Place]) -> None:
    """A formula's peak between two steps. A table's rows are steps themselves."""
    steps = np.union1d([0], problem.schedule())
    if problem.life:  # The first cycles show whether the steps meet their peaks.
        steps = steps[: _TIMES // 20]
    if (
        not isinstance(problem.stepping, Listed)
        or problem.inertia
        or not 1 < len(steps) < _TIMES / 4
    ):
        return
    times = np.union1d(steps, np.linspace(0, steps[-1], _TIMES))
    after = np.searchsorted(steps, times).clip(1)
    for key, value, points in _loads_by_formula(problem, mesh, places):
        samples = points[:: 1 + len(points) // _POINTS]
        values = np.array([evaluate(value, samples, t, key, strict=False) for t in times])
        for extreme in (values.max(axis=1), -values.min(axis=1)):
            at_steps = extreme[np.searchsorted(times, steps)]
            beyond = extreme - np.maximum(at_steps[after - 1], at_steps[after])
            if beyond.max() > 0.02 * np.ptp(values) > 0 and not _moves(values):
                warn(
                    f"{key} has a peak at t = {times[beyond.argmax()]:.4g}, which lies between two "
                    "steps and is passed over; add it to loading.times, or take shorter steps"
                )
                break


def _moves(values: np.ndarray) -> bool:
    """Whether the load changes its shape, as one that travels, whose peak hops between points."""
    changes = np.linalg.svd(values - values[0], compute_uv=False)
    return bool(len(changes) > 1 and changes[1] > 0.05 * changes[0])


def _loads_by_formula(
    problem: Problem, mesh: AdaptedMesh, places: Sequence[Place]
) -> Iterator[tuple[str, Value, np.ndarray]]:
    for owner, points in loaded_points(problem, mesh.points, places):
        for name, value in owner.loads().items():
            if isinstance(value, str):
                yield f"{owner.section}.{name}", value, points
