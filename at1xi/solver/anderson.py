"""Anderson acceleration of the phase field's fixed-point iteration."""

from collections import deque
from typing import Any

import numpy as np

from ..parallel import total

_DEPTH = 5
# Over-relaxation starts at the first of these, and grows by the second for as long as it works.
_RELAXATION, _GROWTH, _MOST_RELAXATION = 1.9, 1.3, 8.0


class Anderson:
    """Proposes the next v from the last few sweeps. The caller keeps it if the energy falls."""

    def __init__(self, weights: np.ndarray, comm: Any) -> None:
        self._root_weights, self._comm = np.sqrt(weights), comm
        self._sweeps: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_DEPTH + 1)
        self._relaxation = _RELAXATION

    def reject(self) -> None:
        self._sweeps.clear()
        self._relaxation = _RELAXATION

    def propose(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        residual = self._root_weights * (after - before)
        self._sweeps.append((residual, after))
        if len(self._sweeps) > 1:
            residuals, results = (np.diff(past, axis=0) for past in zip(*self._sweeps, strict=True))
            products = total(self._comm, residuals @ np.vstack([residuals, residual]).T)
            mix = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-12)[0]
            proposal = after - mix @ results
            # While a crack runs, the nearest fixed point is the unstable one behind it.
            if total(self._comm, (self._root_weights * (proposal - after)) @ residual) > 0:
                return np.asarray(proposal)
            self._relaxation = min(_GROWTH * self._relaxation, _MOST_RELAXATION)
        return before + self._relaxation * (after - before)
