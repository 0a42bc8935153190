"""Anderson acceleration of the phase field's fixed-point iteration."""

from collections import deque

import numpy as np

from ...support.parallel import Comm, total

# The sweeps that are mixed.
_DEPTH = 5
# The part of the last sweep's change by which a running crack is carried further.
_MOMENTUM = 0.9
# A proposal leaves this part of v. A node thrown to 0 takes up the strain and stays broken, which
# would put a kink in the crack.
_KEPT = 0.5


class Anderson:
    """Proposes the next v from the last few sweeps. The caller keeps it if the energy falls."""

    def __init__(self, weights: np.ndarray, comm: Comm) -> None:
        self._root_weights, self._comm = np.sqrt(weights), comm
        self._sweeps: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_DEPTH + 1)

    def reject(self) -> None:
        self._sweeps.clear()

    def propose(self, before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
        residual = self._root_weights * (after - before)
        self._sweeps.append((residual, after))
        if len(self._sweeps) == 1:
            return None
        residuals, results = (np.diff(past, axis=0) for past in zip(*self._sweeps, strict=True))
        products = total(self._comm, residuals @ np.vstack([residuals, residual]).T)
        mix = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-12)[0]
        change = -mix @ results
        if total(self._comm, (self._root_weights * change) @ residual) <= 0:
            # While a crack runs, the nearest fixed point is the unstable one behind it.
            # Nesterov's momentum carries it forwards instead.
            change = _MOMENTUM * results[-1]
        return np.asarray(np.maximum(after + change, _KEPT * after))
