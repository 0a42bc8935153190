"""The speeds of waves, the time step that is stable, and the cells that carry the loads' waves."""

import functools
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Boundary, Fixture, Loading, Problem
from ..problem.expression import Value, evaluate
from ..problem.schema import Section
from ..support.parallel import greatest_of
from .conditions import find_conditions
from .properties import Arrays, cell_properties

# The part of the bound on a stable step that is taken. The bound is itself on the safe side.
_SAFETY = 0.98
# A square or a cube has this many cells along its side, and another body as many in all. Those
# that are built are 5/8 as large, and in 3D twice that.
_ALONG_A_SIDE = {2: 50, 3: 32}
_CELLS_IN_A_PULSE = 6
# A load is looked at so many times, at so many points.
_TIMES, _POINTS = 1000, 50


def corner_masses(problem: Problem, mesh: AdaptedMesh, density: np.ndarray) -> np.ndarray:
    """The mass that each cell gives to each of its corners. The measure's weight is linear."""
    corners, count = mesh.corners, mesh.dimension + 1
    weights = problem.kinematics.weight(
        corners[..., 0], np.full(corners.shape[:2], problem.thickness)
    )
    shares = (weights + weights.sum(axis=1, keepdims=True)) / (count * (count + 1))
    return np.asarray(shares * (density * np.abs(geometry.signed_volumes(corners)))[:, None])


def stable_step(problem: Problem, mesh: AdaptedMesh, material: Arrays) -> float:
    """Just under 2 / ω for central differences. All ranks call this.

    No cell is stiffer than a spring at each of its corners. So ω² is at most the largest ratio of a
    vertex's springs to its mass, and one poor cell among good ones does little harm.
    """
    springs, masses = (
        _springs(problem, mesh, material),
        corner_masses(problem, mesh, material["density"]),
    )
    own = np.bincount(mesh.cells.ravel(), masses.ravel(), len(mesh.flat)).astype(float)
    squares = mesh.sum_at_vertices(springs) / mesh.shared.agreed(np.add, own)
    return 2 * _SAFETY / math.sqrt(greatest_of(mesh.comm, squares))


def _springs(problem: Problem, mesh: AdaptedMesh, material: Arrays) -> np.ndarray:
    """For each cell, a bound on the largest eigenvalue of its stiffness."""
    kinematics, radius = problem.kinematics, mesh.centroids[:, 0]
    of_trace, of_gradient = problem.material.elasticity.stiffest(material, problem.dimension)
    slopes = geometry.basis_gradients(mesh.corners)
    squares = np.einsum("cka,ckb->cab", slopes, slopes)
    trace, hoop = np.einsum("caa->c", squares), kinematics.hoop_slope(radius)
    # The largest eigenvalue of those squares; in 3D a bound on it, by Wolkowicz and Styan.
    count = mesh.dimension
    spread = np.maximum(np.einsum("cab,cab->c", squares, squares) / count - (trace / count) ** 2, 0)
    largest = trace / count + np.sqrt((count - 1) * spread)
    each = of_trace * (np.sqrt(trace) + hoop) ** 2 + of_gradient * (largest + hoop**2)
    volumes = np.abs(geometry.signed_volumes(mesh.corners))
    return np.asarray(each * volumes * kinematics.weight(radius, problem.thickness))


def speeds(problem: Problem, material: Arrays) -> dict[str, np.ndarray]:
    """Of each kind of wave, by cell."""
    moduli = problem.material.elasticity.wave_moduli(material, problem.dimension)
    return {name: np.sqrt(modulus / material["density"]) for name, modulus in moduli.items()}


class Outlook(NamedTuple):
    """About what the explicit scheme will take, once a crack has its cells."""

    time_step: float
    steps: float
    fastest: float
    speeds: dict[str, float]
    """The least that each kind of wave has anywhere."""


_LAST: list[tuple[Problem, BaseMesh, Outlook]] = []


def outlook(problem: Problem, base: BaseMesh) -> Outlook:
    """Each rank may ask by itself."""
    if not (_LAST and _LAST[0][0] is problem and _LAST[0][1] is base):
        _LAST[:] = [(problem, base, _outlook(problem, base))]
    return _LAST[0][2]


def _outlook(problem: Problem, base: BaseMesh) -> Outlook:
    mesh = AdaptedMesh.unrefined(base)
    material = cell_properties(problem, mesh).material
    finer = core_sizes(mesh.sizes, problem.adapt.h_min or np.inf, base.dimension) / mesh.sizes
    # A smaller cell is as fast as a lighter one.
    step = stable_step(problem, mesh, {**material, "density": material["density"] * finer**2})
    by_cell = speeds(problem, material)
    fastest = max(float(own.max()) for own in by_cell.values())
    least = {name: float(own.min()) for name, own in by_cell.items()}
    return Outlook(step, problem.schedule()[-1] / step, fastest, least)


def largest_cell(base: BaseMesh) -> float:
    return float(geometry.cell_sizes(base.points[base.cells]).max())


def size_for_waves(problem: Problem, base: BaseMesh) -> float:
    """The largest cell that carries the front of a sudden load, and the shortest pulse."""
    return min(_size_for_fronts(base), size_for_pulses(problem, base))


@functools.lru_cache(maxsize=1)
def _size_for_fronts(base: BaseMesh) -> float:
    volume = np.abs(geometry.signed_volumes(base.points[base.cells])).sum()
    return float(volume ** (1 / base.dimension) / _ALONG_A_SIDE[base.dimension])


def size_for_pulses(problem: Problem, base: BaseMesh) -> float:
    slowest = min(outlook(problem, base).speeds.values())
    pulse = shortest_pulse(problem, base)
    # A load that lasts is no pulse, however short the run is.
    return slowest * pulse / _CELLS_IN_A_PULSE if pulse < problem.schedule()[-1] / 3 else math.inf


def shortest_pulse(problem: Problem, base: BaseMesh) -> float:
    """About how long a load acts before it turns round: a pulse's width, or a third of a period."""
    sections = tuple(problem.boundaries), tuple(problem.fixtures), problem.loading
    return _shortest_pulse(*sections, base)


@functools.lru_cache(maxsize=1)
def _shortest_pulse(
    boundaries: tuple[Boundary, ...],
    fixtures: tuple[Fixture, ...],
    loading: Loading,
    base: BaseMesh,
) -> float:
    end, shortest = loading.schedule()[-1], math.inf
    owners = [*_loaded_boundaries(boundaries, base), (loading, base.points)]
    for owner, points in owners + [(fixture, base.points[:1]) for fixture in fixtures]:
        for name, value in owner.loads().items():
            if not isinstance(value, float) and "temperature" not in name:
                samples = points[:: 1 + len(points) // _POINTS]
                shortest = min(shortest, _duration(value, samples, end, name.startswith("displ")))
    return shortest


def _loaded_boundaries(
    boundaries: tuple[Boundary, ...], base: BaseMesh
) -> Iterator[tuple[Section, np.ndarray]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They have been given.
        conditions = find_conditions(boundaries, base)
    for condition in conditions:
        yield boundaries[condition.entry], base.points[np.unique(condition.groups[0].members)]


def _duration(value: Value, points: np.ndarray, end: float, is_displacement: bool) -> float:
    """Twice the integral of its magnitude, over its total variation."""
    if isinstance(value, tuple):
        times = np.unique(np.clip([0, end, *(t for t, _ in value)], 0, end))
    else:
        times = np.linspace(0, end, _TIMES)
    values = np.array([evaluate(value, points, t, "", strict=False) for t in times])
    spans = np.diff(times)[:, None]
    if is_displacement:  # A wave's stress goes with the velocity.
        values = np.diff(values, axis=0) / spans
        integral = np.sum(np.abs(values) * spans)
    else:
        integral = np.sum((np.abs(values[1:]) + np.abs(values[:-1])) / 2 * spans)
    variation = np.abs(np.diff(values, axis=0, prepend=0, append=0)).sum()
    return float(2 * integral / variation) if variation > 0 else math.inf
