"""What the runs of a convergence study have shown, and whether it needs another."""

import json
import math
from pathlib import Path
from typing import Any

from ..results.reader import Run
from ..results.report import convergence
from ..support.files import write_whole, writing
from .limit import (
    QUANTITIES,
    Estimate,
    Habit,
    after_growth,
    known_at_peak,
    limit,
    reached,
    row_excess,
)
from .series import Settings

USUAL_ACCURACY = 0.01
_MOST_VERTICES = 150_000
# More runs are in vain once the error that they could still remove is below this part of the
# offset that all runs share. Beside a large offset it must be as small as beside the usual one.
_PART_OF_THE_OFFSET, _MOST_LEFT = 2 / 3, 0.006
# The part of a row's excess by which one coarse run may misjudge it.
_DOUBT_OF_THE_EXCESS = 0.5


class Study:
    def __init__(
        self,
        path: Path,
        accuracy: float | None,
        sharp: bool,
        habit: Habit,
        most_runs: int,
        checks_rows: bool,
    ) -> None:
        self._most_runs, self._checks_rows = most_runs, checks_rows
        self._path, self._accuracy, self._sharp, self._habit = path, accuracy, sharp, habit
        self._settled: dict[str, Estimate | None] = {}
        """The limits that later runs are too short to add to."""
        self._known_at_peak: set[str] = set()
        self._grown: set[str] = set()
        self.runs: list[Run] = []
        self.failure = ""
        self._rows: list[dict[str, Any]] = []
        self._values: list[dict[str, Estimate]] = []
        self._coarse_row: dict[str, Any] | None = None
        """Of the last run's repeat with coarser cells, once that has been made."""
        self._excess = 0.0

    def add(self, finished: Run, settings: Settings) -> None:
        if self.needs_only_the_peak:
            limits = self._limits().items()
            self._settled = {n: e for n, e in limits if n not in self._known_at_peak}
        elif finished.history:
            self._known_at_peak = known_at_peak(finished)
            self._grown = after_growth(finished, settings.xi)
        self.runs.append(finished)
        found = {n: e for n, e in reached(finished).items() if n not in self._settled}
        self._values.append(found)
        self._rows.append(_row(finished, settings, found))
        self._coarse_row = None
        if self._settled and "peak_load" not in found:
            self.failure = f"run {len(self.runs)} did not pass its peak; raise loading.end"
        if len(self.runs) > 1 and not any(self._values[-2:]):
            self.failure = "the runs reach neither a peak nor failure; raise loading.end"

    def add_coarse(self, finished: Run, settings: Settings) -> None:
        """The last run again, up to its peak, with cells of twice the size."""
        found = reached(finished)
        if "peak_load" not in found:
            self.failure = f"{finished.folder.name} did not pass its peak; raise loading.end"
            return
        peak = found["peak_load"]
        self._excess = row_excess(self._values[-1]["peak_load"].value, peak.value)
        self._coarse_row = _row(finished, settings, {"peak_load": peak})

    def _excess_of(self, name: str) -> float:
        return self._excess if name in self._known_at_peak else 0.0

    def _habit_of(self, name: str) -> Habit:
        habit = self._habit
        offset = habit.offset_once_grown if name in self._grown else habit.offset
        doubt = _DOUBT_OF_THE_EXCESS * self._excess_of(name)
        return habit._replace(offset=math.hypot(offset, doubt))

    def _limit(self, name: str) -> Estimate | None:
        too_high = 1 + self._excess_of(name)
        series = [own[name] for own in self._values[-3:] if name in own]
        return limit(
            [Estimate(value / too_high, error) for value, error in series], self._habit_of(name)
        )

    def _limits(self) -> dict[str, Estimate | None]:
        """Of the quantities that the last run has reached."""
        names = self._values[-1] if self._values else ()
        return {name: self._limit(name) for name in names} | self._settled

    def _goal(self, name: str) -> float:
        """The accuracy, unless that is out of reach."""
        offset = self._habit_of(name).offset
        left = min(_PART_OF_THE_OFFSET * offset, _MOST_LEFT)
        return max(self._accuracy or USUAL_ACCURACY, math.hypot(offset, left))

    def _short(self, accuracy: float | None = None) -> dict[str, str]:
        """The quantities that miss the accuracy given, or else their own goal."""
        limits = self._limits()
        if "peak_load" in limits:  # The largest reaction may be a guide's, and is only passed on.
            limits.pop("peak_reaction", None)
        return {
            name: f"{name} does not settle"
            if found is None
            else f"{name} is known to {found.error / abs(found.value):.2%} only"
            for name, found in limits.items()
            if found is None or found.error > (accuracy or self._goal(name)) * abs(found.value)
        }

    @property
    def needs_only_the_peak(self) -> bool:
        """A result that misses the accuracy, though it calls for no run, takes from each one."""
        open_ones = self._short(self._accuracy or USUAL_ACCURACY).keys()
        return len(self.runs) > 2 and bool(self._short()) and open_ones <= self._known_at_peak

    @property
    def _is_done(self) -> bool:
        return bool(self._limits()) and not (self._short() or self.failure)

    @property
    def goes_on(self) -> bool:
        too_large = len(self._rows) > 2 and self._rows[-1]["max_vertices"] > _MOST_VERTICES
        return not (self.failure or self._is_done or too_large or len(self.runs) == self._most_runs)

    @property
    def needs_a_coarse_run(self) -> bool:
        if self.goes_on or self.failure or self._coarse_row or not self._checks_rows:
            return False
        return "peak_load" in self._known_at_peak and bool(self._limits().get("peak_load"))

    def interim(self) -> list[str]:
        """A line for each value of the last run, with its limit once there is one."""
        lines = []
        for name, found in self._limits().items():
            if name in self._values[-1]:
                so_far = f"{found.value:.5g} ± {found.error:.2g}" if found else "not known yet"
                lines.append(
                    f"  {name} is {self._values[-1][name].value:.5g}; its limit is {so_far}"
                )
        return lines or ["  It has reached neither a peak nor failure."]

    def result(self) -> dict[str, Any]:
        short, unchecked = self._short(self._accuracy), self.needs_a_coarse_run
        result: dict[str, Any] = {"converged": self._is_done and not (short or unchecked)}
        if unchecked:
            result["message"] = "the last run has still to be repeated with coarser cells"
        elif not result["converged"]:
            words = ", ".join(short.values()) or "nothing is reached"
            words += ", and finer runs would not better that" * self._is_done
            missed = f"the accuracy was not reached: after {len(self.runs)} runs {words}"
            result["message"] = self.failure or missed
        limits = self._limits()
        result |= {name: found._asdict() for name, found in limits.items() if found}
        accuracy = self._accuracy or max(map(self._goal, limits), default=USUAL_ACCURACY)
        result |= {"accuracy": accuracy, "sharp": self._sharp, "runs": self._rows}
        if self._coarse_row:
            result["coarse_run"] = self._coarse_row | {"excess": self._excess}
        return result

    def write(self) -> None:
        with writing(self._path):
            self._path.mkdir(parents=True, exist_ok=True)
        result = self.result()
        write_whole(self._path / "convergence.json", json.dumps(result, indent=2) + "\n")
        if not (self.goes_on or self.needs_a_coarse_run):
            write_whole(
                self._path / "report.html",
                convergence.page(self._path.resolve().name, result, self.runs, QUANTITIES),
            )


def _row(finished: Run, settings: Settings, found: dict[str, Estimate]) -> dict[str, Any]:
    """A run as convergence.json lists it."""
    row = {"folder": finished.folder.name, "xi": settings.xi, "h_min": settings.h_min}
    row |= {name: finished.summary.get(name, 0) for name in ("max_vertices", "seconds")}
    return row | {name: estimate.value for name, estimate in found.items()}
