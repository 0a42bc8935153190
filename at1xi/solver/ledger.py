"""Accounting for a solved step: its energies, its reactions and the work done."""

from dataclasses import dataclass, replace
from functools import partial

import firedrake as fd
import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.layout import Layout
from ..setup import working_force
from ..setup.loads import Load
from ..support.parallel import OnRoot, on_root, total, warn
from . import failure
from .attempt import Solved
from .cautions import Cautions
from .progress import Progress
from .step import Step
from .workspace import Workspace


@dataclass(frozen=True)
class Accepted:
    """A step and its restart state. It can be stored after the solver has moved on."""

    step: Step
    progress: Progress
    mesh: OnRoot[AdaptedMesh]
    layout: Layout
    v_earlier: fd.Function


class Ledger:
    def __init__(self, work: Workspace, done: Progress) -> None:
        self._work, self._start, self.done = work, done, done
        self._cautions = Cautions()
        self._verdict = failure.Verdict()
        if done.number:
            self._check_restored_energies()

    def _check_restored_energies(self) -> None:
        """This notices changes that a case file cannot show, such as in a user's own law."""
        state = self._work.state
        stored = np.array([self.done.strain_energy, self.done.surface_energy])
        changes = np.abs(stored - state.meter.measure()[0][:2])
        if state.model.v_prev is not None:  # The last step's growth has been flooded since.
            changes[0] = 0
        if changes.max() > 1e-7 * stored.sum():
            raise InputError(
                "cannot resume: the material gives the stored fields other energies than it did; "
                "restore it, or start a new run in another folder"
            )

    def draft(self, solved: Solved) -> Accepted:
        """What the step would be, if it were accepted. Changes nothing."""
        state, done, load = self._work.state, self.done, solved.load
        v_min = state.least(state.v.dat.data_ro)
        energies, crack_length, stress, density = state.meter.measure()
        self._verdict = verdict = failure.judge(state, load, done, energies.strain)
        internal = state.displacement.internal_forces().copy()
        reactions = state.loads.reactions(load, internal)
        peak = done.peak_strain_energy
        volume = None if state.model.pressure is None else state.meter.crack_volume()
        forces = np.abs(np.concatenate([np.zeros(0), *reactions.values()])).tolist()
        point = [state.meter.dissipated_length(), load.t, *forces]
        progress = Progress(
            number=done.number + 1,
            t=load.t,
            t_earlier=done.t,
            strain_energy=energies.strain,
            surface_energy=energies.surface,
            peak_strain_energy=max(peak, energies.strain),
            external_work=done.external_work + self._work_done(load, internal, volume or 0.0),
            crack_volume=volume or 0.0,
            seconds=self._start.seconds + self._work.watch.elapsed(),
            remeshes=self._start.remeshes + self._work.remeshes,
            loose_pieces=len(verdict.loose),
            penalty_energy=energies.penalty,
            first_increment=done.first_increment,
            trail=[*done.trail[-2:], point],
            peaks=np.maximum(point, done.peaks or point).tolist(),
            broken=bool(verdict.breakage),
            breakage=verdict.breakage,
            bears_load=verdict.bears_load,
        )
        progress = self._with_force(progress, load, internal)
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
            reactions=_plain(reactions),
            probes=_plain(state.loads.read(state.loads.probes, u.dat.data_ro)),
            displacements=_plain(state.loads.read(state.loads.means, u.dat.data_ro)),
            external_work=progress.external_work,
            crack_length=crack_length,
            crack_volume=volume,
            crack_pressure=None if volume is None else load.crack_pressure,
            temperature=state.heat.temperature.copy(deepcopy=True) if state.heat else None,
            v_min=v_min,
            xi_min=state.least(xi.dat.data_ro),
            xi_max=-state.least(-xi.dat.data_ro),
            iterations=solved.sweeps,
            vertices=state.layout.vertex_count,
            seconds=progress.seconds,
            broken=progress.broken,
            sweep_energies=tuple(solved.energies),
        )
        v_earlier = (state.fields["v_prev"] if done.number else v).copy(deepcopy=True)
        return Accepted(step, progress, state.mesh, state.layout, v_earlier)

    def _with_force(self, progress: Progress, load: Load, internal: np.ndarray) -> Progress:
        """Which column is the test's force, and its values."""
        state, done, loads = self._work.state, self.done, self._work.state.loads
        names = working_force.candidates(state.problem, loads.boundary)
        u, supports = map(loads.on_boundary, (state.u.dat.data_ro, internal - load.forces))

        def work_since(before: float | None) -> np.ndarray:
            work = working_force.work_of_changes(loads.boundary, before, load.t, u, supports)
            pumped = load.crack_pressure - (0 if before is None else loads.pressure(before))
            return np.append(work, abs(pumped * progress.crack_volume))[: len(names)]

        work = work_since(done.t) + np.array(done.work_by_column or 0.0)
        # Where no load varies, the constant ones count; but not beside heat, which does vary.
        merits = work if work.any() or state.heat else work_since(None)
        force = working_force.chosen(state.problem, names, merits.tolist(), progress.peaks[2:])
        if force == "crack_pressure":
            now = abs(load.crack_pressure)
            peak = max(now, done.force_peak * (done.force == force))
        else:
            column = 1 if force == "t" else 2 + names.index(force)
            now, peak = progress.trail[-1][column], progress.peaks[column]
        return replace(
            progress, force=force, force_now=now, force_peak=peak, work_by_column=work.tolist()
        )

    def commit(self, accepted: Accepted) -> None:
        """Make it the step that the next one starts from."""
        step, work = accepted.step, self._work
        complaints, loose = self._cautions.new(work, step), self._verdict.loose
        if len(loose) > self.done.loose_pieces:
            complaints.append(f"{' and '.join(map(str, loose))} has broken off")
        for words in complaints:
            on_root(work.comm, partial(warn, f"at t = {step.t:g} {words}"))
        kept = {"v_earlier": accepted.v_earlier, "v_prev": step.v, "u_prev": step.u}
        kept |= {"temperature_prev": step.temperature} if work.state.heat else {}
        for name, function in kept.items():
            work.state.fields[name].dat.data_wo[:] = function.dat.data_ro
        self.done = accepted.progress

    def _work_done(self, load: Load, internal: np.ndarray, volume: float) -> float:
        """The trapezoidal rule. In equilibrium the internal nodal forces equal the external."""
        state, done = self._work.state, self.done
        before = (
            state.loads.at(done.t)
            if done.number and state.model.pressure is not None
            else load._replace(crack_pressure=0.0)
        )

        def restore(u: np.ndarray, v: np.ndarray, temperature: str, load: Load) -> None:
            state.u.dat.data_wo[:], state.v.dat.data_wo[:] = u, v
            state.press(load)
            if state.heat:
                state.expand(state.fields[temperature])

        u, v = state.u.dat.data_ro.copy(), state.v.dat.data_ro.copy()
        u_prev, v_prev = (state.fields[name].dat.data_ro for name in ("u_prev", "v_prev"))
        restore(u_prev, v_prev, "temperature_prev", before)
        mean = (internal + state.displacement.internal_forces()) / 2
        restore(u, v, "temperature", load)
        pumped = (before.crack_pressure + load.crack_pressure) / 2 * (volume - done.crack_volume)
        return total(state.comm, float(np.vdot(mean, u - u_prev))) + pumped


def _plain(vectors: dict[str, np.ndarray]) -> dict[str, float | np.ndarray]:
    return {name: v if len(v) > 1 else float(v[0]) for name, v in vectors.items()}
