"""The names that a problem's physics bring. They become tables, columns, arrays and files."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from . import history_names, inertia
from .physics import Field, own_fields

if TYPE_CHECKING:
    from .problem import Problem

_PLAIN = re.compile(r"[a-z][a-z0-9_]{0,59}")
# The core's own fields, and what else a checkpoint or the folder of figures holds.
_TAKEN_BY_FIELDS = re.compile(
    r"[uv](_prev|_earlier|_before)?|xi|xi_ratio|allowed|stress|energy_density|points|cells|history"
    r"|restart|mesh|grad_u|crack|crack_length|deformed|energies|reaction|specimen"
    r"|peak_(stress|deformed)|(probe|reading)_\d+|.*_prev"
)


def check_names(problem: "Problem", tables: Sequence[str]) -> None:
    """`tables` are the names that at1xi has for a case file's own."""
    for physics in problem.physics:
        if not hasattr(physics, "section"):
            raise InputError(f"physics: {type(physics).__name__} needs a section, its table's name")
    _check("section", [physics.section for physics in problem.physics], tables.__contains__)

    fields = own_fields(problem)
    if not all(isinstance(field, Field) for field in fields):
        raise InputError("physics: fields must give a list of at1xi.Field")
    _check("field", [field.name for field in fields], _TAKEN_BY_FIELDS.fullmatch)

    columns = [*inertia.COLUMNS] if problem.inertia else []
    for physics in problem.all_physics:
        if isinstance(physics.columns, str):
            raise InputError(f"physics: the columns of [{physics.section}] must be a list of names")
        columns += [*physics.columns, *(physics.drive or ())]
    _check("column", columns, history_names.is_taken)
    for probe in problem.probes:
        if any(probe.name + suffix in columns for suffix in problem.kinematics.suffixes):
            probe.refuse("name", f"the history uses {probe.name!r} already; choose another name")


def _check(kind: str, names: Sequence[str], is_taken: Callable[[str], object]) -> None:
    for name in names:
        if not (isinstance(name, str) and _PLAIN.fullmatch(name)):
            raise InputError(
                f"physics: {name!r} cannot name a {kind}; use lower-case letters, digits and _"
            )
        if is_taken(name) or names.count(name) > 1:
            raise InputError(f"physics: the {kind} name {name!r} is in use already; choose another")
