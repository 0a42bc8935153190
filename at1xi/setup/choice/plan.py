"""From a case that leaves its numerics out, to a whole problem at each level of fineness."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import At1xiWarning, InputError
from ...mesh.adapted import AdaptedMesh
from ...mesh.base import BaseMesh
from ...model.laws import AT2
from ...problem import Adapt, Length, Output, Problem, Solver
from ...problem.problem import USUAL_ACCURACY
from ...problem.schema import Section
from ...problem.specimen import Shape
from ...support.parallel import Comm, from_root
from .. import fixtures, interfaces
from ..boundary_values import BoundaryValues
from ..clearance import clearance
from ..conditions import base_mesh
from ..element import catching_of_a_crack
from ..preview import Preview
from ..properties import CellProperties, uncorrected_properties
from ..tips import crack_fronts
from . import sawn, steps
from .aims import Aim, Griffith, Hillerborg, OwnLength
from .draft import Choice, Draft, rounded

_CELLS_ACROSS = 8
# The room over the first ξ, in 2D and 3D; and with the cohesive law.
_FIRST_XI, _FIRST_COHESIVE_XI = {2: 14, 3: 7}, 8
# That ξ allows for a grain which makes a crack up to this many times as wide.
_USUAL_STRETCH = 4
# The usual accuracy is mostly met at this level, after three pilot runs.
USUAL_LEVEL = 3
# A notch that is narrower than this part of the room around it is a slit to any ξ of the series.
_HAIR = 1 / 1000
# A band of damage is 4 ξ wide, so a ξ above this part of the room does not fit.
_TOO_LONG = 1 / 4
# The part of its peak at which a run stops. A crack's cost goes with its length in ξ, so it is
# followed to the end only where the room is no more than so many ξ. A new crack sheds load fast.
PILOTS_STOP, _OLD_CRACK_STOP, _NEW_CRACK_STOP, _LAST_STOP, _SHORT = 0.98, 0.95, 0.25, 0.02, 25
_COHESIVE_STOP = 0.5
_TOLERANCE = 1e-4
# The error of the K that a life is found from.
_K_AT_LEVEL_1 = 0.0125


@contextmanager
def quietly() -> Iterator[None]:
    """For work whose warnings the run itself will give."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", At1xiWarning)
        yield


class Plan:
    """All ranks make it, and all get the same."""

    def __init__(self, problem: Problem, comm: Comm) -> None:
        self.accuracy = problem.aim or USUAL_ACCURACY
        self.life, self.opens = problem.life, problem.kinematics.opens
        self.has_grain, self.has_thickness = problem.has_grain, problem.kinematics.has_thickness
        self._comm, self._draft = comm, Draft(replace(problem, accuracy=self.accuracy))
        with quietly():
            self._choose_base_cells()
            self._base = base_mesh(self._draft.problem, comm)
            self._on_base(fixtures.check_places)
            self._on_base(interfaces.check_places)
            self._end_sawn_notches()
            self._choose_material()
            if self.life:
                self._on_base(_check_the_life)
            self._protect_points()
            self._has_slit = self._on_base(_has_slit)
            self.is_cracked = self._has_slit or self._draft.problem.has_cracks
            self.aim: Aim = self._on_base(self._aim)
            self.grain_ratio = self._on_base(lambda *own: _properties(*own).grain_ratio.max())
            self.catching = self._on_base(lambda p, b: catching_of_a_crack(p, _properties(p, b)))
            self.follows = self._on_base(steps.can_follow)
            self._end = self._on_base(self._ample_end) if self.follows else math.nan
            self._longest_step = self._on_base(lambda _, base: base.width / 12)
            self._front = self._on_base(lambda p, base: p.kinematics.front_length(base.points))

    def _on_base(self, job: Any) -> Any:
        """`job` takes the problem so far and the base mesh."""
        return from_root(self._comm, lambda: job(self._draft.problem, self._base.value))

    def _choose_base_cells(self) -> None:
        if isinstance(shape := self._draft.problem.mesh, Shape):
            size = rounded(sorted(shape.extent)[-2] / _CELLS_ACROSS)
            size = min(size, *shape.extent)
            self._draft.choose("mesh.size", size, "the base cells, which refine themselves")

    def _end_sawn_notches(self) -> None:
        if self._draft.problem.material.strength is not None or self._draft.problem.flow:
            return  # The strength, or ξ, says when a blunt notch cracks.

        def ended(problem: Problem, base: BaseMesh) -> tuple[list[Choice], Any, Any]:
            draft = Draft(problem)
            for notch in sawn.sawn_notches(problem, base):
                if notch.widths > _HAIR * sawn.room_around(base, notch):
                    sawn.end_in_a_crack(draft, base, notch)
            return draft.choices, getattr(draft.problem.mesh, "shifts", None), draft.problem.cracks

        choices, shifts, cracks = self._on_base(ended)
        if choices:
            problem = self._draft.problem
            problem = replace(problem, mesh=replace(problem.mesh, shifts=shifts), cracks=cracks)
            self._draft = Draft(problem, self._draft.choices + choices)
            self._base = base_mesh(problem, self._comm)

    def _choose_material(self) -> None:
        draft, material = self._draft, self._draft.problem.material
        has_length = draft.problem.length.given("xi", "alpha")
        if material.compressive_strength and material.strength is None and not has_length:
            material.refuse("strength", "is missing; a compressive_strength needs it, or length.xi")
        if material.strength is None or not isinstance(material.kinematics, str):
            return
        if draft.problem.flow:  # Neither another split nor another law would be the same metal.
            return
        least_poisson = self._on_base(
            lambda p, base: _properties(p, base).material.get("poisson_ratio", np.zeros(1)).min()
        )
        if draft.problem.fixtures and (least_poisson >= 0 or material.is_anisotropic):
            reason = "the strength is a tensile one, and the fixtures' pressure is not to crush it"
            split = "volumetric" if material.is_anisotropic else "no_tension"
            draft.choose("material.split", split, reason)
        if not material.damage_law.has_own_strength:
            xi = self._on_base(lambda p, base: float(_properties(p, base).xi_intact.max()))
            if xi > _TOO_LONG * self._on_base(_room):
                reason = f"AT1 would need a xi of {xi:.3g} for this strength, too long for the body"
                draft.choose("material.law", "cohesive", reason)

    def _protect_points(self) -> None:
        for number, boundary in enumerate(self._draft.problem.boundaries):
            if boundary.point is not None and boundary.phase_field is None:
                boundaries = [*self._draft.problem.boundaries]
                boundaries[number] = replace(boundary, phase_field=1)
                reason = "the stress at a point is singular"
                choice = Choice(f"boundary.{number}.phase_field", 1, reason)
                self._draft.change(choice, boundaries=boundaries)

    def _aim(self, problem: Problem, base: BaseMesh) -> Aim:
        material, room, is_plane = problem.material, _room(problem, base), base.dimension == 2
        if problem.flow:
            return OwnLength(float(_properties(problem, base).xi_intact.min()), room, is_plane)
        if material.damage_law.has_own_strength:
            longest = 0.99 * _properties(problem, base).irwin_length.min() / 3
            return Hillerborg(min(room / _FIRST_COHESIVE_XI, longest), room, is_plane)
        if material.strength is None and self.is_cracked:
            # A tip's damage is as long along the grain as a crack across it is wide.
            shorter = max(_dearest(_properties(problem, base)) / _USUAL_STRETCH, 1)
            return Griffith(room / _FIRST_XI[base.dimension] / shorter, room, is_plane)
        if material.strength is None and not problem.length.given("xi", "alpha"):
            material.refuse(
                "strength",
                "is missing. The body has no crack, so its toughness alone cannot say when it "
                "breaks; give the tensile strength, or draw its crack",
            )
        return OwnLength(float(_properties(problem, base).xi_intact.min()), room, is_plane)

    def _ample_end(self, problem: Problem, base: BaseMesh) -> float:
        properties = _properties(problem, base)
        given = properties.material
        hardest = softest = np.max(given.get("youngs_modulus", given.get("shear_modulus", np.nan)))
        if problem.material.is_anisotropic:
            hardest, softest = given["hardest"].max(), given["softest"].max()
        if np.isnan(hardest):
            return math.nan
        toughness = given["toughness"].max() * _dearest(properties)
        stress = math.sqrt(hardest * toughness / self.aim.room)
        scales = steps.Scales(max(stress, np.max(given.get("strength", 0))), softest)
        return steps.ample_end(problem, base, scales)

    def level_for_a_life(self) -> int:
        assert self.life
        # Damage on a mode III crack's flanks doubles the error, as does a grain's long tip.
        is_usual = self.opens and not self.has_grain
        wanted = self.accuracy / self.life.sensitivity / (1 if is_usual else 2)
        return int(np.clip(1 + math.ceil(math.log2(_K_AT_LEVEL_1 / wanted) - 1e-9), 1, 3))

    def main(self, level: int) -> Draft:
        """With all that the user has said."""
        stop = _OLD_CRACK_STOP if self.is_cracked else _NEW_CRACK_STOP
        if isinstance(self.aim, Hillerborg):
            stop = _COHESIVE_STOP
        elif not self.aim.shrinks_xi and self.aim.room <= _SHORT * self.aim.xi(level):
            stop = _LAST_STOP
        draft = self._filled(self._draft.copy(), level, stop)
        replace(draft.problem, accuracy=None)  # Only now can it be checked as a whole.
        return draft

    def pilot(self, level: int) -> Problem:
        """With none of the user's numerics, and only as far as the peak."""
        problem = steps.without_steps(self._draft.problem)
        material, mesh = problem.material, problem.mesh
        has_a_peak = (self.follows or problem.flow) and not self.life
        if isinstance(self.aim, Griffith) and type(material.damage_law) is AT2:
            material = replace(material, law="AT1")  # AT2's faint damage leaves a wake 3% too dear.
        if isinstance(mesh, Section):
            mesh = replace(mesh, precracked=None)  # type: ignore[call-arg]
        problem = replace(
            problem,
            mesh=mesh,
            material=material,
            length=Length() if self.aim.shrinks_xi else problem.length,
            adapt=Adapt(),
            loading=replace(problem.loading, stop_below=PILOTS_STOP if has_a_peak else None),
            solver=replace(problem.solver, tolerance=Solver().tolerance),
            output=Output(fields_every=10, figures=False, load=problem.output.load),
        )
        return replace(self._filled(Draft(problem), level, PILOTS_STOP).problem, accuracy=None)

    def _filled(self, draft: Draft, level: int, stop_below: float) -> Draft:
        self.aim.choose_length(draft, level)
        problem = draft.problem
        if problem.length.calibration:
            problem.length.refuse("calibration", "ties xi to the mesh, so has no limit; remove it")

        def width_and_ratio() -> tuple[float, float]:
            properties = _properties(problem, self._base.value)
            return float(properties.narrowest.min()), float(properties.grain_ratio.max())

        self.aim.choose_cells(draft, level, *from_root(self._comm, width_and_ratio))
        if self._has_slit and not problem.material.damage_law.has_own_strength:
            if not isinstance(problem.mesh, Section):
                raise InputError("mesh: to be precracked, it must be a shape, a file or a geometry")
            # Mode III strains a crack's flanks. A band that shortened with ξ would leave an error
            # that falls only as its square root.
            reach = problem.kinematics.opens or rounded(4 * self.aim.length)
            draft.choose("mesh.precracked", reach, "a bare tip would take about 22% more load")
        if self.life:
            steps.choose_whole_path(draft, rounded(self._longest_step * self._front), self._end)
        elif self.follows and (problem.loading.end or math.isfinite(self._end)):
            crack_step = rounded(self.aim.room / 12 * self._front)
            steps.choose_path(draft, crack_step, self._end, stop_below)
        else:
            steps.choose_given_t(draft, level)
        draft.choose("solver.tolerance", _TOLERANCE, "its error is far below the cells'")
        return draft


def _check_the_life(problem: Problem, base: BaseMesh) -> None:
    """Before the choices, whose own refusals would not name it."""
    problem = _for_tips(problem, base)
    assert problem.life
    problem.life.check_on_mesh(
        Preview(problem, base, BoundaryValues(problem, [], np.zeros((0, 2), int)))
    )


def _with_a_length(problem: Problem, base: BaseMesh) -> Problem:
    """Until ξ is chosen, a short one stands in for it."""
    problem = replace(problem, adapt=Adapt())
    material = problem.material
    if problem.length.given("xi", "alpha") or not (
        material.strength is None or material.damage_law.has_own_strength
    ):
        return problem
    return replace(problem, length=Length(xi=1e-6 * base.width))


def _properties(problem: Problem, base: BaseMesh) -> CellProperties:
    return uncorrected_properties(_with_a_length(problem, base), AdaptedMesh.unrefined(base))


def _dearest(properties: CellProperties) -> float:
    """The most times that a crack across the grain is as tough, and as wide, as one along it."""
    return float(properties.grain.most.max(initial=1)) if properties.grain else 1.0


def _for_tips(problem: Problem, base: BaseMesh) -> Problem:
    """With a ξ for which the hairs among the notches are slits."""
    if problem.material.strength is not None:
        return _with_a_length(problem, base)
    return replace(problem, adapt=Adapt(), length=Length(xi=2 * _HAIR * base.width))


def _has_slit(problem: Problem, base: BaseMesh) -> bool:
    return bool(len(crack_fronts(_for_tips(problem, base), base).ridges))


def _room(problem: Problem, base: BaseMesh) -> float:
    return rounded(clearance(_for_tips(problem, base), base))


def chosen(problem: Problem, comm: Comm) -> Draft:
    """The problem itself if it is whole; else with the choices that usually meet its accuracy."""
    if problem.aim is None:
        return Draft(problem)
    plan = Plan(problem, comm)
    if problem.life:
        return plan.main(plan.level_for_a_life())
    halvings = math.ceil(math.log2(USUAL_ACCURACY / problem.aim) - 1e-9)
    return plan.main(max(USUAL_LEVEL + halvings, 0))
