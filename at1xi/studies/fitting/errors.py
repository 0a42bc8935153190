"""How well the curve and the numerics determine an estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .surrogate import Estimate, Surrogate

# An error is this many standard deviations.
_DEVIATIONS = 3
# Runs on different meshes differ in shape by about this, in about this many independent stretches.
_ROUGHNESS, _STRETCHES = 0.001, 6
# It keeps the error of a logarithm finite where the curve says nothing of it.
_VAGUEST = 3.0
# A misfit of over this many times the scatter is not noise alone.
_BEYOND_THE_SCATTER = 1.25
_NUDGE = 1e-6


class Judged(NamedTuple):
    """`errors` and `correlations` are those of the estimate as a vector."""

    estimate: Estimate
    errors: np.ndarray
    correlations: np.ndarray
    misfits: np.ndarray
    weights: np.ndarray

    @property
    def distances(self) -> np.ndarray:
        return np.asarray(self.misfits / self.weights)

    @property
    def cost(self) -> float:
        return float(np.mean(self.misfits**2))

    def cost_beside(self, other: "Judged") -> float:
        """With the weights of the other."""
        weights = np.ones(len(self.distances))
        shared = min(len(weights), len(other.weights)) - 1
        weights[:shared] = other.weights[:shared]
        return float(np.mean((weights * self.distances) ** 2))

    @property
    def misfit(self) -> float:
        """The root mean square of the distances, as a part of the peak."""
        return float(np.sqrt(np.mean(self.distances**2)))

    @property
    def scatter(self) -> float:
        """What would be left of that if the curve had the right shape."""
        return float(np.sqrt(np.mean(np.diff(self.distances) ** 2) / 2))

    @property
    def wrong_shape(self) -> float:
        """The part of the misfit that noise does not explain."""
        is_noise = self.misfit <= _BEYOND_THE_SCATTER * self.scatter
        return 0.0 if is_noise else float(np.sqrt(self.misfit**2 - self.scatter**2))


def judged(surrogate: Surrogate, estimate: Estimate, frees_compliance: bool) -> Judged:
    vector, misfits = estimate.as_vector(), surrogate.misfits(estimate)
    count = len(vector) - (not frees_compliance)
    slopes = np.transpose(
        [
            surrogate.misfits(Estimate.of_vector(vector + nudge))
            - surrogate.misfits(Estimate.of_vector(vector - nudge))
            for nudge in _NUDGE * np.eye(len(vector))[:count]
        ]
    ) / (2 * _NUDGE)

    # The straight rise and the rest of the curve each have their own kind of misfit.
    variances = np.zeros(len(misfits))
    for own in filter(np.any, (surrogate.is_straight, ~surrogate.is_straight)):
        variances[own] = own.sum() * np.mean(misfits[own] ** 2) / _independent(misfits[own])
    variances += len(misfits) * _ROUGHNESS**2 / _STRETCHES
    prior = variances.mean() / _VAGUEST**2
    inverse = np.linalg.inv(slopes.T @ slopes + prior * np.eye(count))
    influence = inverse @ slopes.T
    covariance = influence * variances @ influence.T + (prior * _VAGUEST) ** 2 * inverse @ inverse
    squares = _DEVIATIONS**2 * np.diag(covariance)
    for doubt in surrogate.anchor.response.doubts:
        squares += (influence @ (surrogate.misfits(estimate, 1 + doubt) - misfits)) ** 2

    errors, correlations = np.zeros(len(vector)), np.eye(len(vector))
    errors[:count] = np.sqrt(squares)
    deviations = np.sqrt(np.diag(covariance))
    correlations[:count, :count] = covariance / np.outer(deviations, deviations)
    return Judged(estimate, errors, correlations, misfits, surrogate.weights)


def _independent(misfits: np.ndarray) -> float:
    """Neighbouring points whose misfits go together count for fewer than they are."""
    together = np.clip(misfits[1:] @ misfits[:-1] / (misfits @ misfits or 1), 0, 1)
    return float(max(len(misfits) * (1 - together) / (1 + together) - 2, min(3, len(misfits))))


def best_of(surrogate: Surrogate, start: Estimate, radius: float, finds_compliance: bool) -> Judged:
    """The machine is taken for rigid unless the curve shows that it is not. Even then the errors
    allow for any compliance that the curve leaves possible.
    """
    if not finds_compliance:
        return judged(surrogate, surrogate.best(start, radius, False), False)
    soft = judged(surrogate, surrogate.best(start, radius, True), True)
    # One that has been found stays more readily, or a search might go to and fro.
    if soft.estimate.compliance > soft.errors[-1] / (1.5 if start.compliance else 1):
        return soft
    rigid = judged(surrogate, surrogate.best(start._replace(compliance=0), radius, False), False)
    apart = np.abs(soft.estimate.as_vector() - rigid.estimate.as_vector())
    errors = np.maximum(rigid.errors, apart + soft.errors)
    return rigid._replace(errors=errors, correlations=soft.correlations)


def spread_of(found: Judged, rivals: Sequence[Judged]) -> np.ndarray:
    """How far from `found` those other estimates lie that fit about as well."""
    allowed = found.cost * (1 + _DEVIATIONS**2 / _independent(found.misfits)) + _ROUGHNESS**2
    alike = [rival for rival in (found, *rivals) if rival.cost_beside(found) <= allowed]
    vectors = np.array([rival.estimate.as_vector() for rival in alike])
    return np.asarray(np.abs(vectors - vectors[0]).max(axis=0))
