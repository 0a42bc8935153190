"""Starting a linear solve from the last few solutions."""

from collections import deque

import numpy as np
from firedrake.petsc import PETSc

from ...support.parallel import Comm, total

_DEPTH = 4


class Recent:
    """The body answers a moving tip in nearly the same way from sweep to sweep."""

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self._solutions: deque[np.ndarray] = deque(maxlen=_DEPTH)

    def add(self, solution: np.ndarray) -> None:
        self._solutions.append(solution.copy())

    def project(self, matrix: PETSc.Mat, right: PETSc.Vec, out: PETSc.Vec) -> float:
        """Put their best combination in `out`, and return the square of its energy norm."""
        if not self._solutions:
            out.set(0)
            return 0.0
        basis, image = np.array(self._solutions), right.duplicate()
        products = np.empty((len(basis), len(basis) + 1))
        products[:, -1] = basis @ right.array_r
        for number, solution in enumerate(basis):
            out.array[:] = solution
            matrix.mult(out, image)
            products[:, number] = basis @ image.array_r
        image.destroy()
        products = total(self._comm, products)
        scale = np.maximum(products.diagonal(), 1e-300) ** -0.5
        gram, load = products[:, :-1] * scale * scale[:, None], products[:, -1] * scale
        mix = np.linalg.lstsq(gram, load, rcond=1e-10)[0] if np.isfinite(gram).all() else 0 * scale
        out.array[:] = (mix * scale) @ basis
        return max(float(mix @ load), 0.0)
