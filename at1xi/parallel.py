"""Doing a job once, on rank 0, so that all ranks get its result or its error."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from .errors import At1xiWarning

T = TypeVar("T")


def world() -> Any:
    from mpi4py import MPI

    return MPI.COMM_WORLD


def on_root(comm: Any, job: Callable[[], T]) -> T:
    """Run `job` on rank 0. The others get None, or raise what it raised."""
    result: Any = None
    if comm.size == 1:
        return job()
    if comm.rank == 0:
        try:
            result = job()
        except Exception as error:
            ours = type(error).__module__.startswith("at1xi")
            comm.bcast(error if ours else RuntimeError(f"rank 0 failed: {error!r}"))
            raise
    failure = comm.bcast(None)
    if failure is not None:
        raise failure
    return result


def from_root(comm: Any, job: Callable[[], T]) -> T:
    """Like `on_root`, but every rank gets the result."""
    result = on_root(comm, job)
    return result if comm.size == 1 else comm.bcast(result)


def total(comm: Any, value: Any) -> Any:
    """The sum over ranks, added in rank order so that every rank has the same bits."""
    return value if comm.size == 1 else sum(comm.allgather(value))


def largest(comm: Any, value: float) -> float:
    return float(value if comm.size == 1 else max(comm.allgather(value)))


def warn(message: str) -> None:
    warnings.warn(message, At1xiWarning, stacklevel=3)
