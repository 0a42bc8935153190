"""The lines and arcs of a drawing. Points are complex numbers, x + iy."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np


class Stroke(NamedTuple):
    """A line, or an arc that turns by `sweep` about its `centre`. `number` is its boundary's."""

    start: complex
    end: complex
    number: int
    centre: complex = 0j
    sweep: float = 0.0

    @classmethod
    def circle(cls, centre: complex, radius: float, number: int, sense: int) -> Self:
        return cls(centre + radius, centre + radius, number, centre, sense * 2 * math.pi)

    def bent_through(self, point: complex) -> "Stroke":
        """The arc with the same ends. It stays a line if the point is on that."""
        chord = self.end - self.start
        local = (point - self.start) / chord
        if abs(local.imag) < 1e-9:
            return self
        centre = self.start + chord * complex(0.5, (abs(local) ** 2 - local.real) / local.imag / 2)
        sweep = cmath.phase((self.end - centre) / (self.start - centre)) % (2 * math.pi)
        return self._replace(centre=centre, sweep=sweep - 2 * math.pi * (local.imag > 0))

    @property
    def radius(self) -> float:
        return abs(self.start - self.centre)

    def at(self, along: np.ndarray | float) -> np.ndarray:
        """`along` runs from 0 to 1."""
        along = np.asarray(along)
        if not self.sweep:
            return np.asarray(self.start + along * (self.end - self.start))
        turn = np.exp(1j * self.sweep * along)
        return np.asarray(self.centre + (self.start - self.centre) * turn)

    def nearest(self, points: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance from it, and how far along it the nearest point is."""
        points = np.asarray(points)
        if self.sweep:
            from_middle = np.angle((points - self.centre) / (self.at(0.5) - self.centre))
            along = 0.5 + from_middle / self.sweep
        else:
            along = ((points - self.start) / (self.end - self.start)).real
        along = np.clip(along, 0, 1)
        return np.abs(self.at(along) - points), along

    def crossings(self, line: "Stroke") -> list[float]:
        """How far along a `line` it meets this one. Lines that are parallel do not meet."""
        step = line.end - line.start
        if self.sweep:
            centre, radius = (self.centre - line.start) / step, self.radius / abs(step)
            half = math.sqrt(max(radius**2 - centre.imag**2, 0))
            found = [centre.real - half, centre.real + half]
        else:
            a, b = (self.start - line.start) / step, (self.end - line.start) / step
            if abs(a.imag - b.imag) < 1e-12:
                return []
            found = [a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)]
        on_line = [min(max(along, 0.0), 1.0) for along in found]
        return [along for along in on_line if self.nearest(line.at(along))[0] < 1e-9]


def sampled(loop: Sequence[Stroke]) -> np.ndarray:
    """The corners of a polygon that follows it closely."""
    parts = (own.at(np.linspace(0, 1, 720 if own.sweep else 1, endpoint=False)) for own in loop)
    return np.concatenate(list(parts))


def encloses(loop: Sequence[Stroke], point: complex) -> bool:
    arms = sampled(loop) - point
    return bool(abs(np.angle(np.roll(arms, -1) * arms.conj()).sum()) > math.pi)


def is_anticlockwise(loop: Sequence[Stroke]) -> bool:
    corners = sampled(loop)
    return bool((corners.conj() * np.roll(corners, -1)).imag.sum() > 0)


def distance(strokes: Sequence[Stroke], point: complex) -> float:
    return min((float(own.nearest(point)[0]) for own in strokes), default=math.inf)
