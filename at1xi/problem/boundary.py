"""[[boundary]], [[crack]] and [[probe]]: what is set or measured at a place."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from . import schema
from .expression import Value
from .schema import (
    Section,
    count,
    key,
    load,
    position,
    positive,
)


def _targets(given: Any) -> tuple[str | int, ...]:
    targets = list(given) if schema.is_list(given) else [given]
    if not targets:
        raise InputError("is empty; name a boundary of the mesh")
    return tuple(
        count(target) if isinstance(target, numbers.Real) else schema.text(target)
        for target in targets
    )


def _points(least: int, most: int, words: str) -> schema.Check:
    def check(given: Any) -> tuple[tuple[float, ...], ...]:
        points = tuple(map(position, given)) if schema.is_list(given) else ()
        if not least <= len(set(points)) == len(points) <= most or len(set(map(len, points))) > 1:
            raise InputError(f"must be {words}")
        return points

    return check


_segment = _points(2, 2, "two different points, [[x0, y0], [x1, y1]]")
_box = _points(2, 2, "two opposite corners, [[x0, y0], [x1, y1]], with z in 3D")
_corners = _points(3, 1000, "three or more different points, [[x0, y0, z0], ...]")


def _zero_or_one(given: Any) -> int:
    if schema.real(given) not in (0, 1):
        raise InputError(f"must be 0 (broken) or 1 (intact), not {given}")
    return int(given)


def components_of(section: Section, name: str, components: int) -> list[Value | None]:
    """A load's value for each component of u: from `name`, or from `name_x` and `name_y`."""
    whole, parts = getattr(section, name), [getattr(section, f"{name}_{a}") for a in "xyz"]
    by_component = section.given(*(f"{name}_{axis}" for axis in "xyz"))
    if components == 2 and parts.pop() is not None:
        section.refuse(f"{name}_z", "needs kinematics '3d'")
    if components == 1:
        if by_component:
            section.refuse(by_component[0], f"anti-plane shear has one component; use {name}")
        return [whole]
    if whole is None:
        return parts
    if by_component or whole != 0:
        section.refuse(name, f"use {name}_x, {name}_y and in 3D {name}_z, or {name} = 0 alone")
    return [whole] * components


@dataclass(frozen=True)
class Boundary(Section):
    """Conditions on named boundaries (`on`), at a `point`, or in a `segment` or a `box`."""

    section = "boundary"
    on: str | int | Sequence[str | int] | None = key(_targets, None)
    point: Sequence[float] | None = key(position, None)
    segment: Sequence[Sequence[float]] | None = key(_segment, None)
    name: str | None = key(schema.text, None)
    displacement: Value | None = key(load, None)
    displacement_x: Value | None = key(load, None)
    displacement_y: Value | None = key(load, None)
    traction: Value | None = key(load, None)
    traction_x: Value | None = key(load, None)
    traction_y: Value | None = key(load, None)
    phase_field: int | None = key(_zero_or_one, None)
    box: Sequence[Sequence[float]] | None = key(_box, None)
    pressure: Value | None = key(load, None)
    displacement_z: Value | None = key(load, None)
    traction_z: Value | None = key(load, None)
    temperature: Value | None = key(load, None)
    film_coefficient: Value | None = key(load, None)
    ambient_temperature: Value | None = key(load, None)

    def check_together(self) -> None:
        if len(self.given("on", "point", "segment", "box")) != 1:
            self.refuse("on", "say where, with exactly one of on, point, segment and box")
        tractions = self.needs_sides
        if self.thermal not in ([], ["temperature"], ["film_coefficient", "ambient_temperature"]):
            self.refuse(
                self.thermal[0], "give temperature, or film_coefficient and ambient_temperature"
            )
        if not self.loads() and self.phase_field is None:
            self.refuse("displacement", "nothing is set; add displacement, traction or phase_field")
        if tractions and self.point is not None:
            self.refuse(tractions[0], "needs a length to act on; use segment or box")

    @property
    def forces(self) -> list[str]:
        """The keys that put a force on it."""
        return self.given("traction", "traction_x", "traction_y", "traction_z", "pressure")

    @property
    def thermal(self) -> list[str]:
        return self.given("temperature", "film_coefficient", "ambient_temperature")

    @property
    def needs_sides(self) -> list[str]:
        return self.forces + self.given("film_coefficient")

    @property
    def targets(self) -> tuple[str | int, ...]:
        return () if self.on is None else _targets(self.on)


@dataclass(frozen=True)
class Crack(Section):
    """A crack that is there before the first step: a line, or in 3D a disc or a flat polygon."""

    section = "crack"
    start: Sequence[float] | None = key(position, None)
    end: Sequence[float] | None = key(position, None)
    centre: Sequence[float] | None = key(position, None)
    normal: Sequence[float] | None = key(position, None)
    radius: float | None = key(positive, None)
    corners: Sequence[Sequence[float]] | None = key(_corners, None)

    def check_together(self) -> None:
        given = self.given("start", "end", "centre", "normal", "radius", "corners")
        if given not in (["start", "end"], ["centre", "normal", "radius"], ["corners"]):
            self.refuse(
                "start", "give start and end; or in 3D centre, normal and radius, or corners"
            )
        for name, points in self.positions().items():
            if points.shape[-1] != self.dimension:
                self.refuse(
                    name,
                    f"needs {self.dimension} coordinates: a line is for 2D, a disc or a "
                    "polygon for 3D",
                )
        if self.start is not None and self.start == self.end:
            self.refuse("end", "is the same point as start; give the crack a length")
        if self.normal is not None and not any(self.normal):
            self.refuse("normal", "is zero; give the crack a direction")
        if self.corners is not None:
            spread = np.linalg.svd(
                np.subtract(self.corners, np.mean(self.corners, axis=0)), compute_uv=False
            )
            if spread[1] < 1e-9 * spread[0] or spread[2] > 1e-3 * spread[0]:
                self.refuse("corners", "must lie in one plane, and not on one line")

    @property
    def dimension(self) -> int:
        return 2 if self.start is not None else 3


# A probe's columns stand beside these in the history.
_TAKEN = re.compile(
    r"step|t|iterations|vertices|seconds|external_work|crack_(length|volume)|(v|xi)_(min|max)"
    r"|(strain|surface|penalty|total)_energy|(reaction|displacement)(_.*)?",
    re.DOTALL,
)


@dataclass(frozen=True)
class Probe(Section):
    """A gauge: the displacement `at` a point, less that at `minus`."""

    section = "probe"
    name: str = key(schema.text)
    at: Sequence[float] = key(position)
    minus: Sequence[float] | None = key(position, None)

    def check_together(self) -> None:
        if self.name.lstrip().startswith(tuple("=+-@")):
            self.refuse(
                "name",
                f"a spreadsheet would take the column {self.name!r} for a formula; start the name "
                "with a letter",
            )
        if _TAKEN.fullmatch(self.name):
            self.refuse("name", f"the history uses {self.name!r} already; choose another name")
