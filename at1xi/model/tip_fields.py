"""The singular field at a sharp crack's tip in a plane body of any linear material.

It is that of Sih, Paris and Irwin (Int. J. Fract. Mech. 1, 1965). `compliance` is Voigt's: for xx,
yy and xy, or in anti-plane shear for xz and yz.
"""

import numpy as np

from . import voigt

_IN_PLANE = (0, 1, 5)
# An isotropic material has a double root, which this change of its shear compliance parts.
_NUDGE = 1e-8


def along(compliance: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """An in-plane compliance in axes along and across a crack that points `ahead`."""
    axes = voigt.axes_about_z(np.arctan2(ahead[..., 1], ahead[..., 0]))
    turn, weights = voigt.block(voigt.rotation(axes), _IN_PLANE), voigt.WEIGHTS[list(_IN_PLANE)]
    scale = np.outer(weights, weights)
    return np.asarray(np.swapaxes(turn, -1, -2) @ (compliance / scale) @ turn * scale)


def _roots(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two of Lekhnitskii's quartic that lie above the real axis."""
    middle = 2 * a[..., 0, 1] + a[..., 2, 2] * (1 + _NUDGE)
    first_row = np.stack([2 * a[..., 0, 2], -middle, 2 * a[..., 1, 2], -a[..., 1, 1]], axis=-1)
    companion = np.zeros((*a.shape[:-2], 4, 4)) + np.eye(4, k=-1)
    companion[..., 0, :] = first_row / a[..., 0, :1]
    roots = np.linalg.eigvals(companion)
    rising = np.take_along_axis(roots, np.argsort(roots.imag), axis=-1)
    return rising[..., 2], rising[..., 3]


def energy_matrix(a: np.ndarray) -> np.ndarray:
    """H, for which G = K · H K with K = (K_I, K_II). The compliance is `along` the crack."""
    first, second = _roots(a)
    added, product = first + second, first * second
    mixed = (a[..., 0, 0] * product.imag - a[..., 1, 1] * (1 / product).imag) / 2
    entries = [[-a[..., 1, 1] * (added / product).imag, mixed], [mixed, a[..., 0, 0] * added.imag]]
    return np.moveaxis(np.array(entries), (0, 1), (-2, -1)) / 2


def k_squared_for_unit_g(compliance: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Of mode I, which is E′ in isotropic material; or of mode III, which is 2μ."""
    if compliance.shape[-1] == 2:
        return np.asarray(2 / np.sqrt(np.linalg.det(compliance)))
    return 1 / energy_matrix(along(compliance, ahead))[..., 0, 0]


def unit_gradients(a: np.ndarray, at: np.ndarray) -> np.ndarray:
    """∇u for a unit K_I and a unit K_II, as (mode, point, component, axis).

    The compliance is one, `along` the crack, and so are the axes of the points and of the result.
    """
    roots = np.array(_roots(a))
    p = a[0, 0] * roots**2 + a[0, 1] - a[0, 2] * roots
    q = a[0, 1] * roots + a[1, 1] / roots - a[1, 2]
    shares = np.array([[-roots[1], roots[0]], [-1, 1]]) / (roots[0] - roots[1])
    slopes = 1 / np.sqrt(2 * np.pi * (at[:, :1] + at[:, 1:] * roots))
    by_axis = np.array([np.ones(2), roots])
    return np.asarray(np.einsum("mr,ir,pr,ar->mpia", shares, [p, q], slopes, by_axis).real)
