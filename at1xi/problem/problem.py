"""A whole problem, and the rules that span its sections."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import schema
from .boundary import Boundary, Crack, Probe, components_of
from .length import Length
from .loading import Loading
from .material import Material
from .schema import (
    Section,
)
from .settings import Adapt, Output, Solver
from .specimen import MeshFile, NetgenGeometry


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
    probes: Sequence[Probe] = ()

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
        names = [probe.name for probe in self.probes]
        for probe in self.probes:
            if names.count(probe.name) > 1:
                probe.refuse("name", f"{probe.name!r} is given twice; name each probe differently")
        if self.adapt.correct_toughness and self.length.calibration:
            self.adapt.refuse("correct_toughness", "does not work with length.calibration")
        if self.loading.crack_step and self.solver.irreversibility == "projection":
            self.loading.refuse("crack_step", "does not work with irreversibility 'projection'")

    @property
    def has_cracks(self) -> bool:
        """Whether there is damage before there is any load."""
        held = any(boundary.phase_field == 0 for boundary in self.boundaries)
        return bool(self.cracks) or held or self.precracked

    @property
    def precracked(self) -> bool:
        return getattr(self.mesh, "precracked", False)

    @property
    def thickness(self) -> float:
        return getattr(self.mesh, "thickness", None) or 1.0

    def _check_loads(self) -> None:
        components = self.material.elasticity.components
        components_of(self.loading, "body_force", components)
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
LISTS: dict[str, type[Section]] = {"boundaries": Boundary, "cracks": Crack, "probes": Probe}
