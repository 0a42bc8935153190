"""A fracture problem as typed, checked data. The classes mirror the case file's sections.

Nothing here imports Firedrake, so a mistake is reported at once.
"""

import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import limits, schema
from .errors import InputError
from .expression import Value
from .model.elasticity import Elasticity, built_in_elasticity
from .model.laws import LAWS, DamageLaw
from .schema import Section, between, choice, count, field_of, flag, key, load, pair, positive
from .specimen import MeshFile, NetgenGeometry

# Each property's open range.
PROPERTIES = {
    "toughness": (0.0, math.inf),
    "shear_modulus": (0.0, math.inf),
    "youngs_modulus": (0.0, math.inf),
    "poisson_ratio": (-1.0, 0.5),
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
    kinematics: str | Elasticity = key(
        _name_or(Elasticity, "antiplane", "plane_strain", "plane_stress"), "antiplane"
    )
    split: str = key(choice("none", "volumetric", "spectral"), "none")
    shear_modulus: Value | None = key(_positive_field, None)
    youngs_modulus: Value | None = key(_positive_field, None)
    poisson_ratio: Value | None = key(_poisson_field, None)
    toughness: Value = key(_positive_field)
    law: str | DamageLaw = key(_name_or(DamageLaw, *LAWS), "AT1")
    residual_stiffness: float = key(between(0, 1, closed=True), 1e-10)
    regions: Mapping[str, Region] | None = key(_regions, None)

    def check_together(self) -> None:
        needed = ("toughness", *self.elasticity.moduli)
        for name in needed:
            if getattr(self, name, None) is None:
                self.refuse(name, f"is missing; {self.kinematics} needs {', '.join(needed)}")
        owners: dict[str, Section] = {"": self}
        owners |= {f"regions.{name}.": region for name, region in (self.regions or {}).items()}
        for prefix, owner in owners.items():
            for name in set(owner.given(*PROPERTIES)) - set(needed):
                self.refuse(
                    prefix + name, f"{self.kinematics} uses only {', '.join(needed)}; remove it"
                )

    @property
    def elasticity(self) -> Elasticity:
        if isinstance(self.kinematics, str):
            return built_in_elasticity(self.kinematics, self.split)
        if self.split != "none":
            self.refuse("split", "an elastic energy of your own makes its own split; remove it")
        return self.kinematics

    @property
    def damage_law(self) -> DamageLaw:
        return LAWS[self.law]() if isinstance(self.law, str) else self.law


@dataclass(frozen=True)
class Length(Section):
    """How ξ is found. Give `xi` (its value in intact material), `alpha`, or `calibration`."""

    section = "length"
    mode: str = key(choice("local", "global", "fixed"), "local")
    xi: Value | None = key(_positive_field, None)
    alpha: Value | None = key(_positive_field, None)
    zeta: float = key(positive, 9.36)
    calibration: str | None = key(choice("mesh"), None)

    def check_together(self) -> None:
        given = self.given("xi", "alpha", "calibration")
        if self.mode == "fixed" and given != ["xi"]:
            self.refuse("xi", "mode 'fixed' takes xi, and neither alpha nor calibration")
        if len(given) != 1:
            found = f"not {' and '.join(given)} together" if given else "none is there"
            self.refuse("alpha", f"give one of alpha, xi and calibration; {found}")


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
    """Conditions on named boundaries (`on`), at a `point`, or along a `segment` of the outline."""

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

    def check_together(self) -> None:
        if len(self.given("on", "point", "segment")) != 1:
            self.refuse("on", "say where, with exactly one of on, point and segment")
        tractions = self.given("traction", "traction_x", "traction_y")
        held = self.given("displacement", "displacement_x", "displacement_y", "phase_field")
        if not tractions and not held:
            self.refuse("displacement", "nothing is set; add displacement, traction or phase_field")
        if tractions and self.point is not None:
            self.refuse(tractions[0], "a traction needs a length to act on; use segment")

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


def _times(given: Any) -> tuple[float, ...]:
    if not schema.is_list(given) or not 0 < len(given) <= limits.STEPS:
        raise InputError(f"must be a list of 1 to {limits.STEPS:,} times")
    times = [between(0, math.inf, closed=True)(t) for t in given]
    schema.increasing(times)
    return tuple(times)


@dataclass(frozen=True)
class Loading(Section):
    """The load steps, as `step` and `end` or as `times`, and the force per unit volume."""

    section = "loading"
    step: float | None = key(positive, None)
    end: float | None = key(positive, None)
    times: Sequence[float] | None = key(_times, None)
    stop_when_broken: bool = key(flag, True)
    body_force: Value | None = key(load, None)
    body_force_x: Value | None = key(load, None)
    body_force_y: Value | None = key(load, None)

    def check_together(self) -> None:
        if self.given("step", "end", "times") not in (["step", "end"], ["times"]):
            self.refuse("step", "give step and end, or times alone")
        if self.step and self.end and self.end / self.step > limits.STEPS:
            self.refuse(
                "step",
                f"gives {self.end / self.step:.3g} steps, past the limit of {limits.STEPS:,}; "
                "use a larger step",
            )

    def schedule(self) -> list[float]:
        """Every step's t."""
        if self.step is None or self.end is None:
            return list(self.times or ())
        before_end = math.ceil(self.end / self.step * (1 - 1e-10))
        return [float(f"{self.step * n:.14g}") for n in range(1, before_end)] + [self.end]


@dataclass(frozen=True)
class Adapt(Section):
    """Refinement around cracks, down to `h_min`. Without `h_min` the mesh stays as it is."""

    section = "adapt"
    h_min: float | None = key(positive, None)
    xi_refine: float | None = key(positive, None)
    coarsen: bool = key(flag, True)

    def check_together(self) -> None:
        if self.xi_refine is not None and self.h_min is None:
            self.refuse("xi_refine", "needs h_min, the size to refine to")


def _petsc_options(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError("must be a table of PETSc options")
    for name, value in given.items():
        if not re.fullmatch(r"[uv]_\w+", str(name), re.ASCII):
            raise InputError(f"{name!r} must start with u_ (displacement) or v_ (phase field)")
        if not isinstance(value, str | numbers.Real):
            raise InputError(f"{name} must be a word, a number, true or false")
    return dict(given)


@dataclass(frozen=True)
class Solver(Section):
    """Settings of the staggered loop and of the linear algebra."""

    section = "solver"
    tolerance: float = key(between(1e-13, 1), 1e-5)
    max_sweeps: int = key(count, 10_000)
    acceleration: str = key(choice("anderson", "none"), "anderson")
    irreversibility: str = key(choice("bounds", "projection"), "bounds")
    crack_threshold: float = key(between(0, 1, closed=True), 0.0)
    preset: str = key(choice("auto", "direct", "multigrid"), "auto")
    petsc: Mapping[str, Any] | None = key(_petsc_options, None)


@dataclass(frozen=True)
class Output(Section):
    """What a run stores in its folder."""

    section = "output"
    fields_every: int = key(count, 1)
    figures: bool = key(flag, True)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Everything that defines a run.

    `mesh` is a SlitSquare, Rectangle, MeshFile or NetgenGeometry, a path, or a Firedrake or
    Netgen mesh.
    """

    mesh: Any
    material: Material
    length: Length
    boundaries: Sequence[Boundary]
    loading: Loading
    cracks: Sequence[Crack] = ()
    adapt: Adapt = field(default_factory=Adapt)
    solver: Solver = field(default_factory=Solver)
    output: Output = field(default_factory=Output)

    def __post_init__(self) -> None:
        if isinstance(self.mesh, str | os.PathLike):
            object.__setattr__(self, "mesh", MeshFile(Path(self.mesh)))
        elif hasattr(self.mesh, "GenerateMesh") and not hasattr(self.mesh, "Elements2D"):
            object.__setattr__(self, "mesh", NetgenGeometry(self.mesh))
        for name, kind in SECTIONS.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be an at1xi.{kind.__name__}")
        for name, kind in LISTS.items():
            items = getattr(self, name)
            if not schema.is_list(items) or not all(isinstance(item, kind) for item in items):
                raise InputError(f"{name} must be a list of at1xi.{kind.__name__}")
            object.__setattr__(self, name, tuple(items))
        self._check_loads()

    def _check_loads(self) -> None:
        components = self.material.elasticity.components
        components_of(self.loading, "body_force", components)
        held = False
        for boundary in self.boundaries:
            displacements = components_of(boundary, "displacement", components)
            tractions = components_of(boundary, "traction", components)
            for displacement, traction in zip(displacements, tractions, strict=True):
                if displacement is not None and traction is not None:
                    boundary.refuse("traction", "a component is both held and loaded; keep one")
                held |= displacement is not None
        if not held:
            raise InputError(
                "boundary.displacement: nothing holds the body; set a displacement on a boundary"
            )


SECTIONS: dict[str, type[Section]] = {
    "material": Material,
    "length": Length,
    "loading": Loading,
    "adapt": Adapt,
    "solver": Solver,
    "output": Output,
}
LISTS: dict[str, type[Section]] = {"boundaries": Boundary, "cracks": Crack}
