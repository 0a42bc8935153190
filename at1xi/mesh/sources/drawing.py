"""A plane shape with its arcs, holes and slits, checked so that Netgen can mesh it.

It is drawn at unit size, so that neither its tolerances nor its mesh depend on the user's units.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...problem.specimen import Disc, Polygon, Rectangle, SlitSquare
from .strokes import Stroke, distance, encloses, sampled

Flat = Disc | Polygon | Rectangle | SlitSquare
# Parts that are this near each other touch. It allows for the rounding of a drawing's figures.
TOUCHING = 1e-4


class Drawing:
    """`names` has each boundary's name by its number; a polygon's sides have none."""

    def __init__(self, shape: Flat) -> None:
        self._shape, self.scale = shape, max(shape.extent)
        self.origin = complex(*np.min(shape.corners, axis=0)) if isinstance(shape, Polygon) else 0j
        self.names: dict[int, str | None] = {}
        self.outline = self._outline()
        self.holes: list[Stroke] = []
        self.slits: list[list[Stroke]] = []
        for number, (x, y, radius) in enumerate(shape.holes or (), 1):
            self._add_hole(f"hole_{number}", self.unit((x, y)), round(radius / self.scale, 13))
        if isinstance(shape, SlitSquare):
            middle, depth = shape.side / 2, shape.depth
            from_top = [(middle, shape.side), (middle, shape.side - depth)]
            is_top = shape.slit_from == "top"
            self._add_slit("slit", from_top if is_top else [(0, middle), (depth, middle)])
        for number, points in enumerate(shape.slits or (), 1):
            self._add_slit(f"slit_{number}", points)

    def unit(self, point: Sequence[float]) -> complex:
        """Without the last bits, in which equal ratios in different units differ."""
        return complex(np.round((complex(*point[:2]) - self.origin) / self.scale, 13))

    def _new_boundary(self, name: str | None) -> int:
        self.names[len(self.names) + 1] = name
        return len(self.names)

    def _outline(self) -> list[Stroke]:
        shape = self._shape
        if isinstance(shape, Disc):
            return [Stroke.circle(0j, 0.5, self._new_boundary("rim"), sense=1)]
        if isinstance(shape, Polygon):
            return self._bent(self._joined(shape.corners, [None] * len(shape.corners)), shape)
        width, height = shape.extent
        corners = [(0.0, 0.0), (width, 0.0), (width, height), (0.0, height)]
        if isinstance(shape, SlitSquare) and shape.slit_from == "top":
            corners.insert(3, (width / 2, height))
            return self._joined(corners, ["bottom", "right", "top_right", "top_left", "left"])
        return self._joined(corners, ["bottom", "right", "top", "left"])

    def _joined(
        self, corners: Sequence[Sequence[float]], names: Sequence[str | None]
    ) -> list[Stroke]:
        points = list(map(self.unit, corners))
        ends = zip(points, points[1:] + points[:1], names, strict=True)
        return [Stroke(start, end, self._new_boundary(name)) for start, end, name in ends]

    def _bent(self, sides: list[Stroke], shape: Polygon) -> list[Stroke]:
        for number, *point in shape.arcs or ():
            sides[int(number) - 1] = sides[int(number) - 1].bent_through(self.unit(point))
        for arc in (side for side in sides if side.sweep):
            # Its ends are left out, as it meets its neighbours there.
            inner = sampled([arc])[8:-7:8]
            chords = [Stroke(start, end, 0) for start, end in itertools.pairwise(inner)]
            for other in (side for side in sides if side is not arc):
                if any(other.crossings(chord) for chord in chords):
                    shape.refuse("arcs", f"side {arc.number} crosses side {other.number}")
        return sides

    def _add_hole(self, name: str, centre: complex, radius: float) -> None:
        if not encloses(self.outline, centre) or distance(self.outline, centre) < radius + TOUCHING:
            self._shape.refuse(
                "holes", f"{name} is not wholly within the outline; draw a bite as a polygon's arc"
            )
        for other in self.holes:
            if abs(other.centre - centre) < other.radius + radius + TOUCHING:
                self._shape.refuse("holes", f"{name} meets {self.names[other.number]}; move it")
        self.holes.append(Stroke.circle(centre, radius, self._new_boundary(name), sense=-1))

    def _add_slit(self, name: str, given: Sequence[Sequence[float]]) -> None:
        number, points = self._new_boundary(name), list(map(self.unit, given))
        points[0], points[-1] = self._snapped(points[0]), self._snapped(points[-1])
        if min(abs(np.diff(points))) < TOUCHING:
            self._shape.refuse("slits", f"{name} is too short beside the body; lengthen it")
        lines = [Stroke(start, end, number) for start, end in itertools.pairwise(points)]
        lines = [part for line in lines for part in self._within_the_outline(line)]
        if not lines:
            self._shape.refuse("slits", f"{name} lies outside the body, or along its outline")
        if any(distance(self.outline, line.start) < TOUCHING for line in lines[1:]):
            self._shape.refuse("slits", f"{name} crosses the outline on its way; make it two slits")
        if max(distance(self.outline, end) for end in (lines[0].start, lines[-1].end)) < TOUCHING:
            self._shape.refuse("slits", f"{name} cuts the body in two; end it within the body")
        self._check_clear(name, lines)
        self.slits.append(lines)

    def _snapped(self, point: complex) -> complex:
        """An end that all but reaches an edge would leave a thread of material, and a tip."""
        for edge in (*self.outline, *self.holes):
            apart, along = edge.nearest(point)
            if apart < TOUCHING:
                return complex(edge.at(along))
        return point

    def _within_the_outline(self, line: Stroke) -> list[Stroke]:
        cuts = [along for side in self.outline for along in side.crossings(line)]
        points = line.at(np.union1d([0, 1], cuts))
        parts = [line._replace(start=a, end=b) for a, b in itertools.pairwise(map(complex, points))]
        middles = [complex(part.at(0.5)) for part in parts]
        return [
            part
            for part, middle in zip(parts, middles, strict=True)
            if distance(self.outline, middle) > TOUCHING / 2 and encloses(self.outline, middle)
        ]

    def _check_clear(self, name: str, lines: list[Stroke]) -> None:
        for hole, line in itertools.product(self.holes, lines):
            apart, along = line.nearest(hole.centre)
            ends = lines[0].start, lines[-1].end
            starts_on_it = min(abs(line.at(along) - end) for end in ends) < 1e-9
            if apart < hole.radius + (-1e-9 if starts_on_it else TOUCHING):
                self._shape.refuse(
                    "slits",
                    f"the hole {self.names[hole.number]} cuts {name}; keep them apart, or start "
                    "the slit on the hole's edge",
                )
        others = [line for slit in self.slits for line in slit]
        for number, line in enumerate(lines):
            for other in (*others, *lines[number + 2 :]):
                near = [distance([other], end) for end in (line.start, line.end)]
                near += [distance([line], end) for end in (other.start, other.end)]
                if other.crossings(line) or min(near) < TOUCHING:
                    met = "itself" if other.number == line.number else self.names[other.number]
                    self._shape.refuse("slits", f"{name} meets {met}; keep slits apart")
