"""Stiffness matrices, in the order 11, 22, 33, 23, 13, 12. Leading axes run over the cells.

Voigt's take the engineering shear strains. Mandel's take √2 times each shear of the tensors, so
they turn like a matrix, and their eigenvalues do not depend on the axes.
"""

import math
from collections.abc import Sequence

import numpy as np

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
WEIGHTS = np.array([1, 1, 1, *[math.sqrt(2)] * 3])
# Of the pairs of axes 12, 13 and 23, in which order a data sheet lists its ratios and shear moduli.
PLANES = ((0, 1), (0, 2), (1, 2))


def block(matrix: np.ndarray, rows: Sequence[int]) -> np.ndarray:
    return matrix[..., list(rows), :][..., list(rows)]


def orthotropic_compliance(youngs: np.ndarray, ratios: np.ndarray, shear: np.ndarray) -> np.ndarray:
    """Voigt's, from three constants of each kind, along the last axis."""
    compliance = np.zeros((len(youngs), 6, 6))
    compliance[:, range(3), range(3)] = 1 / youngs
    for plane, (i, j) in enumerate(PLANES):
        compliance[:, i, j] = compliance[:, j, i] = -ratios[:, plane] / youngs[:, i]
        compliance[:, 5 - plane, 5 - plane] = 1 / shear[:, plane]
    return compliance


def rotation(axes: np.ndarray) -> np.ndarray:
    """Q, for which Q C Qᵀ is Mandel's C in x, y and z. The rows of `axes` are its own axes."""
    turn = np.empty((*axes.shape[:-2], 6, 6))
    for row, (i, j) in enumerate(PAIRS):
        for column, (a, b) in enumerate(PAIRS):
            both = axes[..., a, i] * axes[..., b, j] + axes[..., a, j] * axes[..., b, i]
            turn[..., row, column] = WEIGHTS[row] * WEIGHTS[column] / 2 * both
    return turn


def axes_about_z(angle: np.ndarray) -> np.ndarray:
    """`angle` is in radians, from x to the first of them."""
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    axes = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]])
    return np.moveaxis(axes, (0, 1), (-2, -1))
