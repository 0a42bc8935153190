"""A whole problem, and the rules that span its sections."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import at1xi

from ..errors import InputError
from ..model.kinematics import BY_COMPONENTS, KINEMATICS, Kinematics
from . import schema
from .boundary import Boundary, Crack, Probe, components_of
from .length import Length
from .loading import Loading
from .material import Material
from .physics import Physics, built_in_physics
from .physics_names import check_names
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
    Netgen mesh. `physics` are those of the user's own.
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
    heat: "at1xi.Heat | None" = None
    physics: Sequence[Physics] = ()

    def __post_init__(self) -> None:
        if isinstance(self.mesh, str | os.PathLike):
            object.__setattr__(self, "mesh", MeshFile(Path(self.mesh)))
        elif hasattr(self.mesh, "GenerateMesh") and not hasattr(self.mesh, "Elements2D"):
            object.__setattr__(self, "mesh", NetgenGeometry(self.mesh))
        for name, kind in SECTIONS.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be an at1xi.{kind.__name__}")
        for name, kind in (LISTS | {"physics": Physics}).items():
            items = getattr(self, name)
            if not schema.is_list(items) or not all(isinstance(item, kind) for item in items):
                raise InputError(f"{name} must be a list of at1xi.{kind.__name__}")
            object.__setattr__(self, name, tuple(items))
        self._check_length()
        self._check_dimension()
        self._check_loads()
        self._check_physics()
        names = [probe.name for probe in self.probes]
        for probe in self.probes:
            if names.count(probe.name) > 1:
                probe.refuse("name", f"{probe.name!r} is given twice; name each probe differently")
        if self.adapt.correct_toughness and self.length.calibration:
            self.adapt.refuse("correct_toughness", "does not work with length.calibration")
        stepping = self.loading.stepping
        if stepping.finds_t and self.solver.irreversibility == "projection":
            self.loading.refuse(stepping.key, "does not work with irreversibility 'projection'")

    @cached_property
    def all_physics(self) -> tuple[Physics, ...]:
        """The built-in ones that the keys switch on, and then the user's own."""
        found = (kind.find_in(self) for kind in built_in_physics())
        return (*(physics for physics in found if physics is not None), *self.physics)

    def schedule(self) -> list[float]:
        """The t of each step of [loading], and of each row at which a load's table bends."""
        if self.loading.stepping.finds_t:
            return self.loading.schedule()
        sections = [self.loading, *self.boundaries, *self.all_physics]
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
    def minds_bare_tips(self) -> bool:
        """Whether a slit's tip takes more load than a real crack's, unless it is precracked."""
        return self.kinematics.opens and not self.material.damage_law.has_own_strength

    @property
    def thickness(self) -> float:
        return getattr(self.mesh, "thickness", None) or 1.0

    @property
    def kinematics(self) -> Kinematics:
        given = self.material.kinematics
        return KINEMATICS[given] if isinstance(given, str) else BY_COMPONENTS[given.components]

    @property
    def dimension(self) -> int:
        return self.kinematics.dimension

    @property
    def is_axisymmetric(self) -> bool:
        return self.kinematics.has_axis

    @property
    def has_net_forces(self) -> bool:
        """Whether there are forces that only a support could balance."""
        return bool(self.loading.body_forces) or any(b.forces for b in self.boundaries)

    @property
    def has_forces(self) -> bool:
        return self.has_net_forces or any(physics.drive for physics in self.all_physics)

    @property
    def is_strained_within(self) -> bool:
        """Whether a physics loads the body by a strain, which cracks relieve."""
        return any(physics.strains_the_body for physics in self.all_physics)

    @property
    def is_self_balanced(self) -> bool:
        """Whether only its physics load the body, which then needs no supports."""
        return (self.has_forces or self.is_strained_within) and not self.has_net_forces

    @property
    def is_instantaneous(self) -> bool:
        """Whether the loads at any t can be put on the body without the steps up to it."""
        return all(physics.is_instantaneous for physics in self.all_physics)

    def _check_length(self) -> None:
        given, material = self.length.given("xi", "alpha", "calibration"), self.material
        if material.damage_law.has_own_strength:
            if given not in (["xi"], ["alpha"]):
                self.length.refuse(
                    "xi", f"the {material.law} law needs xi, which only has to be small enough"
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
        if not self.kinematics.has_thickness and self.thickness != 1:
            raise InputError(
                "mesh.thickness: has no meaning with kinematics "
                f"{self.material.kinematics!r}; remove it"
            )

    def _check_physics(self) -> None:
        check_names(self, [*TABLES, *(kind.section for kind in built_in_physics())])
        stepping = self.loading.stepping
        for physics in self.all_physics:
            physics.check(self)
            if stepping.finds_t and not physics.is_instantaneous:
                reason = f"does not work with [{physics.section}]; use min_step"
                self.loading.refuse(stepping.key, reason)

    def _check_loads(self) -> None:
        kinematics = self.kinematics
        components_of(self.loading, "body_force", kinematics)
        held = False
        for boundary in self.boundaries:
            displacements = components_of(boundary, "displacement", kinematics)
            tractions = components_of(boundary, "traction", kinematics)
            if boundary.pressure is not None and not kinematics.opens:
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
# Those of a case file, beside the tables of its physics.
TABLES = ["mesh", *SECTIONS, *(kind.section for kind in LISTS.values())]
