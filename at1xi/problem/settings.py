"""[adapt], [solver] and [output]: how a problem is solved and stored."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .schema import (
    Section,
    between,
    choice,
    count,
    flag,
    key,
    path,
    positive,
    real,
    text,
    unsaid,
)


@dataclass(frozen=True)
class Adapt(Section):
    """Refinement around cracks, down to `h_min`. Without `h_min` the mesh stays as it is."""

    section = "adapt"
    h_min: float | None = key(positive, None)
    xi_refine: float | None = key(positive, None)
    coarsen: bool = key(flag, True)
    correct_toughness: bool | None = key(flag, None)
    fineness: float | None = key(between(0.1, 100, closed=True), None)

    def check_complete(self) -> None:
        """Unless `accuracy` is to fill it in."""
        for name in self.given("xi_refine", "fineness") if self.h_min is None else ():
            self.refuse(name, "needs h_min, the size to refine to")


_UNCHECKED = {
    ("ksp_norm_type", "none"),
    ("ksp_convergence_test", "skip"),
    ("snes_norm_schedule", "none"),
    ("snes_convergence_test", "skip"),
    ("snes_type", "ksponly"),
}


def _petsc_options(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError("must be a table of PETSc options")
    for name, value in given.items():
        if not re.fullmatch(r"[uv]_\w+", str(name), re.ASCII):
            raise InputError(f"{name!r} must start with u_ (displacement) or v_ (phase field)")
        if not isinstance(value, str | numbers.Real):
            raise InputError(f"{name} must be a word, a number, true or false")
        if (name[2:], str(value).lower()) in _UNCHECKED:
            raise InputError(
                f"with {name} = {value!r} a solve that failed would pass as converged; remove it"
            )
    return dict(given)


@dataclass(frozen=True)
class Solver(Section):
    """Settings of the staggered loop and of the linear algebra."""

    section = "solver"
    tolerance: float = key(between(1e-13, 1), unsaid(1e-5))
    max_sweeps: int = key(count, 10_000)
    acceleration: str = key(choice("anderson", "none"), "anderson")
    irreversibility: str = key(choice("bounds", "projection"), "bounds")
    crack_threshold: float = key(between(0, 1, closed=True), 0.0)
    preset: str = key(choice("auto", "direct", "multigrid"), "auto")
    petsc: Mapping[str, Any] | None = key(_petsc_options, None)
    element: str | None = key(choice("linear", "mixed"), None)


def _scale(given: Any) -> float:
    return math.copysign(positive(abs(real(given))), real(given))


@dataclass(frozen=True)
class Measured(Section):
    """A measured curve: its file, the headings of its columns, and factors to the case's units."""

    section = "measured"
    file: Path = key(path)
    displacement: str | None = key(text, None)
    force: str | None = key(text, None)
    force_scale: float = key(_scale, 1.0)
    displacement_scale: float = key(_scale, 1.0)


def _measured(given: Any) -> Path | Measured:
    if isinstance(given, Mapping):
        return Measured.from_table(given)
    return given if isinstance(given, Measured) else path(given)


@dataclass(frozen=True)
class Output(Section):
    """What a run stores in its folder."""

    section = "output"
    fields_every: int = key(count, 1)
    figures: bool = key(flag, True)
    measured: Path | Measured | None = key(_measured, None)
    load: str | None = key(text, None)

    @property
    def measurement(self) -> Measured | None:
        """`measured` as a table, also where it is only a file's name."""
        return Measured(self.measured) if isinstance(self.measured, Path) else self.measured
