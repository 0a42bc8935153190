"""A run under `accuracy`: pilot runs show how fine it must be, and give its peak an error."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from ..errors import ConvergenceError, OverloadError
from ..model.laws import AT1
from ..problem import Problem
from ..results import measured
from ..results.folder import RunFolder, is_run
from ..results.reader import Run
from ..setup import validation
from ..setup.choice.aims import Griffith, Hillerborg
from ..setup.choice.draft import Draft
from ..setup.choice.plan import USUAL_LEVEL, Plan, quietly
from ..setup.conditions import base_mesh, find_conditions
from ..setup.size import Job
from ..support.parallel import Comm, from_root, on_root, warn
from ..support.printing import show
from .limit import Estimate, Habit, lasting_part_of_the_peak, row_excess
from .trend import trend

PILOTS = "pilots"
_MOST_PILOTS, _MOST_VERTICES = 6, 100_000
# The next run is the last if it should come within so many times the accuracy of the limit, or
# within that part of it, and should leave an error within this part of the accuracy.
_NEAR, _ALWAYS_NEAR, _MARGIN = 1.5, 0.018, 0.9
# An error this many times the offset is as small as is worth seeking.
_ABOVE_THE_OFFSET = 1.25
# A crack may break two rows of cells, at every level. Below this accuracy a run with coarser cells
# measures that; above it the error allows this much for it.
_CHECKED_BELOW, _TWO_ROWS = 0.025, 0.015
# The part of a row's excess by which one coarse run may misjudge it.
_DOUBT_OF_THE_EXCESS = 0.5
# The part by which a peak may be too high, for each unit of the ratio of a grain's toughnesses.
_SWING_OF_A_GRAIN = 0.004


class Solving(Protocol):
    def __call__(self, problem: Problem, path: Path) -> Run: ...


class Pilots:
    """The peaks of a series, of which the run that the user asked for is to be the last."""

    result = "peak_load"
    """The key of a summary that the series is of."""

    def __init__(self, problem: Problem, path: Path, comm: Comm, shown: bool) -> None:
        self._path, self._comm, self._shown = path / PILOTS, comm, shown and comm.rank == 0
        self._plan = plan = Plan(problem, comm)
        self._habit = _habit(plan, plan.pilot(0))
        self._peaks: list[float] = []
        self._rows: list[dict[str, Any]] = []
        self._excess = 0.0
        self._has_rows = isinstance(plan.aim, Griffith) and plan.aim.is_plane
        self._checks_rows = self._has_rows and plan.accuracy < _CHECKED_BELOW
        self._check(plan.main(USUAL_LEVEL).problem)

    def _check(self, main: Problem) -> None:
        """What only the last run would refuse is refused before the first."""
        if source := main.output.measurement:
            on_root(self._comm, lambda: measured.read(source))
        with quietly():
            base, job = base_mesh(main, self._comm), Job.of(self._comm)

            def validate() -> None:
                conditions = find_conditions(main.boundaries, base.value)
                validation.validate(main, base.value, conditions, job)

            on_root(self._comm, validate)

    def remove_earlier(self) -> None:
        def remove() -> None:
            for own in sorted(self._path.glob("run-*")):
                if re.fullmatch(r"run-\d+(-coarse)?", own.name) and is_run(own):
                    RunFolder(own).remove()

        on_root(self._comm, remove)

    def fly(self, solve: Solving) -> Draft:
        """Run them, and return the choices for the last run."""
        plan = self._plan
        self._say(f"Aiming at {plan.aim.words}, within {100 * plan.accuracy:g}%.")
        while not self._are_enough():
            level = len(self._peaks)
            self._peaks.append(self._peak(solve, plan.pilot(level), f"run-{level + 1}"))
        if self._checks_rows:
            last = plan.pilot(len(self._peaks) - 1)
            assert last.adapt.h_min is not None
            coarse = replace(last, adapt=replace(last.adapt, h_min=2 * last.adapt.h_min))
            peak = self._peak(solve, coarse, f"run-{len(self._peaks)}-coarse")
            self._excess = row_excess(self._peaks[-1], peak)
        return self._chosen(len(self._peaks))

    def _chosen(self, level: int) -> Draft:
        draft = self._plan.main(level)
        self._say("\n  ".join(["Chosen:", *map(str, draft.choices)]))
        return draft

    def _say(self, words: str) -> None:
        if self._shown:
            show(words)

    def _warn(self, words: str) -> None:
        on_root(self._comm, lambda: warn(words))

    def _is_of_the_series(self, level: int) -> bool:
        """Whether the user's own settings leave the last run as the series would have it."""
        main, pilot = self._plan.main(level).problem, self._plan.pilot(level)
        ours, theirs = (
            (p.length, p.adapt, p.precracked, p.material.law, p.stepping.key) for p in (pilot, main)
        )
        return ours == theirs and main.solver.tolerance <= pilot.solver.tolerance

    def _are_enough(self) -> bool:
        peaks, accuracy = self._peaks, self._plan.accuracy
        is_member = self._is_of_the_series(len(peaks))
        if len(peaks) < (2 if is_member else 3):
            return False
        if len(peaks) == _MOST_PILOTS or self._rows[-1]["max_vertices"] > _MOST_VERTICES:
            return True
        value = self._limit(peaks).value
        coming = value + self._habit.ratio * (peaks[-1] - value)
        error = self._limit([*peaks, coming] if is_member else peaks).error
        # No number of runs brings it below the offset.
        reachable = max(_MARGIN * accuracy, _ABOVE_THE_OFFSET * self._offset)
        is_near = abs(coming - value) <= max(_NEAR * accuracy, _ALWAYS_NEAR) * value
        return is_near and error <= reachable * value

    def _peak(self, solve: Solving, problem: Problem, name: str) -> float:
        path = self._path / name
        try:
            with quietly():
                solve(problem, path)
        except OverloadError:
            pass  # Under forces, that is how a run that cannot follow the path ends.
        except ConvergenceError as error:
            raise ConvergenceError(f"the pilot run {path} failed: {error}") from None
        summary = from_root(self._comm, lambda: Run(path).summary)
        if not summary.get("peak_load"):
            raise ConvergenceError(f"the pilot run {path} bore no load: {summary['ended_by']}")
        row = {"folder": f"{PILOTS}/{name}", "h_min": problem.adapt.h_min}
        row |= {key: summary[key] for key in (self.result, "max_vertices", "seconds")}
        self._rows.append(row)
        what = f"peak {summary['load']}" if self.result == "peak_load" else self.result
        self._say(
            f"Pilot {name}: {what} {row[self.result]:.5g} with h_min = "
            f"{row['h_min']:.3g}, {row['max_vertices']} vertices, {row['seconds']:.0f} s"
        )
        return float(summary[self.result]) * self._lasting_part(path)

    def _lasting_part(self, path: Path) -> float:
        """Against a grain a crack catches where it steps to the next row of cells.

        So its force counts as the mean over the length of its tip's damage, unless the peak is
        too high to be such a spike.
        """
        plan, ratio = self._plan, float(self._plan.grain_ratio)
        is_plain = plan.life or not (self._has_rows and plan.follows and plan.has_thickness)
        if is_plain or ratio == 1:
            return 1.0
        part = from_root(self._comm, lambda: lasting_part_of_the_peak(Run(path), 2 * ratio))
        return max(part, 1 - 2 * _SWING_OF_A_GRAIN * ratio)

    def findings(self, own: float, has_peaked: bool) -> dict[str, Any]:
        """For the summary, from the last run's `own` peak. It warns if the accuracy is missed."""
        accuracy, is_member = self._plan.accuracy, self._is_of_the_series(len(self._peaks))
        value, error = self._limit(self._peaks)
        is_later = own > max(value, self._peaks[-1]) + max(2 * error, accuracy * value)
        if is_member and not is_later:
            value, error = self._limit([*self._peaks, own * self._lasting_part(self._path.parent)])
        if is_member and is_later:
            self._warn(
                f"the pilot runs stop at the first peak, {value:.5g}, but this run rose to "
                f"{own:.5g}; peak_load is this run's alone, and may depend on its xi"
            )
            value, error = own, own - value + error
        elif not is_member and abs(own - value) > accuracy * value:
            self._warn(
                f"the case's own settings spoil the accuracy: this run peaks at {own:.5g}, "
                f"{own / value - 1:+.1%} from the {value:.5g} of {self._plan.aim.words}; leave "
                "out the length, the cells and the steps, and at1xi chooses them"
            )
            value, error = own, abs(own - value) + error
        elif error > accuracy * value:
            self._warn(
                f"the accuracy was not reached: peak_load is known to {error / value:.2%} only; "
                "a smaller accuracy makes for more runs, and finer ones"
            )
        if not has_peaked:
            self._warn(
                "the force was still rising at the end, so peak_load is not the specimen's peak"
            )
        found = {"peak_load": value, "peak_load_error": error, "peak_load_of_this_run": own}
        return found | {"accuracy": accuracy, "aim": self._plan.aim.words, "pilots": self._rows}

    @property
    def _offset(self) -> float:
        """The relative error that all the runs may share."""
        unchecked = _TWO_ROWS * (self._has_rows and not self._checks_rows)
        catching = self._plan.catching * isinstance(self._plan.aim, Griffith)
        of_rows = _DOUBT_OF_THE_EXCESS * self._excess
        return math.hypot(self._habit.offset, of_rows, unchecked, catching)

    def _limit(self, peaks: list[float]) -> Estimate:
        series = [peak / (1 + self._excess) for peak in peaks]
        return trend(series, self._habit._replace(offset=self._offset))


def _habit(plan: Plan, pilot: Problem) -> Habit:
    """As measured. The corrected toughness is rough on tetrahedra, and with a law of one's own."""
    aim = plan.aim
    if not aim.shrinks_xi:
        return Habit(ratio=0.5, scatter=0.002, offset=0.003)
    is_own_law = isinstance(aim, Griffith) and type(pilot.material.damage_law) is not AT1
    # Cells are the further from ideal, the more the material's directions differ. With a grain a
    # crack's cost swings with the shapes of the cells, and the peak is at the dearest place.
    if is_own_law or not aim.is_plane or pilot.has_directions:
        swing = _SWING_OF_A_GRAIN * float(plan.grain_ratio)
        return Habit(ratio=0.58, scatter=max(swing / 2, 0.003), offset=max(swing, 0.015))
    if isinstance(aim, Hillerborg) or not pilot.kinematics.opens:
        return Habit(ratio=0.55, scatter=0.003, offset=0.012)
    return Habit(ratio=0.58, scatter=0.003, offset=0.005)
