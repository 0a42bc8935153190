"""What an accepted step shows to be wrong with the set-up. Each is said once."""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from ...mesh import geometry
from ...mesh.gaps import gaps
from ...model.splits import BY_PRINCIPAL
from ...problem import Problem
from ...setup.element import catching_of_a_crack, objection
from ...setup.tips import crack_fronts
from ...support.parallel import anywhere, bounds_of, from_root, greatest_of, largest
from ..remeshing.workspace import Workspace
from ..step import Step
from .contact_cautions import Crushing, sliding
from .stiffness import excess_stiffness

# From this Poisson's ratio on linear cells may lock, and from this excess that is worth a warning.
_LOCKS_FROM, _TOO_STIFF = 0.4, 0.025
# With inertia the excess cannot be measured, so there is a warning from this ratio on.
_NOTABLY_LOCKED = 0.47
_LOCKING_IN_MOTION = (
    "the mesh may be too stiff: linear cells lock as poisson_ratio nears 1/2, and it is {:g}; "
    "run it without [dynamics] to have that measured, or {}"
)
# The stress check's estimate of that excess is rough, so it is trusted only with this margin.
_MARGIN = 5
# Of the range of the displacements.
_OVERLAP = 0.02
# Of the surface energy. The load that drives the crack is too high by a few times this.
_TIED = 0.007
# A crack is open where v is below the first, and its strain's trace is above this part of its norm.
_CORE, _OPENING = 0.01, 0.7
# Of the forces on the outline: more than the mouths of a few cracks take.
_ON_DEBRIS = 0.3
# Of its load: what a crack may catch by without a warning.
_CATCHES = 0.03
# A tip has broken once v is below this.
_BROKEN_TIP = 0.5


class Cautions:
    """Each check returns its complaint, "" if it will never have one, or None to be asked again."""

    def __init__(self) -> None:
        self._pending: list[Callable[[Workspace, Step], str | None]] = [
            _too_coarse,
            _too_stiff,
            _catching_crack,
            _large_strains,
            _coarse_flow,
            _outrun_flow,
            _missed_load,
            _pushed_debris,
            _overlap,
            _tied_faces,
            _BareTips(),
            Crushing(),
            sliding,
        ]

    def new(self, work: Workspace, step: Step) -> list[str]:
        """All ranks call this, with the step's fields in the workspace."""
        answers = [(check, check(work, step)) for check in self._pending]
        self._pending = [check for check, answer in answers if answer is None]
        return [answer for _, answer in answers if answer]


def _too_coarse(work: Workspace, _: Step) -> str | None:
    return "" if work.resolution else work.stress.complaint()


def _too_stiff(work: Workspace, step: Step) -> str | None:
    state = work.state
    poisson = greatest_of(
        work.comm, state.domain.properties.material.get("poisson_ratio", np.zeros(1))
    )
    notes = " ".join(state.mesh.base.conversions)
    is_converted = "mid-nodes" in notes or "split into" in notes
    may_lock = poisson >= _LOCKS_FROM and work.problem.kinematics.locks and not state.volumes
    # Refinement by the stress cures all but locking.
    if not (may_lock or (is_converted and not work.resolution)):
        return ""
    if work.problem.inertia:  # The solve with quadratic cells needs an equilibrium.
        is_locked = may_lock and poisson >= _NOTABLY_LOCKED
        return _LOCKING_IN_MOTION.format(poisson, _cure(work.problem)) if is_locked else ""
    if step.energies.strain <= 0:
        return None
    if not may_lock and work.stress.bulk_error() < _TOO_STIFF / _MARGIN:
        return ""
    if state.volumes or state.physics.flowing:  # Quadratic cells would need their own of those.
        excess, yardstick = work.stress.bulk_error(), "by the jumps in its stress"
    else:
        excess = excess_stiffness(state, state.loads.at(step.t), step.energies.strain)
        yardstick = "against quadratic cells"
    if excess < _TOO_STIFF:
        return ""
    amount = f"{excess:.0%}" if excess < 1 else f"{1 + excess:.1f} times"
    if may_lock:
        cause = f"linear cells lock as poisson_ratio nears 1/2, and it is {poisson:g}"
        remedy = _cure(work.problem)
    else:
        cause = "the file's elements became linear triangles or tetrahedra, which bend badly"
        remedy = "set adapt.h_min, and the mesh refines itself"
    return f"the mesh is about {amount} too stiff, {yardstick}: {cause}; {remedy}"


def _cure(problem: Problem) -> str:
    if words := objection(problem):
        return f"use a lower poisson_ratio, as the mixed element does not work with {words}"
    return 'set solver.element = "mixed"'


def _catching_crack(work: Workspace, step: Step) -> str | None:
    state = work.state
    catching = largest(work.comm, catching_of_a_crack(work.problem, state.domain.properties))
    if catching < _CATCHES:
        return ""
    has_broken = (step.v.dat.data_ro < _CORE) & (state.fields.v_prev.dat.data_ro >= _CORE)
    if (step.number == 1 and work.problem.has_cracks) or not anywhere(work.comm, has_broken):
        return None
    return (
        "a crack grows in nearly incompressible material, where a pull from all sides does no "
        f"damage; it catches and jumps, and its load may be up to {catching:.0%} too high"
    )


def _large_strains(work: Workspace, _: Step) -> str | None:
    flowing = work.state.physics.flowing
    if not flowing:
        return ""
    if not flowing.has_large_strains():
        return None
    return (
        "the strains are too large for the small-strain theory: they, or the rotations, have "
        "passed 10% where much of the plastic work is done. It knows no necking, blunting or "
        "change of lever, so do not trust the forces from here on"
    )


def _coarse_flow(work: Workspace, _: Step) -> str | None:
    flowing = work.state.physics.flowing
    if work.resolution or not flowing:
        return ""
    if not flowing.is_unresolved():
        return None
    return (
        "the plastic flow is only a cell or two wide, so the forces may be several percent too "
        "high; set adapt.h_min, and the mesh follows the flow"
    )


def _outrun_flow(work: Workspace, step: Step) -> str | None:
    flowing = work.state.physics.flowing
    if not flowing or work.problem.inertia:
        return ""
    if (step.number == 1 and work.problem.has_cracks) or not flowing.is_rushed():
        return None
    return (
        "the crack has jumped, even in the shortest step, and a jump leaves no plastic wake, so "
        "the force from here on may be too low; use smaller steps, or if it snaps back a "
        "loading.gauge across the crack"
    )


def _missed_load(work: Workspace, step: Step) -> str | None:
    missed = from_root(work.comm, lambda: work.state.loads.boundary.missed(step.t))
    if missed is None:
        return None
    key, taken, true = missed
    return (
        f"{key} has detail that is finer than the cells: they take {taken:.3g} of it in all, "
        f"where it has {true:.3g}; give that part its own segment or box, or use smaller cells"
    )


def _pushed_debris(work: Workspace, step: Step) -> str | None:
    """Without inertia that is an overload."""
    loads = work.state.loads
    if not work.problem.inertia:
        return ""
    if step.v_min >= _CORE:
        return None
    forces = np.abs(loads.boundary.forces(step.t)).sum(axis=1)
    is_broken = work.state.layout.at(loads.boundary.vertices, step.v.dat.data_ro) < _CORE
    if forces[is_broken].sum() <= _ON_DEBRIS * forces.sum():
        return None
    return (
        "the material under a force has broken, so the force only drives the debris; if the load "
        "is a compression, use the spectral or no_tension split, and else lower it or spread it"
    )


def _overlap(work: Workspace, step: Step) -> str | None:
    state = work.state
    if not work.problem.kinematics.opens:
        return ""
    base, u = state.mesh.base, step.u.dat.data_ro
    if not len((found := gaps(base)).vertices):
        return ""
    widths = found.widths_under(state.layout.at(found.vertices, u), state.layout.at(found.sides, u))
    if -widths.min() <= _OVERLAP * np.ptp(bounds_of(work.comm, u), axis=0).max():
        return None
    where = geometry.show(base.points[found.vertices[widths.argmin()]])
    return (
        f"two faces of the mesh overlap by {-widths.min():.3g} near {where}: there is no "
        "contact between them, so the body is too soft; only the faces of a slit or a narrow "
        "notch in one piece press on each other"
    )


def _tied_faces(work: Workspace, step: Step) -> str | None:
    """An open crack should hold no energy. A physics may free it with another elasticity."""
    problem, state = work.problem, work.state
    if problem.material.split not in BY_PRINCIPAL or not problem.cracks:
        return ""
    if state.model.added.substitutes:
        return ""
    strain = fd.sym(fd.grad(state.u))
    is_open = fd.tr(strain) > _OPENING * fd.sqrt(fd.inner(strain, strain))
    held = fd.conditional(fd.And(state.v < _CORE, is_open), step.energy_density, 0)
    if fd.assemble(held * state.domain.dx) <= _TIED * step.energies.surface:
        return None
    return (
        f"the {problem.material.split} split ties the faces of an open crack, as it takes the "
        "shear in its jagged row of cells for compression, so the body is several percent too "
        "strong; use the volumetric split, or a slit in the mesh for the [[crack]]"
    )


class _BareTips:
    """It speaks once one of the tips breaks, as the end of a roller looks like a tip too."""

    def __init__(self) -> None:
        self._tips: np.ndarray | None = None

    def __call__(self, work: Workspace, step: Step) -> str | None:
        problem, state = work.problem, work.state
        if problem.precracked is not None or not problem.minds_bare_tips:
            return ""
        if step.v_min > _BROKEN_TIP:
            return None
        base, layout = state.mesh.base, state.layout
        if self._tips is None:
            tips = np.unique(crack_fronts(problem, base).ridges)
            # Those that an initial crack or a boundary has broken from the start are not bare.
            at_first = step.v if step.number == 1 else state.fields.v_prev
            self._tips = tips[layout.at(tips, at_first.dat.data_ro) > 0]
        broken = self._tips[layout.at(self._tips, step.v.dat.data_ro) < _BROKEN_TIP]
        if not len(broken):
            return None if len(self._tips) else ""
        return (
            f"a crack starts from the bare tip of a slit or a narrow notch, at "
            f"{geometry.show(base.points[broken[0]])}. In mode I that takes about 22% more "
            "load than a real crack does; set mesh.precracked to true, or to false to keep it "
            "bare"
        )
