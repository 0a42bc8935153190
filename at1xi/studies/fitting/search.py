"""Choosing the runs: a trust region in the directions that the scaling laws leave open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError
from .errors import Judged, best_of, spread_of
from .surrogate import Estimate, Surrogate
from .target import Target
from .trials import OutOfRuns, Trial, Trials
from .unknowns import Unknowns

# Changes of place, which are logarithms. A slope is taken over about the first, and between the
# next two: over less, the scatter from mesh to mesh would spoil it, and over more, its curvature.
_PROBE, _LEAST_APART, _NEAR = 0.15, 0.05, 0.4
_FIRST_RADIUS, _GREATEST_RADIUS = 0.6, 1.0
# Where other minima are looked for.
_AFAR = (0.35, 0.9)
# The runs that must be left for going on from one of those.
_TO_DESCEND = 4
# The part by which such a run must lower the misfit.
_CLEARLY = 0.05
# The search ends once its next step is within this, or gains under this part of the squared misfit.
_SETTLED, _LEAST_GAIN = 0.03, 0.01
# The run at the case's own accuracy is repeated if the fit lies further from it than this.
_FINE_ENOUGH = 0.1
# Of the peak. With a larger misfit in shape, the minimum may not be the lowest.
_SUSPECT = 0.008


class Match(NamedTuple):
    """A run, and the best that the scaling laws alone make of it."""

    trial: Trial
    estimate: Estimate
    misfits: np.ndarray


def _is_less(misfits: np.ndarray, others: np.ndarray) -> bool:
    """Over the points that both have, and with their penalties."""
    shared = min(len(misfits), len(others)) - 1
    own, other = (np.sum(m[:shared] ** 2) + m[-1] ** 2 for m in (misfits, others))
    return bool(own < other)


class Search:
    """`surrogate` and `found` are as of its last step. `compliance` is None if it is unknown."""

    surrogate: Surrogate
    found: Judged

    def __init__(
        self, unknowns: Unknowns, target: Target, trials: Trials, compliance: float | None
    ) -> None:
        self._unknowns, self._target, self._trials = unknowns, target, trials
        self._finds_compliance = compliance is None
        self.first = trials.first()
        self._known = [self.first]
        self._rivals: list[Judged] = []
        self._rise_weight = 1.0
        self._best = self._match(self.first, compliance or 0.0)
        self._step(self._best, [], 0)

    def settle(self) -> None:
        # Where the scaling laws leave nothing open, one rough run is all that the fine one needs.
        if self._unknowns.shaping.size or not self._trials.are_rough:
            self._descend(_NEAR)
        for distance in _AFAR:
            if self._may_be_a_false_minimum:
                self._look_afar(distance)
        spread = spread_of(self.found, self._rivals)
        if self._trials.are_rough:
            self._finish_finely(self.surrogate.slopes)
        self._allow_for_the_step_not_taken()
        self.found = self.found._replace(errors=np.maximum(self.found.errors, spread))

    def _descend(self, reach: float) -> None:
        """To the nearest minimum. The first slopes may come from runs as far off as `reach`."""
        if self._is_stretched_far(self._best.trial, self._best):
            self._start_again_to_scale()
        radius = _FIRST_RADIUS
        while True:
            self._weigh_the_rise()
            best, slopes = self._best, self._slopes(reach)
            estimate = self._step(best, slopes, radius)
            moved = self._apart(estimate.place, best.trial.place)
            if self._has_settled():
                if all(self._apart(own.place, best.trial.place) <= _NEAR for own in slopes):
                    return
                reach = _NEAR
                continue
            (trial,) = self._trials.at([estimate.place])
            new = trial and self._match(trial, estimate.compliance)
            self._known += [trial] if trial else []
            if new and (moved < _SETTLED or _is_less(new.misfits, best.misfits)):
                self._best, reach = new, max(_NEAR, 1.1 * moved)
                radius = min(max(radius, 1.5 * moved), _GREATEST_RADIUS)
            elif moved < _SETTLED:
                raise ConvergenceError("the runs fail near the values that fit best")
            else:
                radius, reach = moved / 2, _NEAR

    @property
    def _may_be_a_false_minimum(self) -> bool:
        """A very brittle or a very tough specimen's curve hardly changes its shape, and so does not
        say which way to go. A soft machine and a brittle material can also pass for each other.
        """
        return self.found.wrong_shape > _SUSPECT or self._finds_compliance

    def _look_afar(self, distance: float) -> None:
        """Descend from a run at that distance, if one promises better than the minimum so far."""
        start, axes = self._best, distance * self._unknowns.shaping.T
        if not self._trials.has_room_for(2 * len(axes) + _TO_DESCEND):
            return
        held, slopes = (self.surrogate, self.found), self.surrogate.slopes
        places = [start.estimate.place + axis for axis in (*axes, *-axes)]
        least, chosen = (1 - _CLEARLY) * self.found.misfits, None
        for trial in filter(None, self._trials.at(places)):
            self._known.append(trial)
            match = self._match(trial, start.estimate.compliance, self._finds_compliance)
            own, open_axes = self._known_slopes(match, 1.1 * distance)
            self._step(match, slopes if open_axes.size else own, _NEAR)
            self._rivals.append(self.found)
            if _is_less(self.found.misfits, least):
                least, chosen = self.found.misfits, match
        self.surrogate, self.found = held
        if chosen:
            before, weight, self._best = self.found, self._rise_weight, chosen
            self._rivals.append(self.found)
            has_run_out = False
            try:
                self._descend(1.1 * distance)
            except OutOfRuns:
                has_run_out = True
            if self.found.cost >= before.cost_beside(self.found):
                self._best, self._rise_weight, (self.surrogate, self.found) = start, weight, held
            elif has_run_out:
                raise OutOfRuns

    def _step(self, match: Match, slopes: Sequence[Trial], radius: float) -> Estimate:
        self.surrogate = Surrogate(
            self._unknowns, self._target, match.trial, slopes, self._rise_weight
        )
        self.found = best_of(self.surrogate, match.estimate, radius, self._finds_compliance)
        return self.found.estimate

    def _weigh_the_rise(self) -> None:
        """By how far the best run's shape is from the target's."""
        trial, compliance = self._best.trial, self._best.estimate.compliance
        self._step(self._best, [], 0)
        self._rise_weight = self._target.rise_weight(self.found.wrong_shape)
        self._best = self._match(trial, compliance)

    def _has_settled(self) -> bool:
        best, place = self._best, self.found.estimate.place
        if np.abs(place - best.trial.place).max() <= _SETTLED:
            return True
        before = np.mean(best.misfits**2)
        is_to_scale = np.abs(best.estimate.place - best.trial.place).max() <= _FINE_ENOUGH
        return bool(is_to_scale and self.found.cost > (1 - _LEAST_GAIN) * before)

    def _match(self, trial: Trial, compliance: float, is_free: bool = False) -> Match:
        surrogate = Surrogate(self._unknowns, self._target, trial, (), self._rise_weight)
        estimate = surrogate.best(surrogate.aligned(compliance), 0, is_free)
        return Match(trial, estimate, surrogate.misfits(estimate))

    def _apart(self, place: np.ndarray, other: np.ndarray) -> float:
        """In the directions that change the curve's shape."""
        return float(np.abs(self._unknowns.shaping.T @ (place - other)).max(initial=0))

    def _is_stretched_far(self, trial: Trial, match: Match) -> bool:
        """Its steps, its end and its contact would then be those of another test."""
        change = self._unknowns.scaling.T @ (trial.place - match.estimate.place)
        return bool(np.abs(change).max(initial=0) > _NEAR)

    def _start_again_to_scale(self) -> None:
        estimate = self._best.estimate
        probes = estimate.place + _PROBE * self._unknowns.shaping.T
        trial, *others = self._trials.at([estimate.place, *probes])
        self._known += [own for own in (trial, *others) if own]
        if trial:
            self._best = self._match(trial, estimate.compliance)

    def _known_slopes(self, match: Match, reach: float) -> tuple[list[Trial], np.ndarray]:
        """Its run and earlier ones beside it; and as columns, the directions that these lack."""
        base, shaping = match.trial, self._unknowns.shaping
        chosen, open_axes = [base], shaping
        for trial in sorted(self._known, key=lambda own: self._apart(own.place, base.place)):
            offset = trial.place - base.place
            new = open_axes.T @ offset
            is_near = self._apart(trial.place, base.place) <= reach
            least_new = max(_LEAST_APART, np.linalg.norm(shaping.T @ offset) / 3)
            is_new = np.linalg.norm(new) >= least_new
            if is_near and is_new and not self._is_stretched_far(trial, match):
                chosen.append(trial)
                open_axes = open_axes @ np.linalg.svd(new[None])[2][1:].T
        return chosen, open_axes

    def _slopes(self, reach: float) -> list[Trial]:
        """The best run, and one beside it for each direction."""
        chosen, open_axes = self._known_slopes(self._best, reach)
        centre = self._best.estimate.place
        probes = self._trials.at(list(centre + _PROBE * open_axes.T))
        for probe, axis in zip(probes, open_axes.T, strict=True):
            probe = probe or self._trials.at([centre - _PROBE * axis])[0]
            if probe is None:
                raise ConvergenceError("the runs fail on both sides of the values that fit best")
            chosen.append(probe)
            self._known.append(probe)
        return chosen if len(chosen) > 1 else []

    def _finish_finely(self, slopes: Sequence[Trial]) -> None:
        """The rough runs still say how the shape changes."""
        self._trials.are_rough = False
        while True:
            estimate = self.found.estimate
            (trial,) = self._trials.at([estimate.place])
            if trial is None:
                raise ConvergenceError("the run at the case's own accuracy failed")
            self._best = self._match(trial, estimate.compliance)
            self._weigh_the_rise()
            moved = self._apart(self._step(self._best, slopes, _NEAR).place, trial.place)
            is_in_shape = moved <= _FINE_ENOUGH or self._has_settled()
            if is_in_shape and not self._is_stretched_far(trial, self._best):
                return

    def _allow_for_the_step_not_taken(self) -> None:
        """A search that its radius has held back may have further to go."""
        free = best_of(
            self.surrogate, self.found.estimate, _GREATEST_RADIUS, self._finds_compliance
        )
        left = np.abs(free.estimate.as_vector() - self.found.estimate.as_vector())
        self.found = self.found._replace(errors=self.found.errors + left)
