"""An accepted load step."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import firedrake as fd


class Energies(NamedTuple):
    strain: float
    surface: float
    penalty: float

    @property
    def total(self) -> float:
        return self.strain + self.surface + self.penalty


@dataclass(frozen=True, kw_only=True)
class Step:
    """The fields are Firedrake Functions of the step's own: later steps leave them alone.

    `reactions` has the force that each boundary puts on the body: a number in anti-plane shear,
    and otherwise an array. So are the readings of the `probes`, and the mean `displacements`
    of the boundaries under a force. `sweep_energies` has what the step minimised after each sweep
    on its last mesh; a step read from a folder has none. `fields` and `columns` are those of the
    problem's physics.
    """

    number: int
    t: float
    u: fd.Function
    v: fd.Function
    xi: fd.Function
    stress: fd.Function
    energy_density: fd.Function
    energies: Energies
    reactions: Mapping[str, Any]
    external_work: float
    crack_length: float
    v_min: float
    xi_min: float
    xi_max: float
    iterations: int
    vertices: int
    seconds: float
    broken: bool
    sweep_energies: tuple[float, ...] = field(default=(), repr=False)
    probes: Mapping[str, Any] = field(default_factory=dict)
    displacements: Mapping[str, Any] = field(default_factory=dict)
    crack_volume: float | None = None
    temperature: fd.Function | None = None
    crack_pressure: float | None = None
    fields: Mapping[str, fd.Function] = field(default_factory=dict)
    columns: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Those that are None by default are other names for one of the fields or columns.
        for own in dataclasses.fields(self):
            if own.default is None and getattr(self, own.name) is None:
                value = self.fields.get(own.name, self.columns.get(own.name))
                object.__setattr__(self, own.name, value)

    @property
    def mesh(self) -> fd.MeshGeometry:
        return self.v.function_space().mesh()


FIELDS = ("u", "v", "xi", "stress", "energy_density")
MEASURES = ("external_work", "crack_length", "v_min", "xi_min", "xi_max")
COUNTS = ("iterations", "vertices")
# The column of the t in the loads, where the history's own t is a gauge's reading.
LOAD_FACTOR = "load_factor"


def history_row(step: Step, early: Collection[str] = ()) -> dict[str, float]:
    """The physics' columns come last, but for the `early` ones, which precede the reactions."""
    row: dict[str, float] = {"step": step.number, "t": step.t}
    row |= {f"{name}_energy": getattr(step.energies, name) for name in (*Energies._fields, "total")}
    row |= {name: getattr(step, name) for name in (*MEASURES, *COUNTS)}
    row["seconds"] = round(step.seconds, 3)
    row |= {name: step.columns[name] for name in early}
    vectors = {"reaction_": step.reactions, "displacement_": step.displacements, "": step.probes}
    for prefix, named in vectors.items():
        for name, vector in named.items():
            values = np.atleast_1d(vector)
            row |= dict(zip(columns(prefix + name, len(values)), values.tolist(), strict=True))
    return row | dict(step.columns)


def columns(name: str, components: int) -> list[str]:
    return [f"{name}_{axis}" for axis in "xyz"[:components]] if components > 1 else [name]
