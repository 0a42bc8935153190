"""What plasticity adds to a problem, and what it cannot be combined with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NoReturn, cast

from ...model.coupling import Coupling
from ...problem import Field, Problem
from ...problem.flow import EQUIVALENT_STRAIN, GROWTH, PRESSURE, STRAIN, WORK, Flow, J
from ...problem.physics import built_in_physics, drives_of
from .flowing import LOST_WORK, VonMises

if TYPE_CHECKING:
    from ...solver.state.body import Body
    from ...solver.state.flowing_body import FlowingBody

_NAME = "plasticity (material.yield_stress)"


@dataclass(frozen=True)
class Plasticity(Flow):
    """It has no table of its own: its keys are in [material]."""

    section = "yield_stress"
    columns: ClassVar[Sequence[str]] = (WORK,)
    is_instantaneous = True

    @classmethod
    def find_in(cls, problem: Problem) -> "Plasticity | None":
        if not problem.material.yields:
            return None
        others = [kind.find_in(problem) for kind in built_in_physics() if kind is not cls]
        acts_within = problem.loading.loads() or problem.physics or any(others)
        return _WithJ() if problem.kinematics.has_thickness and not acts_within else Plasticity()

    def check(self, problem: Problem) -> None:
        material, loading = problem.material, problem.loading

        def refuse(what: str, remedy: str) -> NoReturn:
            material.refuse("yield_stress", f"plasticity does not work with {what}; {remedy}")

        if not isinstance(material.kinematics, str):
            refuse("an elastic energy of your own", "remove one of the two")
        if material.is_anisotropic:
            refuse("anisotropic elasticity", "give youngs_modulus and poisson_ratio")
        if material.split not in ("none", "volumetric"):
            refuse(f"the {material.split} split", "use 'volumetric', which spares the pressure")
        if material.split != "none" and problem.kinematics.strained_directions == 2:
            refuse(
                f"the {material.split} split in plane_stress, as a shut crack would flow out of "
                "the sheet",
                "use split = 'none'",
            )
        if problem.life:
            refuse("[fatigue], whose laws are for elastic cycles", "remove one of the two")
        for drive in drives_of(problem):
            refuse(f"loading.{drive.force}", "draw the crack as a slit, and give it a pressure")
        if loading.crack_step is not None:
            loading.refuse(
                "crack_step",
                f"does not work with {_NAME}, as the stress does not go with the loads; use "
                "loading.gauge to pass a peak",
            )
        sets_xi = material.strength is not None and not material.damage_law.has_own_strength
        if not (sets_xi or problem.length.given("xi", "alpha", "calibration")):
            problem.length.refuse(
                "xi",
                f"is missing. With {_NAME} a crack has no limit as xi shrinks, so at1xi cannot "
                "choose it; give it, or with AT1 or AT2 give material.strength, the true stress at "
                "which a pulled bar breaks",
            )

    def fields(self, problem: Problem) -> Sequence[Field]:
        fields = [Field(STRAIN, in_cells=True, shape=(3, 3))]
        fields.append(Field(EQUIVALENT_STRAIN, in_cells=True))
        if problem.material.driving_share < 1:
            fields.append(Field(LOST_WORK, in_cells=True))
        return [*fields, Field(PRESSURE)] if problem.kinematics.locks else fields

    def couple(self, body: "Body") -> Coupling:
        return VonMises(cast("FlowingBody", body))


@dataclass(frozen=True)
class _WithJ(Plasticity):
    """In a plane body that is loaded on its outline alone."""

    columns = (WORK, J, GROWTH)
