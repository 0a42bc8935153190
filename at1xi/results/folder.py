"""The run folder as rank 0 keeps it. Only the checkpoints are written by all ranks."""

import errno
import fcntl
import json
import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, OutputError
from ..support.files import PARTIAL, append, write_whole, writing
from ..support.hdf5 import DamagedFile
from ..support.parallel import warn
from . import checkpoint, history, xdmf
from .checkpoint import Checkpoint

_LOCK = ".lock"
_TOP = ("history.csv", "summary.json", "case.toml", "mesh.h5", "report.html", "fields.xdmf")
_PICTURES = (
    "mesh|u|grad_u|v|xi|stress|deformed|energies|reaction|crack_length|specimen|peak_stress"
    r"|peak_deformed|crack|close-up|tip_speeds|crack-growth|growth-rate|j-resistance|(probe|reading)_\d+"
)
_OTHER_FIGURES = r"(crack|animation)\.gif|(crack-path|tip-speeds)\.csv"
# MPI keeps lock files beside one that it writes, and a kill may leave them.
_CHECKPOINTS = r"checkpoints/step_\d{4,}\.(h5|damaged|h5\.partial[.-].*)"


def _files(path: Path, pattern: str) -> list[Path]:
    """Those that match, and what a kill has left of writing them."""
    found = (file for place in ("*", "figures/*", "checkpoints/*") for file in path.glob(place))
    return sorted(
        file
        for file in found
        if re.fullmatch(pattern, file.relative_to(path).as_posix().removesuffix(PARTIAL))
    )


def _lock_soon(file: int) -> None:
    """`mpiexec` may return a moment before the ranks that it has killed are gone."""
    for _ in range(40):
        with suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.05)
    return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def is_run(path: Path) -> bool:
    """By content that only a run has. A mesh.h5 or a case.toml may well be the user's input."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        if "at1xi" in json.loads((path / "summary.json").read_bytes())["versions"]:
            return True
    with suppress(OSError), (path / "fields.xdmf").open("rb") as index:
        if index.read(len(xdmf.HEADER)) == xdmf.HEADER.encode():
            return True
    for number in checkpoint.stored_steps(path)[:3]:
        with suppress(DamagedFile):
            return bool(checkpoint.read(path, number, lazily=True).rows)
    return False


class RunFolder:
    """`own_fields` are those of the new run's physics, each of which gets a figure."""

    def __init__(self, path: Path, own_fields: Sequence[str] = ()) -> None:
        self.path, self._own_fields = path, list(own_fields)
        self.rows: list[history.Row] = []
        self._rows_stored = 0
        self._lock: int | None = None

    def _derived(self) -> str:
        """A pattern for the report and its figures, an earlier run's too."""
        names = self._own_fields
        for number in reversed(checkpoint.stored_steps(self.path)):
            with suppress(DamagedFile):
                names = names + checkpoint.read(self.path, number, lazily=True).own_fields
                break
        pictures = "|".join([_PICTURES, *map(re.escape, names)])
        return rf"report\.html|figures/({_OTHER_FIGURES}|({pictures})\.(png|pdf))"

    def _ours(self) -> str:
        """A pattern for all that at1xi writes. Whatever else is in the folder is the user's."""
        return "|".join([self._derived(), _CHECKPOINTS, *map(re.escape, _TOP)])

    def claim(self, may_reuse: bool) -> None:
        """Refuse a folder that cannot or must not be written. Creates nothing."""
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if os.path.exists(p))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(
                f"cannot write to {self.path}: {nearest} is not a writable folder; choose another"
            )
        if is_run(self.path):
            self._take_lock()
        present = [f.name for f in _files(self.path, self._ours()) if PARTIAL not in f.name]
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
            _lock_soon(self._lock)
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

    def remove(self) -> None:
        """Delete all that at1xi wrote, and the folders that this leaves empty."""
        self._take_lock()
        with writing(self.path):
            self._remove(self._ours())
            (self.path / _LOCK).unlink()
        self.release()
        for folder in (self.path / "checkpoints", self.path / "figures", self.path):
            with suppress(OSError):
                folder.rmdir()

    def start(self, case: str, base_mesh: bytes, resuming: bool, may_reuse: bool) -> None:
        """Begin at the first step."""
        self._take_lock()
        self.claim(may_reuse)  # Again: another run may have come and gone since.
        with writing(self.path):
            # First, and never removed, as it marks the folder as a run's.
            write_whole(self.path / "fields.xdmf", xdmf.HEADER + xdmf.FOOTER)
            derived = self._derived()  # While there are checkpoints to tell it by.
            if resuming:
                self._set_aside(after=0)
            else:
                self._remove(_CHECKPOINTS)
            self._remove(rf"{derived}|summary\.json")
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
                rows |= {row["step"]: rows.get(row["step"], {}) | row for row in earlier.rows}
                grids.append(xdmf.grid(earlier))
        with writing(self.path):
            self._set_aside(after=final)
            self._remove(self._derived())
        self._begin(case, [rows[n] for n in sorted(rows) if n <= final], "".join(grids))

    def _set_aside(self, after: int) -> None:
        for file in _files(self.path, _CHECKPOINTS):
            if PARTIAL in file.name:
                file.unlink()
        for number in checkpoint.stored_steps(self.path):
            if number > after:
                damaged = self.path / checkpoint.relative_path(number)
                damaged.replace(damaged.with_suffix(".damaged"))

    def _remove(self, pattern: str) -> None:
        for file in _files(self.path, pattern):
            file.unlink()

    def _begin(self, case: str, rows: list[history.Row], grids: str) -> None:
        names = max(rows, key=len, default={})
        rows = [{name: row.get(name, math.nan) for name in names} for row in rows]
        self.rows, self._rows_stored = rows, len(rows)
        write_whole(self.path / "case.toml", case)
        write_whole(self.path / "history.csv", history.as_text(rows, header=True))
        write_whole(self.path / "fields.xdmf", xdmf.HEADER + grids + xdmf.FOOTER)

    def add_row(self, row: history.Row) -> None:
        if self.rows and self.rows[0].keys() != row.keys():  # An earlier release had fewer.
            self.rows = [{name: old.get(name, math.nan) for name in row} for old in self.rows]
            write_whole(self.path / "history.csv", history.as_text(self.rows, header=True))
        append(self.path / "history.csv", history.as_text([row], header=not self.rows))
        self.rows.append(row)

    @property
    def rows_to_store(self) -> list[history.Row]:
        """Those since the last checkpoint."""
        return self.rows[self._rows_stored :]

    def add_checkpoint(self, written: Checkpoint) -> None:
        """Take note of that of the last row's step."""
        self._rows_stored = len(self.rows)
        append(self.path / "fields.xdmf", xdmf.grid(written), xdmf.FOOTER)

    def write_summary(self, summary: Mapping[str, Any], must: bool = True) -> None:
        """Unless it `must` be written, a failure is passed over: a worse one is on its way."""
        try:
            write_whole(self.path / "summary.json", json.dumps(summary, indent=2) + "\n")
        except OutputError:
            if must:
                raise
