"""The run folder as its one writer, rank 0, sees it."""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, OutputError
from ..hdf5 import DamagedFile
from ..parallel import warn
from . import checkpoint, history, xdmf
from .checkpoint import Checkpoint
from .files import PARTIAL, append, write_whole, writing

_LOCK = ".lock"
_DERIVED = ("figures", "report.html")
_CONTENTS = (
    "checkpoints", "history.csv", "fields.xdmf", "summary.json", "case.toml", "mesh.h5", *_DERIVED
)  # fmt: skip


def is_run(path: Path) -> bool:
    return os.path.exists(path / _LOCK) or os.path.exists(path / "mesh.h5")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: list[history.Row] = []
        self._rows_stored = 0
        self._lock: int | None = None

    def claim(self, may_reuse: bool) -> None:
        """Refuse a folder that cannot or must not be written. Creates nothing."""
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if os.path.exists(p))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(
                f"cannot write to {self.path}: {nearest} is not a writable folder; choose another"
            )
        if is_run(self.path):
            self._take_lock()
        present = [name for name in _CONTENTS if (self.path / name).exists()]
        if present and not is_run(self.path):
            raise InputError(
                f"{self.path} is not a run folder, but has a {present[0]} that a run would "
                "replace; choose another folder"
            )
        if present and not may_reuse:
            raise InputError(
                f"{self.path} holds an earlier run; choose another folder, carry it on with "
                "--resume, or replace it with --overwrite"
            )

    def _take_lock(self) -> None:
        """The system releases it when the process ends, however it ends."""
        if self._lock is not None:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}; choose another folder"
            ) from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"another run is writing to {self.path}; wait for it or choose another folder"
                ) from None
            warn(f"{self.path} cannot be locked ({error.strerror}); start no second run there")

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def last_whole(self) -> Checkpoint | None:
        """The newest checkpoint that passes its checksums. Changes nothing."""
        for number in reversed(checkpoint.stored_steps(self.path)):
            try:
                return checkpoint.read(self.path, number, restart=True)
            except DamagedFile as error:
                warn(f"{error}; falling back to the checkpoint before it")
        return None

    def start(self, case: str, base_mesh: bytes, resuming: bool, may_reuse: bool) -> None:
        """Begin at the first step."""
        self._take_lock()
        self.claim(may_reuse)  # Again: another run may have come and gone since.
        with writing(self.path):
            if resuming:
                self._set_aside(after=0)
            self._remove(*_CONTENTS[resuming:])
            (self.path / "checkpoints").mkdir(exist_ok=True)
        write_whole(self.path / "mesh.h5", base_mesh)
        self._begin(case, [], "")

    def carry_on(self, case: str, last: Checkpoint) -> None:
        """Drop what was written after `last`, so that old and new steps never mix."""
        final = int(last.rows[-1]["step"])
        rows = {row["step"]: row for row in history.read_rows(self.path / "history.csv")}
        grids = []
        for number in checkpoint.stored_steps(self.path):
            if number <= final:
                try:
                    earlier = checkpoint.read(self.path, number, lazily=True)
                except DamagedFile as error:
                    warn(f"{error}; it is left out of fields.xdmf")
                    continue
                rows |= {row["step"]: row for row in earlier.rows}
                grids.append(xdmf.grid(earlier))
        with writing(self.path):
            self._set_aside(after=final)
            self._remove(*_DERIVED)
        self._begin(case, [rows[n] for n in sorted(rows) if n <= final], "".join(grids))

    def _set_aside(self, after: int) -> None:
        for partial in self.path.glob(f"checkpoints/*{PARTIAL}"):
            partial.unlink()
        for number in checkpoint.stored_steps(self.path):
            if number > after:
                damaged = self.path / checkpoint.relative_path(number)
                damaged.replace(damaged.with_suffix(".damaged"))

    def _remove(self, *names: str) -> None:
        for path in (self.path / name for name in names):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def _begin(self, case: str, rows: list[history.Row], grids: str) -> None:
        self.rows, self._rows_stored = rows, len(rows)
        write_whole(self.path / "case.toml", case)
        write_whole(self.path / "history.csv", history.as_text(rows, header=True))
        write_whole(self.path / "fields.xdmf", xdmf.HEADER + grids + xdmf.FOOTER)

    def add_row(self, row: history.Row) -> None:
        append(self.path / "history.csv", history.as_text([row], header=not self.rows))
        self.rows.append(row)

    def add_checkpoint(self, arrays: Mapping[str, Any], progress: Mapping[str, Any]) -> None:
        """Store the fields of the last row's step."""
        new = Checkpoint(arrays, progress, self.rows[self._rows_stored :])
        name = checkpoint.relative_path(progress["number"])
        write_whole(self.path / name, checkpoint.to_bytes(new))
        self._rows_stored = len(self.rows)
        append(self.path / "fields.xdmf", xdmf.grid(new), xdmf.FOOTER)

    def write_summary(self, summary: Mapping[str, Any], must: bool = True) -> None:
        """Unless it `must` be written, a failure is passed over: a worse one is on its way."""
        try:
            write_whole(self.path / "summary.json", json.dumps(summary, indent=2) + "\n")
        except OutputError:
            if must:
                raise
