"""A whole problem, and the rules that span its sections."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import schema
from .boundary import Boundary, Crack, components_of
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
