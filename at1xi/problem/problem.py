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
from .fixture import Fixture
from .flow import Flow
from .inertia import Inertia
from .interface import Interface
from .length import Length
from .life import Life, are_steady, times_t
from .loading import Loading
from .material import Material
from .physics import Physics, built_in_physics
from .physics_names import check_names
from .schema import (
    Section,
)
from .settings import Adapt, Output, Solver
from .specimen import MeshFile, NetgenGeometry, Shape
from .stepping import InCycles, Listed, Stepping
from .steps import with_turns
from .units import Units

USUAL_ACCURACY = 0.03
# A life goes as about the load cubed.
_USUAL_FOR_A_LIFE = 0.05


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Everything that defines a run.

    `mesh` is a built-in shape, a MeshFile or NetgenGeometry, a path, or a Firedrake or
    Netgen mesh. `physics` are those of the user's own. With an `accuracy`, or where nothing sets ξ,
    at1xi chooses the numerics that are left out.
    """

    mesh: Any
    material: Material
    length: Length = field(default_factory=Length)
    boundaries: Sequence[Boundary] = ()
    loading: Loading = field(default_factory=Loading)
    cracks: Sequence[Crack] = ()
    adapt: Adapt = field(default_factory=Adapt)
    solver: Solver = field(default_factory=Solver)
    output: Output = field(default_factory=Output)
    probes: Sequence[Probe] = ()
    heat: "at1xi.Heat | None" = None
    physics: Sequence[Physics] = ()
    fixtures: Sequence[Fixture] = ()
    accuracy: float | None = None
    units: Units = field(default_factory=Units)
    dynamics: "at1xi.Dynamics | None" = None
    fatigue: "at1xi.Fatigue | None" = None
    interfaces: Sequence[Interface] = ()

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
        if self.flow:  # First, as it knows better than the other checks why ξ is needed.
            self.flow.check(self)
        if self.life:
            self._prepare_for(self.life)
        self._check_accuracy()
        self._check_length()
        self._check_dimension()
        self._check_interfaces()
        for fixture in self.fixtures:
            fixture.check_against(self.kinematics)
        self._check_loads()
        self._check_physics()
        names = [probe.name for probe in self.probes]
        for probe in self.probes:
            if names.count(probe.name) > 1:
                probe.refuse("name", f"{probe.name!r} is given twice; name each probe differently")
        if self.adapt.correct_toughness and self.length.calibration:
            self.adapt.refuse("correct_toughness", "does not work with length.calibration")
        stepping = self.stepping
        if stepping.finds_t and self.solver.irreversibility == "projection":
            self.loading.refuse(stepping.key, "does not work with irreversibility 'projection'")

    @cached_property
    def all_physics(self) -> tuple[Physics, ...]:
        """The built-in ones that the keys switch on, and then the user's own."""
        found = (kind.find_in(self) for kind in built_in_physics())
        return (*(physics for physics in found if physics is not None), *self.physics)

    @cached_property
    def inertia(self) -> Inertia | None:
        """None if the body is in equilibrium at each step."""
        return next(filter(None, (physics.inertia(self) for physics in self.all_physics)), None)

    @cached_property
    def life(self) -> Life | None:
        """The physics that counts the loads' cycles, if there is one."""
        return next((physics for physics in self.all_physics if isinstance(physics, Life)), None)

    @cached_property
    def flow(self) -> Flow | None:
        """The physics that makes the body flow, if there is one."""
        return next((physics for physics in self.all_physics if isinstance(physics, Flow)), None)

    @property
    def stepping(self) -> Stepping:
        return self.life.stepping(self) if self.life else self.loading.stepping

    def schedule(self) -> list[float]:
        """The t of each step of [loading], and of each row at which a load's table bends."""
        times = self.stepping.times()
        return with_turns(times, self.load_tables) if isinstance(self.stepping, Listed) else times

    @property
    def loaded_sections(self) -> list[Section]:
        """Those that may have loads."""
        return [self.loading, *self.boundaries, *self.fixtures, *self.all_physics]

    @property
    def load_tables(self) -> list[Sequence[Sequence[float]]]:
        loads = [value for section in self.loaded_sections for value in section.loads().values()]
        return [value for value in loads if isinstance(value, tuple)]

    @property
    def aim(self) -> float | None:
        """The accuracy to which at1xi is to choose the numerics; None if the case has them all."""
        if self.accuracy:
            return self.accuracy
        has_length = self.length.given("xi", "alpha", "calibration")
        if self.life and self.life.follows_the_path:
            return None if has_length and self.loading.is_complete else _USUAL_FOR_A_LIFE
        if has_length:
            return None
        material, loading = self.material, self.loading
        if material.strength is None or material.damage_law.has_own_strength:
            return USUAL_ACCURACY
        # The strength sets ξ. A case that has its steps and its cells then runs as it is written.
        has_steps = loading.given("step", "times", "min_step", "crack_step", "gauge_step")
        is_stepped = has_steps or isinstance(self.stepping, InCycles)
        return None if is_stepped and not self._lacks_cell_size else USUAL_ACCURACY

    @property
    def _lacks_cell_size(self) -> bool:
        return isinstance(self.mesh, Shape) and self.mesh.size is None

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
    def has_grain(self) -> bool:
        """Whether the cost of a crack depends on its direction, as it does at an interface too."""
        return self.material.has_grain or bool(self.interfaces)

    @property
    def has_directions(self) -> bool:
        """Whether that cost does, or the stiffness."""
        return self.material.is_anisotropic or self.has_grain

    @property
    def has_tools(self) -> bool:
        """Whether a fixture, or the block of a rigid boundary, acts on the body."""
        return bool(self.fixtures) or any(boundary.rigid for boundary in self.boundaries)

    @property
    def has_net_forces(self) -> bool:
        """Whether there are forces that only a support could balance."""
        pushed = any(b.forces for b in self.boundaries) or any(f.forces for f in self.fixtures)
        return bool(self.loading.body_forces) or pushed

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

    @property
    def has_a_path(self) -> bool:
        """Whether `crack_step` could follow it, if its loads are linear in t."""
        return self.is_instantaneous and not self.flow and self.solver.irreversibility == "bounds"

    def _prepare_for(self, life: Life) -> None:
        """Loads that have no t in them are a cycle's largest."""
        life.check(self)  # First, as it knows better than the other checks what [loading] needs.
        if life.scales_the_loads and are_steady(self):
            object.__setattr__(self, "loading", times_t(self.loading))
            for name in ("boundaries", "fixtures"):
                object.__setattr__(self, name, tuple(map(times_t, getattr(self, name))))

    def _check_accuracy(self) -> None:
        if self.accuracy is not None:
            try:
                object.__setattr__(self, "accuracy", schema.between(0, 1)(self.accuracy))
            except InputError as error:
                raise InputError(f"accuracy: {error}") from None
        if self.aim is None:
            hint = "or set accuracy, and at1xi chooses it"
            if self._lacks_cell_size:
                raise InputError(f"mesh.size is missing; add it, {hint}")
            if self.loading == Loading() and not self.life:
                raise InputError(f"[loading] is missing; add it, {hint}")
            self.stepping.check()
            self.adapt.check_complete()

    def _check_length(self) -> None:
        given, material = self.length.given("xi", "alpha", "calibration"), self.material
        if material.damage_law.has_own_strength:
            if given not in (["xi"], ["alpha"], []):
                self.length.refuse(
                    "xi", f"the {material.law} law needs xi, which only has to be small enough"
                )
        elif material.strength is not None and given:
            self.length.refuse(
                given[0], "material.strength sets xi with this law; remove one of them"
            )

    def _check_dimension(self) -> None:
        for section in (*self.boundaries, *self.cracks, *self.probes, *self.interfaces):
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

    def _check_interfaces(self) -> None:
        for interface in self.interfaces:
            if interface.strength is not None and not self.material.damage_law.has_own_strength:
                interface.refuse(
                    "strength",
                    "with this law it follows from the toughness and xi; remove it, or set "
                    'material.law = "cohesive"',
                )
            if self.length.calibration:
                self.length.refuse("calibration", "does not work with an [[interface]]; give xi")

    def _check_physics(self) -> None:
        check_names(self, [*TABLES, *(kind.section for kind in built_in_physics())])
        stepping = self.stepping
        for physics in self.all_physics:
            physics.check(self)
            if stepping.finds_t and not physics.is_instantaneous:
                reason = f"does not work with [{physics.section}]; use min_step"
                self.loading.refuse(stepping.key, reason)

    def _check_loads(self) -> None:
        kinematics = self.kinematics
        components_of(self.loading, "body_force", kinematics)
        held = self.has_tools
        for boundary in self.boundaries:
            displacements = components_of(boundary, "displacement", kinematics)
            tractions = components_of(boundary, "traction", kinematics)
            if boundary.pressure is not None and not kinematics.opens:
                boundary.refuse("pressure", "does not act in anti-plane shear; use traction")
            if boundary.pressure is not None and None not in displacements:
                boundary.refuse("pressure", "the boundary is both held and loaded; keep one")
            forces = components_of(boundary, "force", kinematics)
            if kinematics.has_axis and boundary.force_x is not None:
                boundary.refuse("force_x", "x is the radius, which has no total; use a traction")
            for displacement, traction, force in zip(displacements, tractions, forces, strict=True):
                if displacement is not None and (traction, force) != (None, None):
                    name = "force" if traction is None else "traction"
                    boundary.refuse(name, "a component is both held and loaded; keep one")
                held |= displacement is not None
        if not (held or self.is_self_balanced or self.inertia):
            raise InputError(
                "boundary.displacement: nothing holds the body; set a displacement on a boundary, "
                "or add a [[fixture]]"
            )


SECTIONS: dict[str, type[Section]] = {
    "material": Material,
    "length": Length,
    "loading": Loading,
    "adapt": Adapt,
    "solver": Solver,
    "output": Output,
    "units": Units,
}
LISTS: dict[str, type[Section]] = {
    "boundaries": Boundary,
    "cracks": Crack,
    "probes": Probe,
    "fixtures": Fixture,
    "interfaces": Interface,
}
# Those of a case file, beside the tables of its physics.
TABLES = ["accuracy", "parameters", "mesh", *SECTIONS, *(kind.section for kind in LISTS.values())]
