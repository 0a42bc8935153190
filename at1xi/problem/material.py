"""[material]: elasticity, toughness and the damage law, also by region."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import anisotropic
from ..model.elasticity import Elasticity, built_in_elasticity
from ..model.kinematics import BY_COMPONENTS, KINEMATICS
from ..model.laws import LAWS, SOFTENINGS, Cohesive, DamageLaw
from ..model.splits import SPLITS
from . import orthotropy, schema, yielding
from .expression import Value
from .orthotropy import AXES, ELASTIC, ISOTROPIC, constants
from .schema import (
    Section,
    between,
    choice,
    field_of,
    key,
    positive,
    real,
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
    youngs_moduli: Sequence[Value] | None = key(constants(positive), None)
    poisson_ratios: Sequence[Value] | None = key(constants(real), None)
    shear_moduli: Sequence[Value] | None = key(constants(positive), None)
    stiffness: Sequence[Sequence[float]] | None = key(orthotropy.matrix, None)
    toughness_across: Value | None = key(field_of(positive), None)
    axis_angle: Value | None = key(field_of(real), None)
    axis_1: Sequence[Value] | None = key(constants(real, (3,)), None)
    axis_2: Sequence[Value] | None = key(constants(real, (3,)), None)
    yield_stress: Value | None = key(field_of(positive), None)
    hardening_modulus: Value | None = key(field_of(yielding.not_negative), None)
    hardening: Sequence[Sequence[float]] | None = key(yielding.hardening_table, None)


# Each property's open range.
PROPERTIES = {own.name: own.metadata["span"] for own in fields(Region) if "span" in own.metadata}
# A data sheet's values may stand in a case that does not use the physics which reads them.
_OF_PHYSICS = [field.name for field in fields(Region) if field.metadata.get("of_physics")]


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
    youngs_moduli: Sequence[Value] | None = key(constants(positive), None)
    poisson_ratios: Sequence[Value] | None = key(constants(real), None)
    shear_moduli: Sequence[Value] | None = key(constants(positive), None)
    stiffness: Sequence[Sequence[float]] | None = key(orthotropy.matrix, None)
    toughness_across: Value | None = key(field_of(positive), None)
    axis_angle: Value | None = key(field_of(real), None)
    axis_1: Sequence[Value] | None = key(constants(real, (3,)), None)
    axis_2: Sequence[Value] | None = key(constants(real, (3,)), None)
    yield_stress: Value | None = key(field_of(positive), None)
    hardening_modulus: Value | None = key(field_of(yielding.not_negative), None)
    hardening: Sequence[Sequence[float]] | None = key(yielding.hardening_table, None)
    plastic_share: float | None = key(yielding.share, None)

    def check_together(self) -> None:
        for prefix, table in self._tables.items():
            yielding.curve_of(table, self, prefix)
        if self.plastic_share is not None and not self.yields:
            self.refuse("yield_stress", "is missing; plastic_share needs it")
        if self.is_anisotropic:
            self._check_constants()
        self._check_directions()
        moduli = () if self.is_anisotropic else self.elasticity.moduli
        needed = dict.fromkeys(("toughness", *moduli), self.kinematics)
        if self.damage_law.has_own_strength:
            needed["strength"] = f"the {self.law} law"
        if self.split == "star_convex":
            needed["compressive_strength"] = self.split
        for name, user in needed.items():
            if getattr(self, name, None) is None:
                self.refuse(name, f"is missing; {user} needs it")
        optional = [*_OF_PHYSICS, "strength"] if isinstance(self.kinematics, str) else _OF_PHYSICS
        for prefix, owner in self._tables.items():
            for name in owner.given(*self.scalar_keys):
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

    def _check_constants(self) -> None:
        if not isinstance(self.kinematics, str):
            self.refuse(
                "kinematics", "an elastic energy of your own takes no anisotropic constants"
            )
        kinematics = KINEMATICS[self.kinematics]
        if not kinematics.opens and self.split != "none":
            self.refuse("split", f"{self.split!r} is not supported in anti-plane shear; use 'none'")
        if self.split not in anisotropic.SPLITS:
            self.refuse(
                "split",
                f"{self.split!r} is not defined for anisotropic elasticity; use 'volumetric', or "
                "'star_convex' with a compressive_strength",
            )
        for prefix, table in self._tables.items():
            given = self.elastic_constants(table, prefix := "material." + prefix)
            # An expression is checked in each cell, later.
            entries = np.concatenate([np.array(own, object).ravel() for own in given.values()])
            if all(isinstance(own, float) for own in entries):
                orthotropy.compliance(given, kinematics, prefix, lambda _, own: np.array([own]))

    def _check_directions(self) -> None:
        given = self.kinematics
        kinematics = (
            KINEMATICS[given] if isinstance(given, str) else BY_COMPONENTS[given.components]
        )
        for prefix, table in self._tables.items():
            if self.toughness_across and table.toughness and not table.toughness_across:
                self.refuse(
                    prefix + "toughness_across",
                    "is missing; the material has one, so give it beside this region's toughness",
                )
            if not (axes := table.given(*AXES)):
                continue
            if not (self.is_anisotropic or self.has_grain):
                reason = "nothing depends on it; give orthotropic constants, or a toughness_across"
                self.refuse(prefix + axes[0], reason)
            if axes[-1] != "axis_angle" and kinematics.dimension == 2:
                self.refuse(prefix + axes[-1], "is for kinematics '3d'; in a plane give axis_angle")
            allowed = [
                ["axis_angle"],
                ["axis_1", "axis_2"],
                *[["axis_1"]] * (not self.is_anisotropic),
            ]
            if axes not in allowed:
                self.refuse(prefix + axes[0], "give either axis_angle, or both axis_1 and axis_2")

    @property
    def _tables(self) -> "dict[str, Material | Region]":
        """This one and its regions', by what comes before their keys."""
        return {"": self} | {f"regions.{name}.": own for name, own in (self.regions or {}).items()}

    @property
    def is_anisotropic(self) -> bool:
        """Whether its stiffness is so anywhere."""
        names = [name for name in ELASTIC if name not in ISOTROPIC]
        return any(table.given(*names) for table in self._tables.values())

    @property
    def has_grain(self) -> bool:
        """Whether a crack's cost depends on its direction anywhere."""
        return any(table.given("toughness_across") for table in self._tables.values())

    @property
    def yields(self) -> bool:
        """Whether it does anywhere."""
        return any(table.given(*yielding.KEYS) for table in self._tables.values())

    @property
    def driving_share(self) -> float:
        """Of the plastic work."""
        return 1.0 if self.plastic_share is None else self.plastic_share

    @property
    def scalar_keys(self) -> list[str]:
        """The `PROPERTIES` that a region replaces one by one."""
        return [name for name in PROPERTIES if not (self.is_anisotropic and name in ISOTROPIC)]

    def elastic_constants(self, table: "Material | Region", prefix: str) -> dict[str, Any]:
        """Of itself or of a region, where some part of the body is anisotropic."""
        own, inherited = (
            {n: getattr(one, n) for n in one.given(*ELASTIC)} for one in (table, self)
        )
        kinematics = KINEMATICS[str(self.kinematics)]
        return orthotropy.description(own or inherited, inherited, kinematics, prefix)

    @property
    def elasticity(self) -> Elasticity:
        if isinstance(self.kinematics, str) and self.is_anisotropic:
            return anisotropic.Anisotropic(KINEMATICS[self.kinematics], self.split)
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
