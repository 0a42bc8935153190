"""loading.crack_pressure: a fluid at one pressure p in every crack. It adds −p ∫ I div u."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import ufl

from ..model import Expr
from ..model.coupling import Coupling, Substitute
from ..model.elasticity import Isotropic
from ..model.kinematics import Motion
from ..model.splits import BY_PRINCIPAL
from ..problem import Drive, Physics, Problem
from ..problem.expression import evaluate

if TYPE_CHECKING:
    from ..setup.preview import Preview
    from ..solver.state.body import Body

_KEY = "crack_pressure"
# The stiffness left in an AT2 bar at its strength. With this value, a pressure also squeezes an
# AT1 crack's soft flanks as much as it would squeeze sound material, so the volume is the true one.
_SOUND = 9 / 16
# Below this stiffness a cell is in a crack's core, and so full of the fluid.
_FLOODED = 0.01


@dataclass(frozen=True)
class CrackPressure(Physics):
    """It has no table of its own: its one key is in [loading]."""

    section = _KEY
    drive = Drive(force=_KEY, stroke="crack_volume")
    is_instantaneous = True

    @classmethod
    def find_in(cls, problem: Problem) -> Self | None:
        return None if problem.loading.crack_pressure is None else cls()

    def check(self, problem: Problem) -> None:
        if not problem.kinematics.opens:
            problem.loading.refuse(_KEY, "does not act in anti-plane shear")

    def check_on_mesh(self, preview: "Preview") -> None:
        loading, boundaries = preview.problem.loading, preview.problem.boundaries
        if preview.has_slit and all(boundary.pressure is None for boundary in boundaries):
            loading.refuse(
                _KEY,
                "acts where the material is broken, but the mesh has a slit; give its faces a "
                "pressure too, or make it a [[crack]]",
            )
        for t in preview.times:
            if np.ptp(evaluate(loading.loads()[_KEY], preview.samples, t, f"loading.{_KEY}")):
                loading.refuse(_KEY, "must be the same in every crack: use t alone")

    def couple(self, body: "Body") -> Coupling:
        return _Fluid(body)


def _below(g: Expr, limit: float) -> Expr:
    """It falls smoothly from 1 where g is 0, to 0 at the limit."""
    part = ufl.min_value(g / limit, 1)
    return 1 - part**2 * (3 - 2 * part)


class _Fluid(Coupling):
    def __init__(self, body: "Body") -> None:
        self._body = body

    def _cracked(self, v: Expr) -> Expr:
        """I. The pressure has no part in sound material, nor in AT2's faint damage everywhere."""
        return _below(self._body.law.degradation(v), _SOUND)

    def stroke_density(self, motion: Motion, v: Expr) -> Expr:
        """I div u, whose integral is the cracks' volume."""
        return self._cracked(v) * (ufl.tr(motion.gradient) + motion.hoop)

    def substitute_elasticity(self) -> Substitute | None:
        """A flooded crack resists only its closing.

        A split by principal strains would take the shear in a jagged row of open cells for
        compression, and tie the faces together.
        """
        body = self._body
        if body.problem.material.split not in BY_PRINCIPAL:
            return None
        # With the present v in this share, any compression beside a crack would widen it.
        flooded = _below(body.law.degradation(body.previous["v"]), _FLOODED)
        return Substitute(Isotropic(body.problem.kinematics, "volumetric"), flooded)

    def extra_nodal_forces(self) -> np.ndarray:
        """Seal a crack's mouth, or the pressure would blow its band out of a free surface.

        Where the surface has a pressure of its own, that holds the band in.
        """
        return -self._outflow()

    @cached_property
    def _outflow(self) -> Callable[[], np.ndarray]:
        """The forces of p div(I u), whose integral is the work on what bulges out of the body."""
        body = self._body
        opening = self.stroke_density(body.problem.kinematics.motion(body.u), body.v)
        bulging = opening + ufl.dot(body.u, ufl.grad(self._cracked(body.v)))
        forces, is_free = body.forces_of(body.drive * bulging), body.loads.free_outline()
        return lambda: forces() * is_free
