"""Progress on standard output: a bar on a terminal, and otherwise a plain line for each step."""

import os
import sys
import time

from tqdm import tqdm

from ..problem import Problem
from ..solver.progress import Progress
from ..solver.step import Step
from ..support.printing import show
from .pace import Pace


def _is_terminal() -> bool:
    """mpiexec gives its ranks one with no width, in which a bar would not show."""
    return sys.stdout.isatty() and os.get_terminal_size(sys.stdout.fileno()).columns > 0


class ProgressDisplay:
    """One that is `passing`, as a pilot run's, leaves neither its bar nor any lines behind."""

    def __init__(self, problem: Problem, done: Progress, shown: bool, passing: bool) -> None:
        self._pace, self._done = Pace(problem, done, time.monotonic()), done
        self._has_lines = shown and not passing and not _is_terminal()
        self._crack: float | None = None
        self._state = ""
        # What a step's `iterations` count.
        self._counted = "time step" if problem.inertia else "sweep"
        self._bar = tqdm(
            total=1.0,
            initial=self._pace.part,
            file=sys.stdout,
            disable=not (shown and _is_terminal()),
            leave=not passing,
            miniters=0,
            dynamic_ncols=True,
            bar_format="{percentage:4.1f}%|{bar}| {desc}",
        )

    def _show(self, step: int, sweeps: int) -> None:
        left, done = self._pace.seconds_left(time.monotonic()), self._done
        words = [f"step {step}", f"{self._counted} {sweeps}", f"load {done.force_now:.4g}"]
        if self._crack is not None:
            words.append(f"crack {self._crack:.3g}")
        self._state = ", ".join(words)
        time_left = "?" if left is None else tqdm.format_interval(left)
        self._bar.set_description_str(f"{self._state}, {time_left} left", refresh=False)
        self._bar.update(self._pace.part - self._bar.n)

    def sweep(self, sweeps: int) -> None:
        self._pace.sweep(sweeps)
        self._show(self._done.number + 1, sweeps)

    def step(self, step: Step, done: Progress) -> None:
        self._done, self._crack = done, step.crack_length
        self._pace.step(done, time.monotonic())
        self._show(step.number, step.iterations)
        if self._has_lines:
            show(
                f"step {step.number:<4} t = {step.t:<9g} {self._counted}s {step.iterations:<4} "
                f"vertices {step.vertices:<8} strain energy {step.energies.strain:<11.5g} "
                f"surface energy {step.energies.surface:.5g}"
            )

    def finish(self) -> None:
        """The run has reached one of its ends."""
        self._pace.part = 1.0
        self._bar.set_description_str(self._state, refresh=False)
        self._bar.update(1 - self._bar.n)

    def close(self) -> None:
        self._bar.close()
