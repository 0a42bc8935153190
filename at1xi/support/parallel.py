"""Doing a job once, on rank 0, so that all ranks get its result or its error."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar, cast

import numpy as np

from ..errors import At1xiWarning

if TYPE_CHECKING:
    from mpi4py import MPI

# In quotes, as importing mpi4py starts MPI.
Comm: TypeAlias = "MPI.Intracomm"
T = TypeVar("T")
Summable = TypeVar("Summable", int, float, np.ndarray)


class OnRoot(Generic[T]):
    """A value that rank 0 alone holds. Every rank may pass it on; only rank 0 may look inside."""

    def __init__(self, *value: T) -> None:
        self._value = value

    @property
    def value(self) -> T:
        if not self._value:
            raise RuntimeError("a value of rank 0 was asked for on another rank")
        return self._value[0]


def world() -> Comm:
    from mpi4py import MPI

    return MPI.COMM_WORLD


def on_root(comm: Comm, job: Callable[[], T]) -> OnRoot[T]:
    """Run `job` on rank 0. The others wait, and raise what it raised."""
    if comm.size == 1:
        return OnRoot(job())
    result: OnRoot[T] = OnRoot()
    if comm.rank == 0:
        try:
            result = OnRoot(job())
        except Exception as error:
            ours = type(error).__module__.startswith("at1xi")
            comm.bcast(error if ours else RuntimeError(f"rank 0 failed: {error!r}"))
            raise
    failure = comm.bcast(None)
    if failure is not None:
        raise failure
    return result


def from_root(comm: Comm, job: Callable[[], T]) -> T:
    """Like `on_root`, but every rank gets the result."""
    result = on_root(comm, job)
    if comm.size == 1:
        return result.value
    return cast(T, comm.bcast(None if comm.rank else result.value))


def gathered(comm: Comm, part: T) -> OnRoot[list[T]]:
    parts = [part] if comm.size == 1 else comm.gather(part)
    return OnRoot() if parts is None else OnRoot(parts)


def total(comm: Comm, value: Summable) -> Summable:
    """The sum over ranks, added in rank order so that every rank has the same bits."""
    return value if comm.size == 1 else cast(Summable, sum(comm.allgather(value)))


def largest(comm: Comm, value: float) -> float:
    return float(value if comm.size == 1 else max(comm.allgather(value)))


def least_of(comm: Comm, values: np.ndarray) -> float:
    """Over every rank's values. A rank may have none."""
    return -largest(comm, -values.min(initial=np.inf))


def greatest_of(comm: Comm, values: np.ndarray) -> float:
    return largest(comm, values.max(initial=-np.inf))


def largest_magnitude(comm: Comm, values: np.ndarray) -> float:
    return largest(comm, np.abs(values).max(initial=0.0))


def anywhere(comm: Comm, marks: np.ndarray | bool) -> bool:
    """Whether any rank has a value that is true, or not zero."""
    return bool(largest(comm, float(np.any(marks))))


_listeners: list[list[str]] = []


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add each of our warnings to `notes`, whatever Python's filters do with it."""
    _listeners.append(notes)
    try:
        yield
    finally:
        _listeners.pop()


def warn(message: str) -> None:
    for notes in _listeners:
        notes.extend({message} - set(notes))
    warnings.warn(message, At1xiWarning, stacklevel=3)
