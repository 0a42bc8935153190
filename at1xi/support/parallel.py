"""Reducing over the ranks, and doing jobs so that all ranks get the result or the error."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar, cast

import numpy as np

from ..errors import At1xiError, At1xiWarning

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


def alone() -> Comm:
    from mpi4py import MPI

    return MPI.COMM_SELF


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """For work that may fail on some ranks only: all raise the error of the first of those.

    The block must not wait for other ranks.
    """
    if comm.size == 1:
        yield
        return
    own: Exception | None = None
    try:
        yield
    except Exception as error:
        own = error
    failures = [error for error in comm.allgather(own and _sendable(own, comm.rank)) if error]
    if failures:
        raise own if own and not isinstance(own, At1xiError) else failures[0]


def _sendable(error: Exception, rank: int) -> Exception:
    ours = type(error).__module__.startswith("at1xi")
    return error if ours else RuntimeError(f"rank {rank} failed: {error!r}")


def on_root(comm: Comm, job: Callable[[], T]) -> OnRoot[T]:
    """Run `job` on rank 0. The others wait, and raise what it raised."""
    if comm.size == 1:
        return OnRoot(job())
    result: OnRoot[T] = OnRoot()
    if comm.rank == 0:
        try:
            result = OnRoot(job())
        except Exception as error:
            comm.bcast(_sendable(error, 0))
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
    sent = comm.bcast(None if comm.rank else result.value)
    return cast(T, sent) if comm.rank else result.value


def gathered(comm: Comm, part: T) -> OnRoot[list[T]]:
    parts = [part] if comm.size == 1 else comm.gather(part)
    return OnRoot() if parts is None else OnRoot(parts)


def joined(comm: Comm, rows: np.ndarray) -> np.ndarray:
    """On every rank, the rows of all ranks in turn. It is for a few rows, never a whole field."""
    return rows if comm.size == 1 else np.concatenate(comm.allgather(rows))


def first_number(comm: Comm, count: int) -> int:
    """Where this rank starts, if the ranks number their `count` things in turn."""
    return int(comm.exscan(count) or 0)


def at_least_of(comm: Comm, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The value whose score is the least on any rank. Some rank must have one."""
    best = [scores.argmin()] if len(scores) else []
    return np.asarray(joined(comm, values[best])[joined(comm, scores[best]).argmin()])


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


def bounds_of(comm: Comm, rows: np.ndarray) -> np.ndarray:
    """The least and the greatest of every rank's rows, entry by entry."""
    own = rows.min(axis=0, initial=np.inf), rows.max(axis=0, initial=-np.inf)
    every = joined(comm, np.array([own]))
    return np.array([every[:, 0].min(axis=0), every[:, 1].max(axis=0)])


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
