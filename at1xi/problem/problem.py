"""A whole problem, and the rules that span its sections."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import schema
from .boundary import Boundary, Crack, Probe, components_of
from .heat import Heat
from .length import Length
from .loading import Loading
from .material import Material
from .schema import (
    Section,
)
from .settings import Adapt, Output, Solver
from .specimen import MeshFile, NetgenGeometry
from .steps import with_turns


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Everything that defines a run.

    `mesh` is a built-in shape, a MeshFile or NetgenGeometry, a path, or a Firedrake or
    Netgen mesh.
    """

    mesh: Any
    material: Material
    length: Length = field(default_factory=Length)
    boundaries: Sequence[Boundary] = ()
    loading: Loading
    cracks: Sequence[Crack] = ()
    adapt: Adapt = field(default_factory=Adapt)
    solver: Solver = field(default_factory=Solver)
    output: Output = field(default_factory=Output)
    probes: Sequence[Probe] = ()
    heat: Heat | None = None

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
        self._check_length()
        self._check_dimension()
        self._check_loads()
        self._check_heat()
        names = [probe.name for probe in self.probes]
        for probe in self.probes:
            if names.count(probe.name) > 1:
                probe.refuse("name", f"{probe.name!r} is given twice; name each probe differently")
        if self.adapt.correct_toughness and self.length.calibration:
            self.adapt.refuse("correct_toughness", "does not work with length.calibration")
        if self.loading.crack_step and self.solver.irreversibility == "projection":
            self.loading.refuse("crack_step", "does not work with irreversibility 'projection'")

    def schedule(self) -> list[float]:
        """The t of each step of [loading], and of each row at which a load's table bends."""
        if self.loading.crack_step:
            return self.loading.schedule()
        sections = [self.loading, *self.boundaries, *([self.heat] if self.heat else [])]
        loads = [value for section in sections for value in section.loads().values()]
        return with_turns(self.loading.schedule(), [v for v in loads if isinstance(v, tuple)])

    @property
    def has_cracks(self) -> bool:
        """Whether there is damage before there is any load."""
        held = any(boundary.phase_field == 0 for boundary in self.boundaries)
        return bool(self.cracks) or held or bool(self.precracked)

    @property
    def precracked(self) -> bool | float | None:
        """None where the case leaves it unsaid."""
        return getattr(self.mesh, "precracked", None)

    @property
    def thickness(self) -> float:
        return getattr(self.mesh, "thickness", None) or 1.0

    @property
    def dimension(self) -> int:
        return max(self.material.elasticity.components, 2)

    @property
    def is_axisymmetric(self) -> bool:
        return self.material.kinematics == "axisymmetric"

    @property
    def is_self_balanced(self) -> bool:
        """Whether only heat or a crack's pressure loads the body, which then needs no supports."""
        pushed = set(self.loading.loads()) - {"crack_pressure"} or any(
            b.forces for b in self.boundaries
        )
        return not pushed and (self.heat is not None or self.loading.crack_pressure is not None)

    def _check_length(self) -> None:
        given, material = self.length.given("xi", "alpha", "calibration"), self.material
        if material.law == "cohesive":
            if given not in (["xi"], ["alpha"]):
                self.length.refuse(
                    "xi", "the cohesive law needs xi, which only has to be small enough"
                )
        elif material.strength is not None and given:
            self.length.refuse(
                given[0], "material.strength sets xi with this law; remove one of them"
            )
        elif material.strength is None and not given:
            self.length.refuse(
                "xi", "give one of alpha, xi and calibration, or material.strength; none is there"
            )

    def _check_dimension(self) -> None:
        for section in (*self.boundaries, *self.cracks, *self.probes):
            for name, points in section.positions().items():
                if points.shape[-1] != self.dimension:
                    section.refuse(
                        name,
                        f"has {points.shape[-1]} coordinates, but the kinematics has "
                        f"{self.dimension} dimensions",
                    )
        if (self.dimension == 3 or self.is_axisymmetric) and self.thickness != 1:
            raise InputError(
                "mesh.thickness: has no meaning with kinematics "
                f"{self.material.kinematics!r}; remove it"
            )

    def _check_heat(self) -> None:
        thermal = [boundary for boundary in self.boundaries if boundary.thermal]
        if self.heat is None:
            for boundary in thermal:
                boundary.refuse(
                    boundary.thermal[0], "needs a [heat] section, with the initial temperature"
                )
            return
        if not isinstance(self.heat, Heat):
            raise InputError("heat must be an at1xi.Heat")
        if self.material.elasticity.components == 1:
            self.heat.refuse("initial", "thermal strain does not act in anti-plane shear")
        if self.loading.crack_step:
            self.loading.refuse("crack_step", "does not work with [heat]; use min_step")
        conducted = self.heat.temperature is None
        for name in ("expansion", *("conductivity", "heat_capacity") * conducted):
            if getattr(self.material, name) is None:
                self.material.refuse(name, "is missing; [heat] needs it")
        if thermal and not conducted:
            thermal[0].refuse(
                thermal[0].thermal[0], "has no effect, as heat.temperature is prescribed"
            )
        if conducted and not thermal and isinstance(self.heat.initial, float):
            self.heat.refuse(
                "temperature",
                "nothing heats or cools the body; prescribe it, or set one on a boundary",
            )

    def _check_loads(self) -> None:
        components = self.material.elasticity.components
        components_of(self.loading, "body_force", components)
        if self.loading.crack_pressure is not None and components == 1:
            self.loading.refuse("crack_pressure", "does not act in anti-plane shear")
        held = False
        for boundary in self.boundaries:
            displacements = components_of(boundary, "displacement", components)
            tractions = components_of(boundary, "traction", components)
            if boundary.pressure is not None and components == 1:
                boundary.refuse("pressure", "does not act in anti-plane shear; use traction")
            if boundary.pressure is not None and None not in displacements:
                boundary.refuse("pressure", "the boundary is both held and loaded; keep one")
            for displacement, traction in zip(displacements, tractions, strict=True):
                if displacement is not None and traction is not None:
                    boundary.refuse("traction", "a component is both held and loaded; keep one")
                held |= displacement is not None
        if not held and not self.is_self_balanced:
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
LISTS: dict[str, type[Section]] = {"boundaries": Boundary, "cracks": Crack, "probes": Probe}
