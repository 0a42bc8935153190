"""[[boundary]], [[crack]] and [[probe]]: what is set or measured at a place."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from . import schema
from .expression import Value
from .schema import (
    Section,
    count,
    key,
    load,
    pair,
)


def _targets(given: Any) -> tuple[str | int, ...]:
    targets = list(given) if schema.is_list(given) else [given]
    if not targets:
        raise InputError("is empty; name a boundary of the mesh")
    return tuple(
        count(target) if isinstance(target, numbers.Real) else schema.text(target)
        for target in targets
    )


def _segment(given: Any) -> tuple[tuple[float, float], ...]:
    if not schema.is_list(given) or len(given) != 2 or pair(given[0]) == pair(given[1]):
        raise InputError("must be two different points, [[x0, y0], [x1, y1]]")
    return pair(given[0]), pair(given[1])


def _box(given: Any) -> tuple[tuple[float, ...], ...]:
    if not schema.is_list(given) or len(given) != 2 or pair(given[0]) == pair(given[1]):
        raise InputError("must be two opposite corners, [[x0, y0], [x1, y1]]")
    return pair(given[0]), pair(given[1])


def _zero_or_one(given: Any) -> int:
    if schema.real(given) not in (0, 1):
        raise InputError(f"must be 0 (broken) or 1 (intact), not {given}")
    return int(given)


def components_of(section: Section, name: str, components: int) -> list[Value | None]:
    """A load's value for each component of u: from `name`, or from `name_x` and `name_y`."""
    whole, parts = getattr(section, name), [getattr(section, f"{name}_{a}") for a in "xy"]
    by_component = section.given(f"{name}_x", f"{name}_y")
    if components == 1:
        if by_component:
            section.refuse(by_component[0], f"anti-plane shear has one component; use {name}")
        return [whole]
    if whole is None:
        return parts
    if by_component or whole != 0:
        section.refuse(name, f"in the plane use {name}_x and {name}_y, or {name} = 0 alone")
    return [whole, whole]


@dataclass(frozen=True)
class Boundary(Section):
    """Conditions on named boundaries (`on`), at a `point`, or in a `segment` or a `box`."""

    section = "boundary"
    on: str | int | Sequence[str | int] | None = key(_targets, None)
    point: Sequence[float] | None = key(pair, None)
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

    def check_together(self) -> None:
        if len(self.given("on", "point", "segment", "box")) != 1:
            self.refuse("on", "say where, with exactly one of on, point, segment and box")
        tractions = self.forces
        held = self.given("displacement", "displacement_x", "displacement_y", "phase_field")
        if not tractions and not held:
            self.refuse("displacement", "nothing is set; add displacement, traction or phase_field")
        if tractions and self.point is not None:
            self.refuse(tractions[0], "a force needs a length to act on; use segment or box")

    @property
    def forces(self) -> list[str]:
        """The keys that put a force on it."""
        return self.given("traction", "traction_x", "traction_y", "pressure")

    @property
    def targets(self) -> tuple[str | int, ...]:
        return () if self.on is None else _targets(self.on)


@dataclass(frozen=True)
class Crack(Section):
    """A straight crack that is there before the first step."""

    section = "crack"
    start: Sequence[float] = key(pair)
    end: Sequence[float] = key(pair)

    def check_together(self) -> None:
        if self.start == self.end:
            self.refuse("end", "is the same point as start; give the crack a length")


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
    at: Sequence[float] = key(pair)
    minus: Sequence[float] | None = key(pair, None)

    def check_together(self) -> None:
        if _TAKEN.fullmatch(self.name):
            self.refuse("name", f"the history uses {self.name!r} already; choose another name")
