"""The load loop."""

from collections.abc import Iterator
from dataclasses import replace

from firedrake.petsc import PETSc

from ...errors import ConvergenceError, OverloadError
from ...mesh.adapted import AdaptedMesh
from ...mesh.base import BaseMesh
from ...problem import Problem
from ...problem.stepping import InCycles
from ...setup import validation
from ...setup.choice.plan import chosen
from ...setup.conditions import base_mesh, find_conditions, on_every_rank
from ...setup.size import Job
from ...support.parallel import Comm, from_root, on_root, warn, world
from ...support.stopwatch import Stopwatch
from ..linear.options import report_unused
from ..progress import Progress, Trail
from ..remeshing.adaptivity import initial_mesh
from ..remeshing.workspace import Workspace
from ..state.fields import between_steps
from ..step import Step
from ..sweeps.following import BackAtZero
from .attempt import OnSweep
from .control import control_for
from .control.base import Target
from .in_time import MovingLedger
from .ledger import Accepted, Ledger
from .lifetime import Lifetime, in_the_first_cycle


def solve(problem: Problem, comm: "Comm | None" = None) -> Iterator[Step]:
    """Yield each accepted load step, writing nothing. Bad input is refused by the call itself."""
    comm = comm or communicator(problem)
    problem = chosen(problem, comm).problem
    simulation = Simulation(problem, on_every_rank(base_mesh(problem, comm), comm), comm)
    return (accepted.step for accepted in simulation.steps())


def communicator(problem: Problem) -> Comm:
    """The ranks of the problem's Firedrake mesh, or else all of them."""
    return problem.mesh.comm if hasattr(problem.mesh, "topology_dm") else world()


class Simulation:
    """Checks a problem, and then takes its steps. The mesh of `restart` has the stored fields."""

    def __init__(
        self,
        problem: Problem,
        base: BaseMesh,
        comm: Comm,
        watch: Stopwatch | None = None,
        on_sweep: OnSweep = lambda *_: None,
        restart: tuple[AdaptedMesh, Progress] | None = None,
    ) -> None:
        conditions, job = (
            from_root(comm, lambda: find_conditions(problem.boundaries, base)),
            Job.of(comm),
        )
        on_root(comm, lambda: validation.validate(problem, base, conditions, job))
        mesh = between_steps(restart[0] if restart else initial_mesh(problem, base, comm))
        self.work = Workspace(problem, mesh, conditions, comm, watch or Stopwatch())
        self._control, done = control_for(problem), restart[1] if restart else Progress()
        self.ledger = (MovingLedger if problem.inertia else Ledger)(
            self.work, self._control, done, on_sweep
        )
        self._path_ended_by = self._overload = ""
        if problem.solver.petsc:
            # PETSc reads many options only once it solves, so both solvers are tried.
            used = self.work.solvers.displacement.trial() | self.work.solvers.phase_field.trial()
            report_unused(problem.solver, used, comm)

    def steps(self) -> Iterator[Accepted]:
        work, ledger, control = self.work, self.ledger, self._control
        work.watch.switch("other")
        longest = work.state.physics.longest_step()
        while not self.stopped_by and (target := control.next(ledger.done, longest)):
            # On several ranks PETSc frees nothing, such as earlier steps' fields, until told to.
            # Firedrake's wrapper would also run Python's collector, too slow for every step.
            PETSc.garbage_cleanup(work.comm)
            try:
                accepted = self._solve(target)
            except BackAtZero as error:
                self._end_at_zero(error)
            except OverloadError:
                if not work.problem.life:
                    raise
                self._end_the_life()
            except ConvergenceError as error:
                control.retreat(ledger.done, error)
            else:
                ledger.commit(accepted)
                longest = work.state.physics.longest_step()
                yield replace(accepted, step=control.shown(accepted.step))

    def _solve(self, target: Target) -> Accepted:
        """The solver, the ledger and the control may each give the step up, by an error."""
        done = self.ledger.done
        draft = self.ledger.attempt(target)
        return replace(draft, progress=self._control.review(done, draft.progress))

    def _end_the_life(self) -> None:
        self._overload = "it can no longer carry the load"
        if not self.ledger.done.number:
            raise in_the_first_cycle() from None

    def _end_at_zero(self, error: BackAtZero) -> None:
        done = self.ledger.done
        if not done.peaks or Trail.of(done.peaks).t == 0:
            raise OverloadError(
                f"{error}, so there is no path to follow; lower the part of the loads that does "
                "not go with t"
            ) from None
        words = self._path_ended_by = f"the path came back to t = 0, where {error}"
        advice = "to follow it further, write the loads so that they vanish at t = 0"
        on_root(self.work.comm, lambda: warn(f"{words}; {advice}"))

    @property
    def _failure(self) -> str:
        """The rule, in words, by which the last step is the specimen's end; or else empty."""
        done, loading = self.ledger.done, self.work.problem.loading
        stops = loading.stop_when_split if done.bears_load else loading.stop_when_broken
        if done.broken and stops:
            return f"the specimen broke: {done.breakage or 'it bears no load'}"
        if loading.stop_below is not None and done.has_fallen_to(loading.stop_below):
            force = done.force or "the largest reaction"
            return f"{force} fell to {loading.stop_below:g} of its peak (loading.stop_below)"
        return ""

    @property
    def lifetime(self) -> Lifetime | None:
        """So far, if the run counts cycles."""
        life, done = self.work.problem.life, self.ledger.done
        if not (life and (done.number or self._overload)):
            return None
        failure = done.breakage or self._failure
        return Lifetime.of(life, done, failure, self._overload)

    @property
    def stopped_by(self) -> str:
        """The rule, in words, that allows no further step; empty if there is none."""
        lifetime = self.lifetime
        return (lifetime.sign if lifetime else self._failure) or self._path_ended_by

    @property
    def is_broken(self) -> bool:
        return lifetime.has_failed if (lifetime := self.lifetime) else self.ledger.done.broken

    @property
    def ended_by(self) -> str:
        """Why `steps` has ended without an error."""
        done, lifetime = self.ledger.done, self.lifetime
        words = self.stopped_by or f"the loading reached its end, t = {done.shown_t:g}"
        if lifetime:
            is_plain = lifetime.sign or isinstance(self.work.problem.stepping, InCycles)
            return (lifetime if is_plain else lifetime._replace(sign=words)).words
        if done.broken and not words.startswith("the specimen broke"):
            words += f"; the specimen is broken: {done.breakage or 'it bears no load'}"
        return words
