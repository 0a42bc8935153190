"""Quantities of fracture mechanics, measured on a step."""

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..solver.step import Step


def energy_release_rate(
    step: Step, tip: ArrayLike, direction: ArrayLike, inner: float, outer: float
) -> float:
    """G by the domain integral ∫ σ : (∇u ∇θ) − ψ div θ.

    θ is the unit vector along `direction` within the radius `inner` of `tip`, and falls to zero
    at `outer`. The ring between them should hold no damage but the straight wake, and no load
    or change of material; so take `inner` above about 4 ξ, and stay inside the body.
    """
    length = np.linalg.norm(direction)
    if not (0 <= inner < outer and length > 0):
        raise InputError("energy_release_rate needs 0 <= inner < outer, and a direction")
    if step.mesh.geometric_dimension == 3:
        raise InputError("energy_release_rate is for a tip in the plane")
    radius = np.linalg.norm(step.mesh.coordinates.dat.data_ro - np.asarray(tip), axis=1)
    theta = fd.Function(step.mesh.coordinates.function_space())
    weight = np.clip((outer - radius) / (outer - inner), 0, 1)
    theta.dat.data_wo[:] = np.outer(weight, np.asarray(direction)) / length
    moved = fd.inner(step.stress, fd.dot(fd.grad(step.u), fd.grad(theta)))
    return float(fd.assemble((moved - step.energy_density * fd.div(theta)) * fd.dx))
