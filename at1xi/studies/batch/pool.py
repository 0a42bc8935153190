"""Running jobs side by side, each in a process of its own; or under MPI, in turn on all ranks."""

import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import cloudpickle

from ...errors import InputError
from ...problem.schema import count
from ...support.files import writing
from ...support.parallel import Comm
from ...support.signals import SignalWatch
from .job import Job, Outcome

# They tie a process to the parent's MPI job, so that it could not start one of its own.
_OF_THE_PARENT = (
    "PMI_", "PMIX_", "ORTE_", "OMPI_APP_", "OMPI_COMM_", "OMPI_MCA_ess", "OMPI_MCA_orte",
    "OMPI_MCA_pmix", "SLURM_STEP",
)  # fmt: skip
_POLL_SECONDS = 0.05


class Pool:
    """`size` is the most processes at once. Without it, there is one for each core."""

    def __init__(self, size: int | None, comm: Comm) -> None:
        try:
            self._size = len(os.sched_getaffinity(0)) if size is None else count(size)
        except InputError as error:
            raise InputError(f"jobs: {error}") from None
        if comm.size > 1 and size not in (None, 1):
            raise InputError("jobs: under MPI the runs take all ranks in turn; leave one out")
        self._comm = comm

    def run(self, jobs: Sequence[Job], on_end: Callable[[Job], None]) -> None:
        """Every rank calls `on_end` after each job, whether that has failed or not."""
        if self._comm.size > 1:
            for job in jobs:
                job.carry_out(self._comm)
                on_end(job)
            return
        waiting = deque((job, _packed(job)) for job in jobs)
        running: list[_Worker] = []
        with SignalWatch(self._comm, lambda _: None) as signals:
            try:
                while waiting or running:
                    signals.poll()
                    ended = [worker for worker in running if worker.has_ended()]
                    running = [worker for worker in running if worker not in ended]
                    while waiting and len(running) < self._size:
                        running.append(_Worker(*waiting.popleft()))
                    for worker in ended:
                        on_end(worker.job)
                    time.sleep(_POLL_SECONDS)
            finally:
                for worker in running:
                    worker.ask_to_stop()
                for worker in running:
                    worker.wait()


def _packed(job: Job) -> bytes:
    """Unlike pickle, cloudpickle takes along the functions and classes of the user's script."""
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(
            f"the problem cannot be sent to another process ({error}); if its mesh is an object "
            "of Firedrake or Netgen, give it as a file"
        ) from None


class _Worker:
    def __init__(self, job: Job, packed: bytes) -> None:
        self.job = job
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_OF_THE_PARENT)}
        # The problem may use modules that lie beside the user's script.
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with writing(job.log):
            job.folder.mkdir(parents=True, exist_ok=True)
            log = job.log.open("ab")
        with log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C goes to the parent alone, which stops them all.
            )
        assert self._process.stdin
        self._pipe = self._process.stdin
        with suppress(BrokenPipeError):
            self._pipe.write(packed)
            self._pipe.flush()

    def has_ended(self) -> bool:
        """If it has crashed, or was killed, that is noted for it."""
        status = self._process.poll()
        if status is None:
            return False
        self.ask_to_stop()
        if status and not self.job.outcome.is_finished:
            how = f"ended with status {status}" if status > 0 else f"was killed by signal {-status}"
            how += ", as when memory runs out" * (status == -signal.SIGKILL)
            self.job.note(Outcome("failed", f"its process {how}; see {self.job.log}"))
        return True

    def ask_to_stop(self) -> None:
        with suppress(BrokenPipeError):
            self._pipe.close()

    def wait(self) -> None:
        self._process.wait()
