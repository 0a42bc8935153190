"""Closed-form solutions to check against."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

__all__ = [
    "at1_strength",
    "at2_strength",
    "crack_profile",
    "discrete_toughness",
    "mode_i_displacement",
    "mode_iii_displacement",
    "tearing_compliance",
    "tearing_critical_load",
    "tearing_failure_load",
    "tearing_response",
]


def crack_profile(distance: ArrayLike, xi: float, law: str = "AT1") -> np.ndarray:
    """v across a straight crack."""
    scaled = np.abs(distance) / xi
    profiles = {"AT1": 1 - np.maximum(1 - scaled / 2, 0) ** 2, "AT2": 1 - np.exp(-scaled)}
    return np.asarray(profiles[law])


def at1_strength(toughness: float, modulus: float, xi: float) -> float:
    """The stress √(3 Gc M / 8ξ) below which AT1 does no damage; M is μ in shear, E in a bar."""
    return math.sqrt(3 * toughness * modulus / (8 * xi))


def at2_strength(toughness: float, modulus: float, xi: float) -> float:
    """The peak stress (9/16) √(Gc M / 3ξ) of a uniformly strained AT2 body."""
    return 9 / 16 * math.sqrt(toughness * modulus / (3 * xi))


def discrete_toughness(toughness: float, h: float, xi: float) -> float:
    """Gc (1 + 3h / 8ξ): AT1 on linear triangles also pays for a row of broken cells of size h."""
    return toughness * (1 + 3 * h / (8 * xi))


def mode_iii_displacement(x: ArrayLike, y: ArrayLike, G: float, mu: float) -> np.ndarray:
    """u around a tip at the origin that releases G; the crack lies along negative x."""
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    return np.asarray(math.sqrt(2 * G / mu) * np.sqrt(2 * radius / math.pi) * np.sin(angle / 2))


def mode_i_displacement(x: ArrayLike, y: ArrayLike, G: float, E: float, nu: float) -> np.ndarray:
    """(u_x, u_y) around the same tip, opened in plane strain."""
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    intensity = math.sqrt(G * E / (1 - nu**2))
    size = intensity * (1 + nu) / E * np.sqrt(radius / (2 * math.pi)) * (3 - 4 * nu - np.cos(angle))
    return np.array([size * np.cos(angle / 2), size * np.sin(angle / 2)])


def tearing_compliance(a: float) -> float:
    """C(a) of the unit square with a sharp crack of length a and grips at ±U.

    The strain energy is μ U² C and the reaction on one grip μ U C. It comes from mapping half
    of the square conformally onto a rectangle.
    """
    # K(1 − m) / K(m) = 4 fixes the nome, and Jacobi's theta series give m from it.
    nome = math.exp(-4 * math.pi)
    kappa = (2 * nome**0.25 * (1 + nome**2) / (1 + 2 * nome)) ** 2
    m = kappa**2
    z = 1 / special.ellipj((1 - a) * special.ellipk(1 - m), 1 - m)[2]
    ratio = 2 * (z - 1) / ((1 - kappa) * (z + 1 / kappa))
    return float(special.ellipk(ratio) / special.ellipk(1 - ratio))


def tearing_critical_load(a: float, mu: float, toughness: float) -> float:
    """The grip displacement at which a crack of length a grows: −μ U² C′(a) = Gc."""
    step = 1e-5
    slope = (tearing_compliance(a + step) - tearing_compliance(a - step)) / (2 * step)
    return math.sqrt(-toughness / (mu * slope))


def _last_stable_length() -> float:
    best = optimize.minimize_scalar(
        lambda a: -tearing_critical_load(a, 1, 1), bounds=(0.5, 0.95), method="bounded"
    )
    return float(best.x)


def tearing_failure_load(mu: float, toughness: float) -> float:
    """The grip displacement at which the crack jumps through the rest of the square."""
    return tearing_critical_load(_last_stable_length(), mu, toughness)


class TearingState(NamedTuple):
    crack_length: float
    reaction: float


def tearing_response(load: float, mu: float, toughness: float) -> TearingState:
    """Griffith's answer under a rising grip displacement, from a slit of length 1/2."""
    if load > tearing_failure_load(mu, toughness):
        return TearingState(1.0, 0.0)
    a = 0.5
    if load > tearing_critical_load(a, mu, toughness):
        a = optimize.brentq(
            lambda b: tearing_critical_load(b, mu, toughness) - load, a, _last_stable_length()
        )
    return TearingState(a, mu * load * tearing_compliance(a))
