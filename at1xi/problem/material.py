"""[material]: elasticity, toughness and the damage law, also by region."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..model.elasticity import KINEMATICS, Elasticity, built_in_elasticity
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
)

# Each property's open range.
PROPERTIES = {
    "toughness": (0.0, math.inf),
    "shear_modulus": (0.0, math.inf),
    "youngs_modulus": (0.0, math.inf),
    "poisson_ratio": (-1.0, 0.5),
    "strength": (0.0, math.inf),
    "compressive_strength": (0.0, math.inf),
    "expansion": (-math.inf, math.inf),
    "conductivity": (0.0, math.inf),
    "heat_capacity": (0.0, math.inf),
}
_positive_field = field_of(positive)
_poisson_field = field_of(between(*PROPERTIES["poisson_ratio"]))


@dataclass(frozen=True, kw_only=True)
class Region(Section):
    """Properties that replace the material's own within one region of the mesh."""

    section = "region"
    toughness: Value | None = key(_positive_field, None)
    shear_modulus: Value | None = key(_positive_field, None)
    youngs_modulus: Value | None = key(_positive_field, None)
    poisson_ratio: Value | None = key(_poisson_field, None)
    strength: Value | None = key(_positive_field, None)
    compressive_strength: Value | None = key(_positive_field, None)
    expansion: Value | None = key(field_of(schema.real), None)
    conductivity: Value | None = key(_positive_field, None)
    heat_capacity: Value | None = key(_positive_field, None)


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
    split: str = key(choice(*SPLITS), "none")
    shear_modulus: Value | None = key(_positive_field, None)
    youngs_modulus: Value | None = key(_positive_field, None)
    poisson_ratio: Value | None = key(_poisson_field, None)
    toughness: Value = key(_positive_field)
    law: str | DamageLaw = key(_name_or(DamageLaw, *LAWS, "cohesive"), "AT1")
    residual_stiffness: float = key(between(0, 1, closed=True), 1e-10)
    regions: Mapping[str, Region] | None = key(_regions, None)
    strength: Value | None = key(_positive_field, None)
    compressive_strength: Value | None = key(_positive_field, None)
    expansion: Value | None = key(field_of(schema.real), None)
    conductivity: Value | None = key(_positive_field, None)
    heat_capacity: Value | None = key(_positive_field, None)
    softening: str | None = key(choice(*SOFTENINGS), None)

    def check_together(self) -> None:
        needed = dict.fromkeys(("toughness", *self.elasticity.moduli), self.kinematics)
        needed |= {"strength": "the cohesive law"} if self.law == "cohesive" else {}
        needed |= {"compressive_strength": "star_convex"} if self.split == "star_convex" else {}
        for name, user in needed.items():
            if getattr(self, name, None) is None:
                self.refuse(name, f"is missing; {user} needs it")
        optional = ["expansion", "conductivity", "heat_capacity"] + ["strength"] * isinstance(
            self.kinematics, str
        )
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
