"""[[boundary]], [[crack]] and [[probe]]: what is set or measured at a place."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.kinematics import Kinematics
from . import history_names, schema
from .expression import Value, varies_in_space
from .schema import (
    Section,
    count,
    flag,
    key,
    load,
    position,
    positive,
)


def check_target(given: Any) -> str | int:
    return count(given) if isinstance(given, numbers.Real) else schema.text(given)


def _targets(given: Any) -> tuple[str | int, ...]:
    targets = list(given) if schema.is_list(given) else [given]
    if not targets:
        raise InputError("is empty; name a boundary of the mesh")
    return tuple(map(check_target, targets))


def _points(least: int, most: int, words: str) -> schema.Check:
    def check(given: Any) -> tuple[tuple[float, ...], ...]:
        points = tuple(map(position, given)) if schema.is_list(given) else ()
        if not least <= len(set(points)) == len(points) <= most or len(set(map(len, points))) > 1:
            raise InputError(f"must be {words}")
        return points

    return check


check_segment = _points(2, 2, "two different points, [[x0, y0], [x1, y1]]")
_box = _points(2, 2, "two opposite corners, [[x0, y0], [x1, y1]], with z in 3D")
check_corners = _points(3, 1000, "three or more different points, [[x0, y0, z0], ...]")


def _zero_or_one(given: Any) -> int:
    if (number := schema.real(given)) not in (0, 1):
        raise InputError(f"must be 0 (broken) or 1 (intact), not {given}")
    return int(number)


def components_of(section: Section, name: str, kinematics: Kinematics) -> list[Value | None]:
    """A load's value for each component of u: from `name`, or from `name_x` and `name_y`."""
    whole = getattr(section, name, None)
    own_keys = [name + suffix for suffix in kinematics.suffixes]
    by_component = section.given(*(f"{name}_{axis}" for axis in "xyz"))
    for stray in (given for given in by_component if given not in own_keys):
        if not kinematics.shape:
            section.refuse(stray, f"anti-plane shear has one component; use {name}")
        section.refuse(stray, "needs kinematics '3d'")
    if whole is None or not kinematics.shape:
        return [getattr(section, own) for own in own_keys]
    if by_component or whole != 0:
        section.refuse(name, f"use {name}_x, {name}_y and in 3D {name}_z, or {name} = 0 alone")
    return [whole] * kinematics.components


def check_same_everywhere(section: Section, names: Sequence[str], reason: str) -> None:
    """A Python function is asked at one point."""
    for name in names:
        if isinstance(value := getattr(section, name), str) and varies_in_space(value):
            section.refuse(name, f"may depend on t alone, as {reason}")


@dataclass(frozen=True)
class Boundary(Section):
    """Conditions on named boundaries (`on`), at a `point`, or in a `segment` or a `box`."""

    section = "boundary"
    on: str | int | Sequence[str | int] | None = key(_targets, None)
    point: Sequence[float] | None = key(position, None)
    segment: Sequence[Sequence[float]] | None = key(check_segment, None)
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
    film_coefficient: Value | None = key(load, None, per_area=True)
    ambient_temperature: Value | None = key(load, None)
    rigid: bool | None = key(flag, None)
    force: Value | None = key(load, None)
    force_x: Value | None = key(load, None)
    force_y: Value | None = key(load, None)
    force_z: Value | None = key(load, None)

    def check_together(self) -> None:
        if len(self.given("on", "point", "segment", "box")) != 1:
            self.refuse("on", "say where, with exactly one of on, point, segment and box")
        tractions = self.needs_sides
        if not (self.loads() or self.rigid) and self.phase_field is None:
            self.refuse("displacement", "nothing is set; add displacement, traction or phase_field")
        if tractions and self.point is not None:
            self.refuse(tractions[0], "needs a length to act on; use segment or box")
        check_same_everywhere(self, self.total_forces, "it is a total; use a traction")
        if self.rigid:
            self._check_rigid()

    def _check_rigid(self) -> None:
        if self.point is not None:
            self.refuse("rigid", "a point is rigid already; remove it")
        for name in self.tractions:
            self.refuse(name, "a rigid boundary takes a total force; use force_x or force_y")
        moves = [name for name in self.loads() if name.startswith("displacement")]
        check_same_everywhere(self, moves, "it is that of the rigid block's centre")

    @property
    def tractions(self) -> list[str]:
        return self.given("traction", "traction_x", "traction_y", "traction_z", "pressure")

    @property
    def total_forces(self) -> list[str]:
        return self.given("force", "force_x", "force_y", "force_z")

    @property
    def forces(self) -> list[str]:
        """The keys that put a force on it."""
        return self.tractions + self.total_forces

    @property
    def needs_sides(self) -> list[str]:
        """The keys given whose values are for each unit of area."""
        of_physics = [field.name for field in fields(self) if field.metadata.get("per_area")]
        return self.tractions + self.given(*of_physics)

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
    corners: Sequence[Sequence[float]] | None = key(check_corners, None)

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
        if history_names.is_taken(self.name):
            self.refuse("name", f"the history uses {self.name!r} already; choose another name")
