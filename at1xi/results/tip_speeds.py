"""How fast each tip of a plane body has run, from the time at which its path broke."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..mesh import geometry
from ..problem.inertia import BROKEN, TIME_INTACT

# A speed is the mean over so many of a path's points to either side. They are about ξ apart.
_REACH = 4


class Tip(NamedTuple):
    """Its places and speeds at rising `times`."""

    times: np.ndarray
    places: np.ndarray
    speeds: np.ndarray


def tips_of(arrays: Mapping[str, np.ndarray], paths: Sequence[np.ndarray]) -> list[Tip]:
    """From one step's fields and its cracks' centre lines, in the order in which they start."""
    is_broken = arrays["v"] < BROKEN
    if not is_broken.any():
        return []
    tree, times = geometry.tree(arrays["points"][is_broken]), arrays[TIME_INTACT][is_broken]
    found: list[Tip] = []
    for path in paths:
        radius = np.median(np.linalg.norm(np.diff(path, axis=0), axis=1)) / 2
        near = tree.query_ball_point(path, radius)
        arrivals = np.array([times[own].min() if own else np.nan for own in near])
        # A line may run from one tip to another, so it is read from both ends.
        found += [*_runs(path, arrivals), *_runs(path[::-1], arrivals[::-1])]
    return sorted(found, key=lambda tip: tip.times[0])


def _runs(path: np.ndarray, arrivals: np.ndarray) -> Iterator[Tip]:
    """The stretches of the path along which the time of arrival rises."""
    # An initial crack's is 0, but for its flanks, which are broken by the first steps.
    path, arrivals = path[arrivals > 0], arrivals[arrivals > 0]
    middles = np.arange(_REACH, len(path) - _REACH)
    marks = arrivals[middles[:, None] + np.array([-2, -1, 0, 1, 2]) * _REACH // 2]
    rising = middles[(np.diff(marks, axis=1) > 0).all(axis=1)]
    for run in np.split(rising, np.flatnonzero(np.diff(rising) > _REACH) + 1):
        if len(run) > 1:
            # By the chord, as the centre line of a wide band wanders.
            chords = np.linalg.norm(path[run + _REACH] - path[run - _REACH], axis=1)
            speeds = chords / (arrivals[run + _REACH] - arrivals[run - _REACH])
            yield Tip(np.maximum.accumulate(arrivals[run]), path[run], speeds)
