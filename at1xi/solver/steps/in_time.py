"""The load loop's parts for a body with inertia, whose steps are only the history's rows."""

from dataclasses import asdict, replace

import numpy as np

from ...errors import ConvergenceError
from ...problem.inertia import COLUMNS
from ...setup.loads import Load
from ...support.parallel import least_of
from ..motion.account import Account
from ..motion.march import March
from ..progress import Progress
from ..remeshing.workspace import Workspace
from .attempt import OnSweep, Solved
from .control.base import Control, Target
from .failure import CRACKED, Verdict
from .ledger import Accepted, Ledger
from .parts import Parts

# Of the energy at play: an error that is worth a warning, a gain that ends the run, and one
# that does however early it comes.
_NOTABLE, _UNSTABLE, _BLOWN_UP = 0.03, 0.25, 0.6
# Before so many time steps a wave has only crossed a few cells, and its energy is rough.
_EARLY = 200
# The pieces of a broken body are followed to the end, unless that takes more steps than this.
_MOST_STEPS_IN_FLIGHT = 100_000


class MovingLedger(Ledger):
    """The march keeps the account of the work. Pieces that come off fly on."""

    def __init__(
        self, work: Workspace, control: Control, done: Progress, on_sweep: OnSweep
    ) -> None:
        super().__init__(work, control, done, on_sweep)
        self._march, self._account = March(work, on_sweep), Account()
        self._has_warned = self._can_judge = False

    def attempt(self, target: Target) -> Accepted:
        done = self.done
        before = Account(**done.motion) if done.motion else None  # type: ignore[arg-type]
        steps_before = before.time_steps if before else 0
        t, account = self._march.to(done.t, target.t, before, self._ends_at)
        self._account, is_late = account, t >= self._work.problem.schedule()[-1] / 2
        self._can_judge = account.time_steps >= _EARLY or is_late
        if account.error > (_UNSTABLE if self._can_judge else _BLOWN_UP) * account.scale:
            raise ConvergenceError(
                f"it has gained {account.error / account.scale:.0%} of its energy from nowhere, so "
                "it is unstable; try the other dynamics.method, or a finer mesh"
            )
        state = self._work.state
        draft = self.draft(Solved(state.loads.at(t), account.time_steps - steps_before, []))
        own = account.kinetic, account.error, account.from_remeshing, float(account.time_steps)
        columns = {**draft.step.columns, **dict(zip(COLUMNS, own, strict=True))}
        return replace(
            draft,
            step=replace(draft.step, columns=columns),
            progress=replace(draft.progress, motion=asdict(account)),
            v_earlier=state.fields.v_prev.copy(deepcopy=True),
        )

    def _is_near_the_end(self, t: float) -> bool:
        outlook = self._march.outlook
        return outlook.steps - t / outlook.time_step <= _MOST_STEPS_IN_FLIGHT

    def _ends_at(self, t: float) -> bool:
        """A body that a slow load has broken rings too fast for the next row to be reached."""
        if self._is_near_the_end(t) or not self._work.problem.loading.stop_when_broken:
            return False
        return bool(self._verdict_at(t).breakage)

    def _external_work(self, load: Load, internal: np.ndarray, strokes: dict[str, float]) -> float:
        return self._account.work

    def _judge(self, load: Load, strain_energy: float) -> Verdict:
        return self._verdict_at(load.t)

    def _verdict_at(self, t: float) -> Verdict:
        state, done = self._work.state, self.done
        if least_of(state.comm, state.v.dat.data_ro) >= CRACKED:
            return Verdict()
        parts = Parts.of(state.mesh, state.layout.as_given(state.v))
        supports = state.loads.boundary.supports()
        held = np.concatenate([np.zeros(0, int), *supports])
        loose = parts.loose(held, lambda: np.zeros(len(state.mesh.flat), bool))[0]
        if not (done.broken or parts.is_split() or parts.is_off_a_support(supports)):
            return Verdict(loose=loose if parts.are_more else ())
        sign = done.breakage or f"cracks had cut it through by t = {t:g}"
        return Verdict(sign, bears_load=self._is_near_the_end(t), loose=loose)

    def _complaints(self) -> list[str]:
        """Pieces are to be expected, and the summary counts them."""
        account = self._account
        is_notable = self._can_judge and abs(account.error) > _NOTABLE * account.scale
        if self._has_warned or not is_notable:
            return []
        self._has_warned = True
        whole, part = account.error / account.scale, account.from_remeshing / account.scale
        remedy = "set adapt.coarsen = false" if part < whole / 2 < 0 else "use smaller cells"
        return [
            f"the energy is out of balance by {whole:+.1%}, of which remeshing has made "
            f"{part:+.1%}; see the column energy_error, and {remedy}"
        ]
