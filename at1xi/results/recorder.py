"""Keeping a run's accepted steps: a row for each, and the fields of some."""

from collections.abc import Mapping

import numpy as np

from ..problem import Problem
from ..solver.progress import Progress
from ..solver.step import Step, history_row
from .folder import RunFolder
from .restart import kinds_of


class Recorder:
    """Rank 0 alone adds steps. It holds the last step's fields back, in case the run ends there."""

    def __init__(self, problem: Problem, folder: RunFolder) -> None:
        self._output, self._kinds, self._folder = problem.output, kinds_of(problem), folder
        self.done = Progress()
        """As of the last row."""
        self._unstored: Mapping[str, np.ndarray] | None = None

    def add(self, step: Step, progress: Progress, arrays: Mapping[str, np.ndarray]) -> None:
        # The report shows the fields at the peak, which is known for one only a step later.
        was_peak = self.done.force_now == self.done.force_peak > progress.force_now
        if self._output.figures and was_peak:
            self.store()
        self.done = progress
        self._folder.add_row(history_row(step, early=progress.strokes))
        self._unstored = arrays
        if step.number % self._output.fields_every == 0:
            self.store()

    def store(self) -> None:
        """The last step's fields, unless the folder has them."""
        arrays, self._unstored = self._unstored, None
        if arrays:
            self._folder.add_checkpoint(arrays, self.done.as_stored(), self._kinds)

    def give_up(self) -> None:
        """After a write has failed, as the fields held back may no longer be the last row's."""
        self._unstored = None
