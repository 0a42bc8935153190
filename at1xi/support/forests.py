"""Moving rows of arrays between ranks, on PETSc's star forests. All ranks make each call."""

import functools
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .parallel import Comm, first_number, joined


@functools.cache
def _unit(size: int) -> Any:
    from mpi4py import MPI

    return MPI.BYTE.Create_contiguous(size).Commit()


class Delivery:
    """Takes each row to its rank of `destinations`, and can bring an answer back.

    Rows arrive in the order of their senders, and each sender's in their own order. As a context
    manager it frees PETSc's buffers at once.
    """

    def __init__(self, comm: Comm, destinations: np.ndarray) -> None:
        self._sent = self.count = len(destinations)
        """How many rows arrive here."""
        self._forest = None
        if comm.size == 1:
            return
        from firedrake.petsc import PETSc

        counts = np.bincount(destinations, minlength=comm.size)
        from_lower_ranks, arriving = np.zeros_like(counts), np.zeros_like(counts)
        comm.Exscan(counts, from_lower_ranks)
        comm.Allreduce(counts, arriving)
        starts = from_lower_ranks * bool(comm.rank) - (np.cumsum(counts) - counts)
        order = np.argsort(destinations, kind="stable")
        roots = np.empty((self._sent, 2), PETSc.IntType)
        roots[:, 0] = destinations
        roots[order, 1] = np.repeat(starts, counts) + np.arange(self._sent)
        self.count, self._forest = int(arriving[comm.rank]), PETSc.SF().create(comm)
        self._forest.setGraph(self.count, None, roots.ravel())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._forest is not None and failure is None:  # It would wait for the other ranks.
            self._forest.destroy()

    def send(self, rows: np.ndarray) -> np.ndarray:
        if (forest := self._forest) is None:
            return rows
        return _moved(rows, self.count, forest.reduceBegin, forest.reduceEnd)

    def answer(self, rows: np.ndarray) -> np.ndarray:
        """From a row for each that arrived, one for each that was sent."""
        if (forest := self._forest) is None:
            return rows
        return _moved(rows, self._sent, forest.bcastBegin, forest.bcastEnd)


def _moved(rows: np.ndarray, count: int, *phases: Callable[..., None]) -> np.ndarray:
    from mpi4py import MPI

    rows, result = np.ascontiguousarray(rows), np.empty((count, *rows.shape[1:]), rows.dtype)
    for phase in phases:
        phase(_unit(rows.itemsize * math.prod(rows.shape[1:])), rows, result, MPI.REPLACE)
    return result


class Meeting:
    """Brings together the items that have the same key, whichever ranks hold them.

    Each key meets on its rank of `hosts`, which by default spreads them evenly.
    """

    def __init__(self, comm: Comm, keys: np.ndarray, hosts: np.ndarray | None = None) -> None:
        self._comm = comm
        self._delivery = Delivery(comm, keys % 1_000_003 % comm.size if hosts is None else hosts)
        arrived = self._delivery.send(keys)
        self._order = np.argsort(arrived, kind="stable")
        is_first = np.ones(len(arrived), bool)
        is_first[1:] = arrived[self._order[1:]] != arrived[self._order[:-1]]
        self._starts, self._group = np.flatnonzero(is_first), np.empty_like(self._order)
        self._group[self._order] = np.cumsum(is_first) - 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._delivery.__exit__(*failure)

    def combined(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each item, the values of all that have its key, reduced by such as `np.minimum`."""
        arrived = self._delivery.send(values)[self._order]
        return self._delivery.answer(how.reduceat(arrived, self._starts)[self._group])

    def attendance(self) -> np.ndarray:
        """For each item, how many have its key."""
        return self._delivery.answer(np.bincount(self._group)[self._group])

    def swapped(self, values: np.ndarray) -> np.ndarray:
        """Where two items have each key, the other one's value."""
        arrived = self._delivery.send(values)
        other = np.empty_like(self._order)
        other[self._order] = self._order.reshape(-1, 2)[:, ::-1].ravel()
        return self._delivery.answer(arrived[other])

    def numbered(self) -> np.ndarray:
        """The keys' numbers from 0, host after host, and on each in the order of the keys."""
        return self._delivery.answer(first_number(self._comm, len(self._starts)) + self._group)

    def hosted(self, values: np.ndarray) -> np.ndarray:
        """In that order, one item's value for each key that meets on this rank."""
        return np.asarray(self._delivery.send(values)[self._order[self._starts]])


def nearby(comm: Comm, points: np.ndarray, places: np.ndarray, reach: float) -> np.ndarray:
    """Of all ranks' `points`, at least those within `reach` of this rank's `places`."""
    low, high = places.min(axis=0, initial=np.inf), places.max(axis=0, initial=-np.inf)
    boxes = joined(comm, np.array([[low - reach, high + reach]]))
    within = [np.flatnonzero(((points >= a) & (points <= b)).all(axis=1)) for a, b in boxes]
    with Delivery(comm, np.repeat(np.arange(comm.size), list(map(len, within)))) as delivery:
        return delivery.send(points[np.concatenate(within)])
