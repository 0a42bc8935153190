"""One run of a batch, and the note in its folder of what it is and how it ended."""

import errno
import fcntl
import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...errors import At1xiError, InputError, Interrupted
from ...problem import Problem
from ...problem.family import fingerprint
from ...results.folder import RunFolder, is_run
from ...support.files import write_whole, writing
from ...support.parallel import Comm, from_root, on_root

_NOTE = "job.json"
# Under forces, an overload is how a run that cannot follow the path ends.
_FINISHED = ("completed", "broken", "overloaded")


class Outcome(NamedTuple):
    """`status` is a run's, or else waiting, refused or failed."""

    status: str
    message: str = ""

    @property
    def is_finished(self) -> bool:
        return self.status in _FINISHED

    @property
    def has_failed(self) -> bool:
        return self.status not in (*_FINISHED, "waiting", "running", "interrupted")


class Job:
    def __init__(self, problem: Problem, folder: Path) -> None:
        self.problem, self.folder = problem, folder

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.problem)

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"

    def _noted(self) -> dict[str, str]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.folder / _NOTE).read_bytes()))
        return {}

    def note(self, outcome: Outcome) -> None:
        content = {"case": self.fingerprint, **outcome._asdict()}
        write_whole(self.folder / _NOTE, json.dumps(content, indent=2) + "\n")

    @property
    def outcome(self) -> Outcome:
        noted = self._noted()
        if noted.get("case") != self.fingerprint:
            return Outcome("waiting")
        outcome = Outcome(noted["status"], noted["message"])
        return Outcome("waiting") if outcome.is_finished and not is_run(self.folder) else outcome

    def refuse_another_case(self) -> None:
        """Its results would be passed off as this one's."""
        is_in_use = is_run(self.folder) or (self.folder / "pilots").exists()
        if is_in_use and self._noted().get("case") != self.fingerprint:
            raise InputError(
                f"{self.folder} holds a run of a case that differs from this one; choose another "
                "folder, or replace the runs with --overwrite"
            )

    def carry_out(self, comm: Comm) -> None:
        """Run it, or carry it on. A failure is noted, and only a signal is raised."""
        from ..run import run

        with ExitStack() as held:
            on_root(comm, lambda: held.enter_context(in_turn(self.folder / ".turn")))
            if from_root(comm, lambda: self.outcome.is_finished):
                return
            on_root(comm, lambda: self.note(Outcome("running")))
            outcome = Outcome("interrupted")
            try:
                summary = run(self.problem, self.folder, resume=True, comm=comm).summary
                outcome = Outcome(summary["status"], summary["ended_by"])
            except Interrupted:
                raise
            except At1xiError as error:
                status = "refused" if isinstance(error, InputError) else error.run_status
                outcome = Outcome(status, str(error))
            finally:
                if comm.rank == 0:
                    self.note(outcome)


def clear(folder: Path) -> None:
    """Remove what a job has stored there. Files that are the user's own stay."""
    pilots = sorted(folder.glob("pilots/run-*"))
    for own in [*(p for p in pilots if re.fullmatch(r"run-\d+(-coarse)?", p.name)), folder]:
        if is_run(own):
            RunFolder(own).remove()
    if (folder / _NOTE).exists():
        with writing(folder):
            for name in (_NOTE, "log.txt", ".turn"):
                (folder / name).unlink(missing_ok=True)
    for own in (folder / "pilots", folder):
        with suppress(OSError):
            own.rmdir()


@contextmanager
def in_turn(lock: Path) -> Iterator[None]:
    """Wait until no other process holds this file. The system frees it when a process ends."""
    with writing(lock):
        lock.parent.mkdir(parents=True, exist_ok=True)
        file = lock.open("a")
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX)
        except OSError as error:  # Each run warns of a file system that has no locks.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
        yield
