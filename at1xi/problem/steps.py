"""The steps that load tables add to those of [loading], so that no turn of a load goes unseen."""

from collections.abc import Iterable, Sequence

import numpy as np

# A row needs no step if it is this close to the line between two steps, in its table's range.
_STRAIGHT = 1e-3


def with_turns(times: Sequence[float], tables: Iterable[Sequence[Sequence[float]]]) -> list[float]:
    """`times`, and each row before the last of them at which one of the tables bends."""
    steps = np.array(times)
    for table in tables:
        rows, values = np.transpose(table)
        inner = (rows > 0) & (rows < steps[-1])
        while inner.any():
            ends = np.union1d([0], steps)
            line = np.interp(rows, ends, np.interp(ends, rows, values))
            off = np.where(inner, np.abs(values - line), 0)
            missed = np.flatnonzero(off > _STRAIGHT * np.ptp(values))
            if not len(missed):
                break
            # The furthest row between each pair of steps; the line then changes for the others.
            missed = missed[np.argsort(-off[missed], kind="stable")]
            first = np.unique(np.searchsorted(ends, rows[missed]), return_index=True)[1]
            steps = np.union1d(steps, rows[missed[first]])
    return [float(t) for t in steps]
