"""Test curves as rows of displacement and force, and how far points lie from one."""

from typing import NamedTuple

import numpy as np

# The parts of the peak between which a curve's rise is taken for straight.
_RISE = (0.2, 0.6)


class Rise(NamedTuple):
    """The line through a curve's rise. It meets zero force at the displacement `slack`."""

    slack: float
    compliance: float


def rise_of(curve: np.ndarray) -> Rise:
    displacement, force = curve[: curve[:, 1].argmax() + 1].T
    highest = np.maximum.accumulate(force)
    is_new = np.concatenate([[True], force[1:] > highest[:-1]])
    levels = np.linspace(*_RISE, 20) * highest[-1]
    compliance, slack = np.polyfit(
        levels, np.interp(levels, force[is_new], displacement[is_new]), 1
    )
    return Rise(float(slack), float(compliance))


class Landmarks(NamedTuple):
    """`width` is the displacement, from the slack, at which the force has fallen to some level."""

    slack: float
    compliance: float
    peak: float
    width: float


def landmarks(curve: np.ndarray, level: float) -> Landmarks:
    """Of a curve without a snap-back. `level` is a part of its peak."""
    rise, (moved, force) = rise_of(curve), curve[curve[:, 1].argmax() :].T
    fallen = np.interp(-level * force[0], -np.minimum.accumulate(force), moved)
    return Landmarks(
        *rise, force[0], max(float(fallen) - rise.slack, 0.1 * rise.compliance * force[0])
    )


def without_snap_back(curve: np.ndarray) -> np.ndarray:
    """As a machine records it that only moves forwards: the force drops at the furthest point."""
    furthest = np.maximum.accumulate(curve[:, 0])
    forces = curve[:, 1].copy()
    # Of an unloading and reloading, only the force at which the curve carries on is kept.
    for row in reversed(range(len(curve) - 1)):
        if curve[row, 0] < furthest[row]:
            forces[row] = max(forces[row], forces[row + 1])
    recorded = np.column_stack([furthest, forces])
    return np.asarray(recorded[np.concatenate([[True], np.diff(recorded, axis=0).any(axis=1)])])


def rounded_off(curve: np.ndarray) -> np.ndarray:
    """With a point between each two, off their chord by the lesser curvature of its two ends.

    Long steps cut the bends of a curve, which a fit would make up for with a higher modulus.
    Straight parts and sharp corners stay as they are.
    """
    scale = np.array([rise_of(curve).compliance, 1]) * curve[:, 1].max()
    sides = np.diff(curve / scale, axis=0)
    lengths, angles = np.linalg.norm(sides, axis=1), np.unwrap(np.arctan2(*sides.T[::-1]))
    curvatures = np.pad(2 * np.diff(angles) / (lengths[1:] + lengths[:-1] + 1e-12), 1)
    lesser = np.median([curvatures[:-1], curvatures[1:], 0 * lengths], axis=0)
    bulge = np.clip(lesser * lengths, -1, 1)[:, None] / 8 * sides[:, ::-1] * [1, -1]
    middles = (curve[:-1] + curve[1:]) / 2 + bulge * scale
    return np.insert(curve, range(1, len(curve)), middles, axis=0)


def least_level(curve: np.ndarray) -> float:
    """The part of its peak to which the force falls."""
    force = curve[:, 1]
    return float(force[force.argmax() :].min() / force.max())


def distances(points: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """They are positive above the curve, which carries on in a straight line at both ends."""
    sides = np.diff(curve, axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    offsets = points[:, None] - curve[:-1]
    along = np.einsum("psa,sa->ps", offsets, sides) / lengths**2
    least, greatest = np.zeros(len(sides)), np.ones(len(sides))
    least[0], greatest[-1] = -np.inf, np.inf
    within = along.clip(least, greatest)
    away = offsets - within[..., None] * sides
    nearest = np.linalg.norm(away, axis=2).argmin(axis=1)
    rows, last = np.arange(len(points)), len(sides) - 1
    within, away = within[rows, nearest], away[rows, nearest]

    # At a corner, only the sum of its two sides' normals tells above from below.
    normals = sides[:, ::-1] * [-1, 1] / lengths[:, None]
    beside = (nearest + (within == 1) - (within == 0)).clip(0, last)
    sign = np.sign(np.einsum("pa,pa->p", away, normals[nearest] + normals[beside]))
    return np.asarray(sign * np.linalg.norm(away, axis=1))
