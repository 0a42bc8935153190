"""Arrays of a whole mesh, cut into equal runs of rows: as they are stored, and looked up."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from ...support.forests import Delivery
from ...support.hdf5 import rows_of_a_rank, run_of
from ...support.parallel import Comm

Arrays = Mapping[str, np.ndarray]


class Blocks(NamedTuple):
    """Of arrays with `length` rows in all, each rank has the run that `hdf5.run_of` gives it."""

    comm: Comm
    length: int
    arrays: Arrays

    @classmethod
    def of_whole(cls, comm: Comm, arrays: Arrays) -> Self:
        """From arrays that every rank has."""
        length = len(next(iter(arrays.values())))
        return cls(comm, length, {name: own[run_of(length, comm)] for name, own in arrays.items()})

    @classmethod
    def of_rows(cls, comm: Comm, length: int, numbers: np.ndarray, arrays: Arrays) -> Self:
        """From the rows with these numbers. Ranks that have the same row must agree on it."""
        with Delivery(comm, hosts_of(numbers, length, comm)) as delivery:
            run = run_of(length, comm)
            source = np.empty(run.stop - run.start, np.intp)
            source[delivery.send(numbers) - run.start] = np.arange(delivery.count)
            return cls(comm, length, {n: delivery.send(a)[source] for n, a in arrays.items()})

    @property
    def numbers(self) -> np.ndarray:
        """Those of this rank's run."""
        run = run_of(self.length, self.comm)
        return np.arange(run.start, run.stop)

    def rows(self, numbers: np.ndarray, *names: str) -> dict[str, np.ndarray]:
        """Those with these numbers, from whichever ranks have them; by default of all arrays."""
        with Delivery(self.comm, hosts_of(numbers, self.length, self.comm)) as delivery:
            asked = delivery.send(numbers) - run_of(self.length, self.comm).start
            return {n: delivery.answer(self.arrays[n][asked]) for n in names or self.arrays}


def hosts_of(numbers: np.ndarray, length: int, comm: Comm) -> np.ndarray:
    return np.asarray(numbers // rows_of_a_rank(length, comm.size))
