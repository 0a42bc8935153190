"""[[interface]]: a joint that has its own toughness."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from . import schema
from .boundary import Crack, check_corners, check_segment, check_target
from .expression import Value
from .schema import Section, field_of, key, positive


def _two_regions(given: Any) -> tuple[str | int, ...]:
    if not schema.is_list(given) or len(given) != 2 or given[0] == given[1]:
        raise InputError('must be two different regions, as in ["fibre", "matrix"]')
    return tuple(map(check_target, given))


@dataclass(frozen=True, kw_only=True)
class Interface(Section):
    """It lies `on` named inner curves or faces of the mesh, or `between` two of its regions; or
    anywhere along a `segment`, or in 3D on the flat polygon with these `corners`."""

    section = "interface"
    on: str | int | None = key(check_target, None)
    between: Sequence[str | int] | None = key(_two_regions, None)
    segment: Sequence[Sequence[float]] | None = key(check_segment, None)
    corners: Sequence[Sequence[float]] | None = key(check_corners, None)
    toughness: Value = key(field_of(positive))
    strength: Value | None = key(field_of(positive), None)

    def check_together(self) -> None:
        if len(self.given("on", "between", "segment", "corners")) != 1:
            self.refuse("on", "give one of on, between, segment and corners")
        if self.segment is not None and len(self.segment[0]) == 3:
            self.refuse("segment", "is for 2D; in 3D give the corners of a flat polygon")
        if self.corners is not None:
            try:
                Crack(corners=self.corners)
            except InputError as error:
                self.refuse("corners", str(error).partition(": ")[2])

    @property
    def place_key(self) -> str:
        return self.given("on", "between", "segment", "corners")[0]
