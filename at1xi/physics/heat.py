"""[heat]: a temperature, prescribed or conducted, and the strain of thermal expansion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..errors import InputError
from ..model import Expr
from ..model.coupling import Coupling
from ..problem import Boundary, Field, Physics, Problem
from ..problem.expression import Value, evaluate
from ..problem.schema import field_of, key, load, real

if TYPE_CHECKING:
    from ..setup.boundary_values import BoundaryValues
    from ..setup.preview import Preview
    from ..solver.state.body import Body

_HELD, _FILM = ["temperature"], ["film_coefficient", "ambient_temperature"]
# The part of the temperature's range that one cell may span.
_SPAN_OF_A_CELL = 0.08


@dataclass(frozen=True)
class Heat(Physics):
    """`initial` is free of stress. Unless a `temperature` is prescribed, heat is conducted."""

    section = "heat"
    initial: Value = key(field_of(real))
    temperature: Value | None = key(load, None)

    strains_the_body = True
    boundary_keys = (*_HELD, *_FILM)

    @classmethod
    def find_in(cls, problem: Problem) -> Self | None:
        heat = super().find_in(problem)
        for boundary in _thermal_boundaries(problem):
            given = boundary.given(*cls.boundary_keys)
            if given not in (_HELD, _FILM):
                boundary.refuse(
                    given[0], "give temperature, or film_coefficient and ambient_temperature"
                )
            if heat is None:
                boundary.refuse(given[0], "needs a [heat] section, with the initial temperature")
        return heat

    @property
    def is_conducted(self) -> bool:
        return self.temperature is None

    def check(self, problem: Problem) -> None:
        if not problem.kinematics.opens:
            self.refuse("initial", "thermal strain does not act in anti-plane shear")
        to_conduct = ["conductivity", "heat_capacity"] if self.is_conducted else []
        for name in ["expansion", *to_conduct]:
            if getattr(problem.material, name) is None:
                problem.material.refuse(name, "is missing; [heat] needs it")
        thermal = _thermal_boundaries(problem)
        if thermal and not self.is_conducted:
            given = thermal[0].given(*self.boundary_keys)
            thermal[0].refuse(given[0], "has no effect, as heat.temperature is prescribed")
        if self.is_conducted and not thermal and isinstance(self.initial, float):
            self.refuse(
                "temperature",
                "nothing heats or cools the body; prescribe it, or set one on a boundary",
            )

    def check_on_mesh(self, preview: "Preview") -> None:
        evaluate(self.initial, preview.base.points, None, "heat.initial")
        for t in preview.times:
            preview.boundary.prescribed("temperature", t)
            _films(preview.boundary, t)

    def remembered_keys(self) -> list[str]:
        return super().remembered_keys() if self.is_conducted else []

    def fields(self, problem: Problem) -> Sequence[Field]:
        return [Field("temperature", self.initial)]

    def couple(self, body: "Body") -> Coupling:
        if self.temperature is None:
            return _Conducted(body)
        return _Prescribed(body, self.temperature)


def _thermal_boundaries(problem: Problem) -> list[Boundary]:
    return [boundary for boundary in problem.boundaries if boundary.given(*Heat.boundary_keys)]


def _films(boundary: "BoundaryValues", t: float) -> tuple[np.ndarray, np.ndarray]:
    """Each boundary vertex's conductance to its surroundings, and their temperature."""
    conductance, inflow = np.zeros((2, len(boundary.vertices)))
    films, ambients = boundary.terms("film_coefficient"), boundary.terms("ambient_temperature")
    for film, ambient in zip(films, ambients, strict=True):
        shares, sides = boundary.integrals(film, t), film.place.sides
        if shares.min() < 0:
            raise InputError("boundary.film_coefficient: must not be negative")
        np.add.at(conductance, film.rows[sides], shares)
        np.add.at(inflow, film.rows[sides], shares * ambient.at_vertices(t)[sides])
    return conductance, inflow / np.where(conductance > 0, conductance, np.nan)


class _Expansion(Coupling):
    """The strain β (T − T₀), on a mesh that resolves T. The subclasses find T."""

    def __init__(self, body: "Body") -> None:
        self._body, self._temperature = body, body.fields["temperature"]
        self._stress_free = body.initial("temperature")
        # Constant in each cell, like the strain, which could not match any more than that.
        self._rise = body.cell_function()
        self._extremes = self._initial_extremes = body.extremes(self._stress_free.dat.data_ro)

    def free_strain(self) -> Expr:
        return self._body.material("expansion") * self._rise

    def refresh(self) -> None:
        rise = self._body.at_corners(self._temperature) - self._body.at_corners(self._stress_free)
        self._rise.dat.data_wo[:] = rise.mean(axis=1)

    def largest_cells(self) -> np.ndarray:
        spread = np.ptp([*self._initial_extremes, *self._extremes])
        return self._body.sizes_to_resolve(self._temperature, _SPAN_OF_A_CELL * spread)


class _Prescribed(_Expansion):
    def __init__(self, body: "Body", temperature: Value) -> None:
        super().__init__(body)
        self._given = temperature

    def begin_step(self, start: float, end: float) -> None:
        values = self._body.at_vertices(self._given, end, "heat.temperature")
        self._temperature.dat.data_wo[:] = values
        self._extremes = self._body.extremes(values)


class _Conducted(_Expansion):
    def __init__(self, body: "Body") -> None:
        super().__init__(body)
        conductivity, capacity = body.material("conductivity"), body.material("heat_capacity")
        self._conduction = body.diffusion("temperature", conductivity, capacity)

    def begin_step(self, start: float, end: float) -> None:
        self._extremes = self._conduction.advance(start, end, self._held, self._exchange)

    def _held(self, t: float) -> np.ndarray:
        loads = self._body.loads
        return loads.at_nodes(loads.boundary.prescribed("temperature", t))

    def _exchange(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        loads = self._body.loads
        conductance, ambient = _films(loads.boundary, t)
        return np.nan_to_num(loads.at_nodes(conductance)), loads.at_nodes(ambient)
