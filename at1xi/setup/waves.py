"""The speeds of waves, the time step that is stable, and the cells that carry the loads' waves."""

import math
import warnings
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.sizing import core_sizes
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..problem.expression import Value, evaluate
from ..support.parallel import Comm, from_root, greatest_of
from .conditions import find_conditions, loaded_points, places_on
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
    springs = mesh.sum_at_vertices(_springs(problem, mesh, material))
    squares = springs / mesh.sum_at_vertices(corner_masses(problem, mesh, material["density"]))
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
    each = of_trace * (trace + hoop**2) + of_gradient * (largest + hoop**2)
    volumes = np.abs(geometry.signed_volumes(mesh.corners))
    return np.asarray(each * volumes * kinematics.weight(radius, problem.thickness))


class Outlook(NamedTuple):
    """What can be told of a run from its base mesh."""

    time_step: float
    steps: float
    """About what the explicit scheme will take, once a crack has its cells."""
    fastest: float
    speeds: dict[str, float]
    """The least that each kind of wave has anywhere."""
    pulse: float
    """About how long a load acts before it turns round: a pulse's width, or a third of a period."""
    size_for_pulses: float
    size_for_waves: float
    """The largest cell that carries those, and also the front of a sudden load."""


_KNOWN: WeakKeyDictionary[BaseMesh, tuple[Problem, Outlook]] = WeakKeyDictionary()


def outlook(problem: Problem, base: BaseMesh, comm: Comm) -> Outlook:
    """Rank 0 finds it, once."""

    def known() -> Outlook:
        if base not in _KNOWN or _KNOWN[base][0] is not problem:
            _KNOWN[base] = problem, _outlook(problem, base)
        return _KNOWN[base][1]

    return from_root(comm, known)


def _outlook(problem: Problem, base: BaseMesh) -> Outlook:
    mesh, end = AdaptedMesh.unrefined(base), problem.schedule()[-1]
    material = cell_properties(problem, mesh).material
    finer = core_sizes(mesh.sizes, problem.adapt.h_min or np.inf, base.dimension) / mesh.sizes
    # A smaller cell is as fast as a lighter one.
    step = stable_step(problem, mesh, {**material, "density": material["density"] * finer**2})
    moduli = problem.material.elasticity.wave_moduli(material, problem.dimension)
    by_cell = {name: np.sqrt(modulus / material["density"]) for name, modulus in moduli.items()}
    fastest = max(float(own.max()) for own in by_cell.values())
    speeds = {name: float(own.min()) for name, own in by_cell.items()}

    pulse = _shortest_pulse(problem, mesh, end)
    # A load that lasts is no pulse, however short the run is.
    for_pulses = min(speeds.values()) * pulse / _CELLS_IN_A_PULSE if pulse < end / 3 else math.inf
    side = np.abs(geometry.signed_volumes(mesh.corners)).sum() ** (1 / base.dimension)
    for_waves = min(for_pulses, float(side) / _ALONG_A_SIDE[base.dimension])
    return Outlook(step, end / step, fastest, speeds, pulse, for_pulses, for_waves)


def _shortest_pulse(problem: Problem, mesh: AdaptedMesh, end: float) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They have been given.
        places = places_on(mesh, find_conditions(problem.boundaries, mesh.base), oriented=False)
    durations = [
        _duration(name, value, points[:: 1 + len(points) // _POINTS], end)
        for owner, points in loaded_points(problem, mesh.points, places)
        for name, value in owner.loads().items()
        if not isinstance(value, float)
    ]
    return min(durations, default=math.inf)


def _duration(name: str, value: Value, points: np.ndarray, end: float) -> float:
    """Twice the integral of a load's magnitude, over its total variation."""
    if isinstance(value, tuple):
        times = np.unique(np.clip([0, end, *(t for t, _ in value)], 0, end))
    else:
        times = np.linspace(0, end, _TIMES)
    values = np.array([evaluate(value, points, t, name, strict=False) for t in times])
    spans = np.diff(times)[:, None]
    if name.startswith("displacement"):  # A wave's stress goes with the velocity.
        values = np.diff(values, axis=0) / spans
        integral = np.sum(np.abs(values) * spans)
    else:
        # A steady part would hide a pulse on top of it.
        values = values - values[np.abs(values).argmin(axis=0), np.arange(len(points))]
        integral = np.sum((np.abs(values[1:]) + np.abs(values[:-1])) / 2 * spans)
    variation = np.abs(np.diff(values, axis=0, prepend=0, append=0)).sum()
    return float(2 * integral / variation) if variation > 0 else math.inf
