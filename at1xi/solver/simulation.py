"""The load loop: predict, sweep, remesh and solve again, retry, accept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from firedrake.petsc import PETSc, garbage_cleanup

from ..errors import ConvergenceError, InputError, OverloadError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..mesh.layout import Layout
from ..parallel import from_root, on_root, total, warn, world
from ..problem import Problem
from ..stopwatch import Stopwatch
from . import failure, validation
from .adaptivity import ResolutionCheck, adapted_mesh, initial_mesh
from .conditions import base_mesh, find_conditions
from .discretisation import Discretisation
from .loads import Load
from .staggered import Staggered
from .step import Energies, Step
from .stress_check import StressCheck

# After safer settings have failed too, the increment is halved up to this many times.
_HALVINGS = 4
_REMESHES_PER_STEP = 2000


@dataclass(frozen=True)
class Progress:
    """The numbers that, with the mesh and its fields, let a run carry on."""

    number: int = 0
    t: float = 0.0
    t_earlier: float = 0.0
    strain_energy: float = 0.0
    surface_energy: float = 0.0
    peak_strain_energy: float = 0.0
    external_work: float = 0.0
    seconds: float = 0.0
    remeshes: int = 0
    loose_pieces: int = 0
    broken: bool = False


@dataclass(frozen=True)
class Accepted:
    """A step and its restart state. It can be stored after the solver has moved on."""

    step: Step
    progress: Progress
    mesh: AdaptedMesh
    layout: Layout
    v_earlier: Any


def solve(problem: Problem, comm: Any = None) -> Iterator[Step]:
    """Yield each accepted load step, writing nothing. Bad input is refused by the call itself."""
    comm = comm or communicator(problem)
    simulation = Simulation(problem, base_mesh(problem, comm), comm)
    return (accepted.step for accepted in simulation.steps())


def communicator(problem: Problem) -> Any:
    """The ranks of the problem's Firedrake mesh, or else all of them."""
    return problem.mesh.comm if hasattr(problem.mesh, "topology_dm") else world()


class Simulation:
    """`base` is given on rank 0, as is the mesh of `restart`, with u, v and v_earlier as data.

    `on_sweep(t, sweeps, vertices)` is called on every rank after each sweep.
    """

    def __init__(
        self,
        problem: Problem,
        base: BaseMesh,
        comm: Any,
        watch: Stopwatch | None = None,
        on_sweep: Callable[[float, int, int], None] = lambda *_: None,
        restart: tuple[AdaptedMesh, Progress] | None = None,
    ) -> None:
        self._problem, self._comm, self._on_sweep = problem, comm, on_sweep
        self._watch = watch or Stopwatch()
        self._conditions = on_root(comm, lambda: find_conditions(problem, base))
        on_root(comm, lambda: validation.validate(problem, base, self._conditions, comm.size))
        self.progress = restart[1] if restart else Progress()
        self._earlier_seconds, self._remeshes = self.progress.seconds, self.progress.remeshes
        self._sweeps, self._warned = 0, False
        self._install(
            on_root(comm, lambda: _resumed(restart[0]) if restart else initial_mesh(problem, base))
        )
        if problem.solver.petsc:
            self._report_unused_options()
        if restart:
            self._check_restored_energies()

    def _install(self, mesh: AdaptedMesh) -> None:
        self.state = Discretisation(self._problem, mesh, self._conditions, self._comm, self._watch)
        self._resolution = ResolutionCheck(self.state) if self._problem.adapt.h_min else None
        self._stress = StressCheck(self.state, self._conditions)

    def _report_unused_options(self) -> None:
        """PETSc reads many options only once it solves, so both solvers are tried."""
        used = self.state.displacement.trial() | self.state.phase_field.trial()
        used = set().union(*self._comm.allgather(used))
        if (unused := sorted(set(self._problem.solver.petsc or ()) - used)) and not self._comm.rank:
            warn(
                f"solver.petsc: PETSc did not use {', '.join(unused)} on the first mesh; check "
                "the spelling, and that it belongs to the chosen preset"
            )

    def _check_restored_energies(self) -> None:
        """This notices changes that a case file cannot show, such as in a user's own law."""
        stored = np.array([self.progress.strain_energy, self.progress.surface_energy])
        if np.abs(stored - self.state.measure()[0][:2]).max() > 1e-7 * stored.sum():
            raise InputError(
                "cannot resume: the material gives the stored fields other energies than it did; "
                "restore it, or start a new run in another folder"
            )

    def steps(self) -> Iterator[Accepted]:
        self._watch.switch("other")
        loading = self._problem.loading
        for t in loading.schedule():
            if self.progress.number and t <= self.progress.t:
                continue
            targets = [t]
            while targets and not (self.progress.broken and loading.stop_when_broken):
                try:
                    accepted = self._step(targets[-1])
                except OverloadError:
                    raise
                except ConvergenceError as error:
                    middle = (self.progress.t + targets[-1]) / 2
                    if targets[-1] - self.progress.t <= self._shortest_increment(t):
                        raise ConvergenceError(
                            f"the step to t = {targets[-1]:g} did not converge, even with safer "
                            f"settings and a shorter increment: {error}"
                        ) from error
                    targets.append(middle)
                else:
                    targets.pop()
                    yield accepted

    def _shortest_increment(self, t: float) -> float:
        start = max((s for s in self._problem.loading.schedule() if s < t), default=0.0)
        return float(1.01 * (t - start) / 2**_HALVINGS)

    def _step(self, t: float) -> Accepted:
        # On several ranks PETSc frees nothing, such as earlier steps' fields, until it is told to.
        # Firedrake's wrapper would also run Python's collector, which is too slow for every step.
        PETSc.garbage_cleanup(self._comm)
        self._sweeps = 0
        accelerated = self._problem.solver.acceleration != "none"
        try:
            return self._attempt(t, accelerated)
        except ConvergenceError as error:
            if isinstance(error, OverloadError) or not accelerated:
                raise
            return self._attempt(t, accelerated=False)

    def _attempt(self, t: float, accelerated: bool) -> Accepted:
        """Solve the step from the last accepted one, on as many meshes as it takes."""
        guess = self._predict(t, accelerated)
        settings, sweeps_before = self._problem.solver, self._sweeps
        first_norm = None
        for _ in range(_REMESHES_PER_STEP):
            state, load = self.state, self.state.loads.at(t)
            v_before, energies = state.v.copy(deepcopy=True), []
            staggered = Staggered(state, load, accelerated)
            if self._resolution and not self._sweeps:
                # Damage must not start from a stress that the mesh gets wrong.
                staggered.settle()
                if not self._stress.passes(self._minds_bulk):
                    del state, staggered
                    self._remesh(v_before, converged=False)
                    guess = None
                    continue
            for sweep in staggered.sweeps(guess):
                self._sweeps += 1
                energies.append(sweep.energy)
                self._on_sweep(t, self._sweeps, state.layout.vertex_count)
                first_norm = first_norm or sweep.norm_of_u
                if state.loads.has_forces and sweep.norm_of_u > failure.RUNAWAY_GROWTH * first_norm:
                    raise self._overload(t, "the displacement grows without bound")
                converged = sweep.error < settings.tolerance
                if self._resolution and not self._resolution.passes(converged):
                    break
                if converged:
                    moved = self._sweeps > sweeps_before + 1
                    if self._resolution and moved and not self._stress.passes(bulk=False):
                        break
                    return self._accept(load, energies)
                if self._sweeps - sweeps_before >= settings.max_sweeps:
                    raise ConvergenceError(
                        f"after {settings.max_sweeps} sweeps the fields still change by "
                        f"{sweep.error:.2g}; raise solver.max_sweeps or solver.tolerance"
                    )
            del state, staggered
            self._remesh(v_before, converged)
            guess = None
        raise ConvergenceError(f"the mesh was still changing after {_REMESHES_PER_STEP} remeshes")

    @property
    def _minds_bulk(self) -> bool:
        """What little stress a broken body has left is not worth resolving."""
        return not self.progress.broken

    def _predict(self, t: float, accelerated: bool) -> np.ndarray | None:
        """Reset the fields to the last step's, scale u to the new load, and guess v."""
        state, done = self.state, self.progress
        u, v, v_earlier = (state.fields[n].dat.data_ro for n in ("u_prev", "v_prev", "v_earlier"))
        state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u, v
        if not (accelerated and done.number):
            return None
        new, last, earlier = (np.array(state.loads.at(s)[1:]) for s in (t, done.t, done.t_earlier))
        state.u.dat.data_wo[:] = self._multiple(new, last) * u
        onwards = np.clip(self._multiple(new - last, last - earlier), 0, 2)
        if not onwards or not 0 < -state.least(v - v_earlier) < 0.5:
            return None
        # Geometric, as v falls ever more slowly in a crack's core.
        return np.asarray(v * (v / np.maximum(v_earlier, 1e-300)).clip(0, 1) ** onwards)

    def _multiple(self, new: np.ndarray, old: np.ndarray) -> float:
        """The least-squares factor from old to new displacements; without any, between forces."""
        for a, b in zip(new, old, strict=True):
            along, size = total(self._comm, np.array([np.vdot(a, b), np.vdot(b, b)]))
            if size > 1e-20 * total(self._comm, np.vdot(a, a)):
                return float(along / size)
        return 0.0

    def _remesh(self, v_before: Any, converged: bool) -> None:
        with self._watch.phase("remeshing"):
            gather, mesh = self.state.layout.gather, self.state.mesh
            fields = self.state.fields | {"v_before": v_before}
            data: dict[str, Any] = {
                "vertex_data": {name: gather(function) for name, function in fields.items()},
                "cell_data": {
                    "xi": gather(self.state.xi),
                    "allowed": self._stress.allowed_sizes(
                        self._minds_bulk and not self._sweeps, converged or not self._sweeps
                    ),
                },
            }
            new = on_root(
                self._comm, lambda: adapted_mesh(self._problem, replace(mesh, **data), converged)
            )
            # Free the old solvers first. Firedrake's objects refer to each other in cycles.
            del self.state, self._resolution, self._stress
            garbage_cleanup(self._comm)
            self._install(new)
            self._remeshes += 1

    def _overload(self, t: float, sign: str) -> OverloadError:
        return OverloadError(
            f"at t = {t:g} the applied forces are more than the specimen can carry: {sign}. "
            "To follow it past its peak load, prescribe displacements instead"
        )

    def _accept(self, load: Load, sweep_energies: list[float]) -> Accepted:
        state, done = self.state, self.progress
        v_min = state.least(state.v.dat.data_ro)
        loose = self._check_pieces(load) if v_min < 0.05 else 0
        if not (self._resolution or self._warned) and (complaint := self._stress.complaint()):
            self._warned = True
            on_root(self._comm, lambda: warn(f"at t = {load.t:g} {complaint}"))
        energies, crack_length, stress, density = state.measure()
        internal = state.displacement.internal_forces().copy()
        reactions = state.loads.reactions(load, internal)
        self.progress = progress = Progress(
            number=done.number + 1,
            t=load.t,
            t_earlier=done.t,
            strain_energy=energies.strain,
            surface_energy=energies.surface,
            peak_strain_energy=max(done.peak_strain_energy, energies.strain),
            external_work=done.external_work + self._work_done(internal),
            seconds=self._earlier_seconds + self._watch.elapsed(),
            remeshes=self._remeshes,
            loose_pieces=loose,
            broken=done.broken or (v_min < 0.1 and self._is_broken(load, energies)),
        )
        u, v, xi = (f.copy(deepcopy=True) for f in (state.u, state.v, state.xi))
        xi.rename("xi")
        step = Step(
            number=progress.number,
            t=load.t,
            u=u,
            v=v,
            xi=xi,
            stress=stress,
            energy_density=density,
            energies=energies,
            reactions={name: f if len(f) > 1 else float(f[0]) for name, f in reactions.items()},
            external_work=progress.external_work,
            crack_length=crack_length,
            v_min=v_min,
            xi_min=state.least(xi.dat.data_ro),
            xi_max=-state.least(-xi.dat.data_ro),
            iterations=self._sweeps,
            vertices=state.layout.vertex_count,
            seconds=progress.seconds,
            broken=progress.broken,
            sweep_energies=tuple(sweep_energies),
        )
        v_earlier = (state.fields["v_prev"] if done.number else v).copy(deepcopy=True)
        for name, values in (("v_earlier", v_earlier), ("v_prev", v), ("u_prev", u)):
            state.fields[name].dat.data_wo[:] = values.dat.data_ro
        return Accepted(step, progress, state.mesh, state.layout, v_earlier)

    def _work_done(self, internal: np.ndarray) -> float:
        """The trapezoidal rule. In equilibrium the internal nodal forces equal the external."""
        state = self.state
        u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
        u_prev, v_prev = (state.fields[name].dat.data_ro for name in ("u_prev", "v_prev"))
        state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u_prev, v_prev
        mean = (internal + state.displacement.internal_forces()) / 2
        state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u, v
        return float(total(self._comm, np.vdot(mean, u - u_prev)))

    def _is_broken(self, load: Load, energies: Energies) -> bool:
        """Little of the peak energy is left, and not merely because the load is low."""
        state, peak = self.state, self.progress.peak_strain_energy or np.inf
        if energies.strain >= failure.SEVERED_FRACTION * peak:
            return False
        v = state.layout.gather(state.v)
        severed = from_root(self._comm, lambda: failure.is_severed(state.mesh, v))
        fraction = failure.SEVERED_FRACTION if severed else failure.BROKEN_FRACTION
        if energies.strain >= fraction * peak:
            return False
        return energies.strain < fraction * failure.intact_energy(state, load)

    def _check_pieces(self, load: Load) -> int:
        state = self.state
        v = state.layout.gather(state.v)
        forces = state.u.copy(deepcopy=True)
        forces.dat.data_wo[:] = load.forces
        pushed = state.layout.gather(forces)
        held = state.loads.boundary.vertices[state.loads.boundary.held.any(axis=1)]
        pieces = from_root(self._comm, lambda: failure.loose_pieces(state.mesh, v, held, pushed))
        for piece in pieces:
            if piece.loaded:
                raise self._overload(load.t, f"{piece} has broken off with a force on it")
        if len(pieces) > self.progress.loose_pieces and self._comm.rank == 0:
            warn(f"at t = {load.t:g} {' and '.join(map(str, pieces))} has broken off")
        return len(pieces)


def _resumed(mesh: AdaptedMesh) -> AdaptedMesh:
    data = mesh.vertex_data
    return replace(mesh, vertex_data={**data, "u_prev": data["u"], "v_prev": data["v"]})
