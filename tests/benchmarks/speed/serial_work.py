"""The CPU time of a run, and that of the work which rank 0 does while the others wait.

As a program this is `at1xi` itself, except that it notes those times beside the run's folder.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..harness import Case, execute, python


class Used(NamedTuple):
    """Seconds, over all ranks, once the base mesh has been read. `iterations` are of u's solves."""

    whole: float
    alone: float
    iterations: int


def cpu_seconds(case: Case, folder: Path) -> Used:
    note = folder.with_suffix(".json")
    command = [*python(case.ranks), "-m", __name__, str(note), *case.arguments(folder)]
    execute([*command, "--overwrite"], folder.with_suffix(".log"))
    return Used(*json.loads(note.read_text()))


def _main(note: str, *arguments: str) -> int:
    from at1xi import cli
    from at1xi.support import parallel

    on_root, alone, started, iterations = parallel.on_root, 0.0, 0.0, 0

    def timed_on_root(comm: parallel.Comm, job: Callable[[], Any]) -> parallel.OnRoot[Any]:
        if comm.size == 1:  # Within such a job, or with nobody waiting.
            return on_root(comm, job)

        def timed() -> Any:
            nonlocal alone
            before = time.process_time()
            result = job()
            alone += time.process_time() - before
            return result

        return on_root(comm, timed)

    parallel.on_root = timed_on_root
    sys.argv[1:] = []
    with cli.start.lasting():
        from at1xi.solver.linear.krylov import Krylov
        from at1xi.studies import opening
    read, iterate = opening.base_mesh, Krylov._iterate

    def read_and_start(*arguments: Any) -> Any:
        nonlocal alone, started
        base = read(*arguments)
        alone, started = 0.0, time.process_time()
        return base

    def counted(self: Krylov, *arguments: Any, **options: Any) -> bool:
        nonlocal iterations
        converged = iterate(self, *arguments, **options)
        iterations += self._ksp.getIterationNumber()
        return converged

    opening.base_mesh, Krylov._iterate = read_and_start, counted  # type: ignore[assignment,method-assign]
    status, comm = cli.main(arguments), parallel.world()
    whole = parallel.total(comm, time.process_time() - started)
    if comm.rank == 0:
        Path(note).write_text(json.dumps([whole, alone, iterations]))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
