"""Keeping a run's accepted steps: a row for each, and the fields of some."""

from pathlib import Path

from ..problem import Problem
from ..solver.progress import Progress
from ..solver.step import Step, history_row
from ..support.parallel import Comm, from_root, on_root
from . import checkpoint, pieces
from .folder import RunFolder
from .restart import Snapshot, kinds_of


class Recorder:
    """All ranks call. It holds the last step's fields back, in case the run ends there."""

    def __init__(self, problem: Problem, folder: RunFolder, comm: Comm) -> None:
        self._output, self._kinds, self._folder = problem.output, kinds_of(problem), folder
        self._comm = comm
        self.done = Progress()
        """As of the last row."""
        self._unstored: Snapshot | None = None
        self._pieces: list[Path] = []

    def add(self, step: Step, progress: Progress, fields: Snapshot) -> None:
        # The report shows the fields at the peak, which is known for one only a step later.
        was_peak = self.done.force_now == self.done.force_peak > progress.force_now
        if self._output.figures and was_peak:
            self.store()
        self.done = progress
        on_root(self._comm, lambda: self._folder.add_row(history_row(step, early=progress.strokes)))
        self._unstored = fields
        if step.number % self._output.fields_every == 0:
            self.store()

    def store(self) -> None:
        """The last step's fields, unless the folder has them."""
        fields, self._unstored, folder = self._unstored, None, self._folder
        if fields:
            # Each rank has its own clock, and HDF5 needs the same description from all.
            done, rows = from_root(
                self._comm, lambda: (self.done.as_stored(), folder.rows_to_store)
            )
            arrays = fields.as_stored().blocks(self._comm)
            written = checkpoint.write(folder.path, arrays, done, rows, self._kinds)
            on_root(self._comm, lambda: folder.add_checkpoint(written))
            while self._pieces:
                self._pieces.pop().unlink(missing_ok=True)

    def rescue(self) -> None:
        """The same, for when the other ranks may be anywhere, and cannot be waited for."""
        if self._comm.size == 1:
            self.store()
        elif self._unstored:
            folder, comm, piece = self._folder, self._comm, self._unstored.as_stored()
            done, rows = self.done.as_stored(), folder.rows_to_store
            self._pieces.append(pieces.put_aside(folder.path, piece, done, rows, self._kinds, comm))

    def give_up(self) -> None:
        """After a write has failed, as the fields held back may no longer be the last row's."""
        self._unstored = None
