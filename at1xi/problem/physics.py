"""The seam: how a kind of physics describes itself. `Coupling` is what it then does on a mesh."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from ..errors import InputError
from ..model.coupling import Coupling
from .expression import Value, evaluate
from .inertia import Inertia
from .schema import Section

if TYPE_CHECKING:
    from ..setup.preview import Preview
    from ..solver.state.body import Body
    from .problem import Problem

# The numbers, vectors and tensors that ParaView can show.
_SHAPES = ((), (2,), (3,), (2, 2), (3, 3))


@dataclass(frozen=True)
class Field:
    """A field of a physics. at1xi remeshes, undoes, stores, resumes, distributes and shows it.

    It is linear between the vertices, or `in_cells` constant in each. `initial` is a number, or an
    expression or function of the place; for a vector or tensor it may be a list, row by row.
    """

    name: str
    initial: Value | Sequence[Value] = 0.0
    in_cells: bool = False
    shape: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.shape not in _SHAPES:
            raise InputError(f"the field {self.name!r} needs one of the shapes {_SHAPES}")
        if len(self._components) != np.prod(self.shape):
            raise InputError(f"the field {self.name!r} needs one initial value, or one a component")

    @property
    def _components(self) -> list:
        if isinstance(self.initial, list | tuple):
            return list(self.initial)
        return [self.initial] * int(np.prod(self.shape))

    def initial_values(self, points: np.ndarray) -> np.ndarray:
        key = f"the initial {self.name}"
        columns = [evaluate(value, points, None, key) for value in self._components]
        return np.column_stack(columns).reshape(len(points), *self.shape)


class Drive(NamedTuple):
    """A load that is one number and needs no support. The energy loses force × stroke.

    at1xi sets the force, follows paths by it, counts its work, and may take it for the test's.
    """

    force: str
    """Its key in [loading], a function of t alone, and its column in the history."""
    stroke: str
    """The column of the integral on which it does work."""


@dataclass(frozen=True)
class Physics(Section):
    """Subclass this, as a frozen dataclass whose fields are the keys of its table, `section`."""

    columns: ClassVar[Sequence[str]] = ()
    """Those that it adds to the history."""
    strains_the_body: ClassVar[bool] = False
    """Whether its free strain is a load, beside which a body needs no other, and no support."""
    is_instantaneous: ClassVar[bool] = False
    """Whether it has no use for `begin_step`. Only then can a path be followed."""
    drive: ClassVar[Drive | None] = None
    boundary_keys: ClassVar[Sequence[str]] = ()
    """For a built-in one, the keys of [[boundary]] that belong to it."""
    free_keys: ClassVar[Sequence[str]] = ()
    """For a built-in one, its keys that may change on resuming."""
    wears_the_body: ClassVar[bool] = False
    """For a built-in one, whether it brings the most stressed place to fail, at any load."""
    spares_the_tips: ClassVar[bool] = False
    """For a built-in one, whether the elastic force on a tip is still all that drives it."""

    @classmethod
    def find_in(cls, problem: "Problem") -> Self | None:
        """For a built-in one: itself, if the problem switches it on."""
        found = getattr(problem, cls.section)
        if found is not None and not isinstance(found, cls):
            raise InputError(f"{cls.section} must be an at1xi.{cls.__name__}")
        return found

    def check(self, problem: "Problem") -> None:
        """Refuse, by `self.refuse(key, reason)`, what it cannot be combined with."""

    def check_on_mesh(self, preview: "Preview") -> None:
        """The same, with the base mesh at hand. Rank 0 alone calls it."""

    def inertia(self, problem: "Problem") -> Inertia | None:
        """For a built-in one that makes the body move."""
        return None

    def fields(self, problem: "Problem") -> Sequence[Field]:
        return ()

    def couple(self, body: "Body") -> Coupling:
        """Called for each mesh. `body` has the fields on it."""
        raise InputError(f"{type(self).__name__} needs a method couple(body) that gives a Coupling")

    def remembered_keys(self) -> list[str]:
        """The loads whose values between the steps leave a trace, so may not change on resuming."""
        own = [f"{self.section}.{name}" for name in self.loads()]
        return own + [f"boundary.{name}" for name in self.boundary_keys]

    def load_tables(self, problem: "Problem") -> list[Sequence[Sequence[float]]]:
        """Those of its loads that are tables [[t, value], ...]."""
        loads = [*self.loads().values()]
        loads += [getattr(b, name) for b in problem.boundaries for name in self.boundary_keys]
        return [value for value in loads if isinstance(value, tuple)]


def own_fields(problem: "Problem") -> list[Field]:
    """Those of its physics."""
    return [field for physics in problem.all_physics for field in physics.fields(problem)]


def drives_of(problem: "Problem") -> list[Drive]:
    return [physics.drive for physics in problem.all_physics if physics.drive]


def built_in_physics() -> Sequence[type[Physics]]:
    """The registry. It is looked up when needed, as it stands above the core and imports it."""
    return importlib.import_module("at1xi.physics").BUILT_IN
