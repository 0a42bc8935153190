"""Detail of a formula that falls between the places, or the times, at which it is evaluated."""

from collections.abc import Iterator, Sequence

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
_STANDS_OUT = 0.1
_TIMES, _POINTS = 2000, 200


def warn_of_missed_properties(problem: Problem, mesh: AdaptedMesh) -> None:
    """A layer or a flaw that is thinner than the cells, which take the value at their centre."""
    given = list(formulas(problem, mesh))
    for name, value in problem.loading.loads().items():
        if name.startswith("body_force") and (isinstance(value, str) or callable(value)):
            given.append((f"loading.{name}", value, np.ones(len(mesh.cells), bool)))
    for key, value, own in given:
        t = problem.stepping.times()[-1] if key.startswith("loading") else None
        if own.any() and (where := _thin_feature(mesh.part(own), value, t, key)) is not None:
            warn(
                f"{key} has detail near {geometry.show(where)} that is finer than the base mesh, "
                "whose cells take the value at their centres and so miss it, wholly or in part; "
                "make the base cells smaller than it, or mesh it as a region"
            )


def _thin_feature(mesh: AdaptedMesh, value: Value, t: float | None, key: str) -> np.ndarray | None:
    seen = evaluate(value, mesh.centroids, t, key)
    count = int(np.clip(_SAMPLES // len(seen), *_SAMPLES_A_CELL))
    weights = np.random.default_rng(0).dirichlet(np.ones(mesh.cells.shape[1]), count)
    points = weights @ mesh.corners
    # Where the formula is not finite between the centres, the run may never ask for it.
    within = evaluate(value, points.reshape(-1, mesh.dimension), t, key, strict=False)
    within = np.where(np.isfinite(within), within, np.repeat(seen, count)).reshape(len(seen), count)
    floor = 0.0 if t is None else _STANDS_OUT * np.abs(seen).max()

    def outside(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        margin = (high - low + floor)[:, None] + _STANDS_OUT * np.abs(within)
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
    on_a_rim = np.sum(high - low > _STANDS_OUT * np.maximum(np.abs(low), np.abs(high)))
    if isolated.any() or missed.any(axis=1).sum() > 0.02 * on_a_rim + 2:
        return np.asarray(points[isolated if isolated.any() else missed][0])
    return None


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
