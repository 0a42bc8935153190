"""[material]: elasticity, toughness and the damage law, also by region."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from ..model.elasticity import Elasticity, built_in_elasticity
from ..model.kinematics import KINEMATICS
from ..model.laws import LAWS, SOFTENINGS, Cohesive, DamageLaw
from ..model.splits import SPLITS
from . import schema
from .expression import Value
from .schema import (
    Section,
    between,
    choice,
    field_of,
    key,
    positive,
    unsaid,
)


def _property(low: float = 0.0, high: float = math.inf, of_physics: bool = False) -> Any:
    """An optional key whose value may vary from cell to cell, within an open range."""
    number = positive if (low, high) == (0, math.inf) else between(low, high)
    return key(field_of(number), None, span=(low, high), of_physics=of_physics)


@dataclass(frozen=True, kw_only=True)
class Region(Section):
    """Properties that replace the material's own within one region of the mesh."""

    section = "region"
    toughness: Value | None = _property()
    shear_modulus: Value | None = _property()
    youngs_modulus: Value | None = _property()
    poisson_ratio: Value | None = _property(-1.0, 0.5)
    strength: Value | None = _property()
    compressive_strength: Value | None = _property()
    expansion: Value | None = _property(-math.inf, of_physics=True)
    conductivity: Value | None = _property(of_physics=True)
    heat_capacity: Value | None = _property(of_physics=True)
    density: Value | None = _property(of_physics=True)


# Each property's open range.
PROPERTIES = {field.name: field.metadata["span"] for field in fields(Region)}
# A data sheet's values may stand in a case that does not use the physics which reads them.
_OF_PHYSICS = [field.name for field in fields(Region) if field.metadata["of_physics"]]


def _regions(given: Any) -> dict[str, Region]:
    if not isinstance(given, Mapping):
        raise InputError("must be tables such as [material.regions.inclusion]")
    regions = {}
    for name, region in given.items():
        try:
            regions[str(name)] = region if isinstance(region, Region) else Region.from_table(region)
        except InputError as error:
            raise InputError(f"in {name!r}, {error}") from None
    return regions


def _name_or(base: type, *names: str) -> schema.Check:
    return lambda given: given if isinstance(given, base) else choice(*names)(given)


@dataclass(frozen=True, kw_only=True)
class Material(Section):
    """Elasticity, toughness and damage law. `kinematics` and `law` also take the user's objects."""

    section = "material"
    kinematics: str | Elasticity = key(_name_or(Elasticity, *KINEMATICS), "antiplane")
    split: str = key(choice(*SPLITS), unsaid("none"))
    shear_modulus: Value | None = _property()
    youngs_modulus: Value | None = _property()
    poisson_ratio: Value | None = _property(-1.0, 0.5)
    toughness: Value = key(field_of(positive))
    law: str | DamageLaw = key(_name_or(DamageLaw, *LAWS, "cohesive"), unsaid("AT1"))
    residual_stiffness: float = key(between(0, 1, closed=True), 1e-10)
    regions: Mapping[str, Region] | None = key(_regions, None)
    strength: Value | None = _property()
    compressive_strength: Value | None = _property()
    expansion: Value | None = _property(-math.inf, of_physics=True)
    conductivity: Value | None = _property(of_physics=True)
    heat_capacity: Value | None = _property(of_physics=True)
    softening: str | None = key(choice(*SOFTENINGS), None)
    density: Value | None = _property(of_physics=True)

    def check_together(self) -> None:
        needed = dict.fromkeys(("toughness", *self.elasticity.moduli), self.kinematics)
        if self.damage_law.has_own_strength:
            needed["strength"] = f"the {self.law} law"
        if self.split == "star_convex":
            needed["compressive_strength"] = self.split
        for name, user in needed.items():
            if getattr(self, name, None) is None:
                self.refuse(name, f"is missing; {user} needs it")
        optional = [*_OF_PHYSICS, "strength"] if isinstance(self.kinematics, str) else _OF_PHYSICS
        owners: dict[str, Section] = {"": self}
        owners |= {f"regions.{name}.": region for name, region in (self.regions or {}).items()}
        for prefix, owner in owners.items():
            for name in owner.given(*PROPERTIES):
                if name not in (*needed, *optional):
                    self.refuse(
                        prefix + name,
                        f"{self.kinematics} uses only {', '.join(needed)} with this split; "
                        "remove it",
                    )
                if getattr(self, name) is None:
                    self.refuse(prefix + name, f"needs material.{name} for the rest of the body")
        if self.softening and self.law != "cohesive":
            self.refuse("softening", "belongs to law 'cohesive'; remove it")

    @property
    def elasticity(self) -> Elasticity:
        if isinstance(self.kinematics, str):
            return built_in_elasticity(self.kinematics, self.split)
        if self.split != "none":
            self.refuse("split", "an elastic energy of your own makes its own split; remove it")
        return self.kinematics

    @property
    def damage_law(self) -> DamageLaw:
        if self.law == "cohesive":
            return Cohesive(self.softening or "linear")
        return LAWS[self.law]() if isinstance(self.law, str) else self.law
