"""Which scheme takes the next stretch of time, and how long that is."""

import math
from typing import NamedTuple

from ...errors import ConvergenceError
from ...setup.waves import Outlook
from .account import Account
from .explicit import STRETCH
from .implicit import Outcome

# A run of fewer explicit steps than this takes no others, unless it is told to.
_SHORT_RUN = 30_000
# An implicit step costs about this many explicit ones.
_DEARER = 30
# Implicit steps are worth a try while the kinetic energy is below this part of the whole.
_QUIET = 0.02
# In explicit steps: an implicit one that resolves all that the mesh can carry, and the very least.
_FINE_ENOUGH, _SHORTEST = 1.5, 1 / 16
# What an implicit step may leave unresolved and get wrong, of the energy; and its fall of √g.
_UNRESOLVED, _ERROR, _SOFTENING = 0.01, 1e-3, 0.15
_STEPS_IN_A_PULSE = 10
# Of the energy. Rough waves make an explicit stretch gain less than the first, and none but an
# unstable one gains the second.
_ROUGH, _UNSTABLE = 0.1, 1.0
_MOST_HALVINGS = 5
# The physics' fields are linear in time within a stretch, so may put in only this part of it.
_FROM_PHYSICS = 0.1


class Stretch(NamedTuple):
    """An implicit one is a single step. It `may_shorten` for the sake of its accuracy."""

    start: float
    end: float
    is_explicit: bool
    steps: int = 1
    may_shorten: bool = False

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def most_softening(self) -> float:
        """Past this an implicit step's sweeps are not worth finishing."""
        return 2 * _SOFTENING if self.may_shorten else math.inf


class Pace:
    """For one interval of the history. What must outlast that is in the account."""

    def __init__(self, method: str | None, outlook: Outlook, account: Account) -> None:
        self._account, self._method = account, method
        is_long = outlook.steps > _SHORT_RUN
        is_quiet = account.kinetic <= _QUIET * account.scale
        self._is_explicit = method == "explicit" if method else not (is_long and is_quiet)
        self._longest = outlook.pulse / _STEPS_IN_A_PULSE
        self._halvings, self._most_steps = 0, STRETCH
        self._may_lengthen = True

    def next(self, t: float, goal: float, stable_step: float) -> Stretch:
        account, room = self._account, goal - t
        # A sliver of time would turn the solver's tolerance into a huge acceleration.
        if not self._is_explicit and room > _SHORTEST * stable_step:
            wanted = min(
                account.implicit_step or room, max(self._longest, _FINE_ENOUGH * stable_step)
            )
            parts = _parts(room, wanted)
            if self._method or room / parts > _DEARER * stable_step:
                may_shorten = room / parts > 1.01 * _FINE_ENOUGH * stable_step
                return Stretch(t, goal if parts == 1 else t + room / parts, False, 1, may_shorten)
            self._is_explicit, account.implicit_step = True, 0.0
        steps = _parts(room, stable_step / 2 ** (account.halvings + self._halvings))
        own = math.ceil(steps / math.ceil(steps / self._most_steps))
        return Stretch(t, goal if own == steps else t + room * own / steps, True, own)

    def accepts_explicit(
        self, stretch: Stretch, gain: float, from_physics: float, scale: float
    ) -> bool:
        """`gain` is the energy that it has made from nothing, and `scale` all that is at play."""
        if abs(from_physics) > _FROM_PHYSICS * scale and stretch.steps > 1:
            self._most_steps = max(stretch.steps // 4, 1)
            return False
        if gain <= _ROUGH * scale:
            if abs(from_physics) <= _FROM_PHYSICS / 2 * scale:
                self._most_steps = min(2 * self._most_steps, STRETCH)
            self._halvings = 0
            return True
        self._halve(for_good=not gain <= _UNSTABLE * scale)
        return False

    def _halve(self, for_good: bool) -> None:
        if for_good:
            self._account.halvings += 1
        else:
            self._halvings += 1
        if self._halvings + self._account.halvings > _MOST_HALVINGS:
            raise ConvergenceError(
                f"the explicit steps are unstable, even at 1/{2**_MOST_HALVINGS} of the length "
                'that the moduli allow; set dynamics.method = "implicit"'
            )

    def accepts_implicit(
        self, stretch: Stretch, outcome: Outcome, error: float, scale: float, stable_step: float
    ) -> bool:
        """Either way it chooses the next step."""
        scale = scale or math.inf
        if not (stretch.may_shorten or error <= _ROUGH * scale):
            unstable = ConvergenceError(
                'the implicit steps are unstable; try dynamics.method = "explicit"'
            )
            self.after_a_failure(stretch, stable_step, unstable)
            return False
        # Each of these goes about as the step.
        excess = max(
            math.sqrt(outcome.unresolved / (_UNRESOLVED * scale)),
            math.sqrt(abs(error) / (_ERROR * scale)),
            outcome.softening / _SOFTENING,
        )
        account, fine_enough = self._account, _FINE_ENOUGH * stable_step
        if excess > 1 and stretch.may_shorten:
            account.implicit_step = max(stretch.duration / min(2 * excess, 16), fine_enough)
            self._may_lengthen = False
            return False
        # A step is changed by much or not at all, as each length has its own matrix.
        if self._may_lengthen and (excess < 0.4 or stretch.duration < fine_enough / 2):
            account.implicit_step = max(account.implicit_step, 2 * stretch.duration)
        self._may_lengthen = True
        return True

    def after_a_failure(
        self, stretch: Stretch, stable_step: float, error: ConvergenceError
    ) -> None:
        """Make the next try easier, or raise."""
        if stretch.is_explicit:
            self._halve(for_good=True)
            return
        if stretch.duration < _SHORTEST * stable_step:
            raise error
        floor = _FINE_ENOUGH * stable_step if stretch.may_shorten else 0.0
        self._account.implicit_step, self._may_lengthen = max(stretch.duration / 4, floor), False


def _parts(room: float, longest: float) -> int:
    return max(math.ceil(room / longest * (1 - 1e-9)), 1)
