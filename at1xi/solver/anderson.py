"""Anderson acceleration of the phase field's fixed-point iteration."""

import os
from collections import deque
from typing import Any

import numpy as np

from ..parallel import total

_DEPTH = int(os.environ.get("DEPTH", 5))
_OVER = float(os.environ.get("OVER", 1.7))
_GROW = float(os.environ.get("GROW", 1.0))
_LOG = float(os.environ.get("LOG", 0))
_KEEP = int(os.environ.get("KEEP", 0))


class Anderson:
    """Proposes the next v from the last few sweeps. The caller keeps it if the energy falls."""

    def __init__(self, weights: np.ndarray, comm: Any) -> None:
        self._root_weights, self._comm = np.sqrt(weights), comm
        self._sweeps: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_DEPTH + 1)
        self._over = _OVER

    def reject(self) -> None:
        self._over = _OVER
        while len(self._sweeps) > _KEEP:
            self._sweeps.popleft()

    def propose(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if _LOG:
            return np.exp(self._propose(np.log(before + _LOG), np.log(after + _LOG)).clip(max=5)) - _LOG
        return self._propose(before, after)

    def _propose(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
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
            self._over *= _GROW
        return before + self._over * (after - before)
