"""The cells that thin layers need before there is any damage: interfaces, and those of formulas."""

import weakref
from dataclasses import dataclass

import numpy as np

from ..mesh import geometry
from ..mesh.adapt.sizing import SLACK
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..problem.expression import Value, evaluate
from .detail import STANDS_OUT, Missed, missed_formulas, refines_layers
from .properties import uncorrected_properties

# In ξ. Cells this large leave vertices all along a band that have only the band around them.
_IN_A_BAND = 2.0
# The most places that are looked at along a cell's edge.
_MOST_SAMPLES = 4096


@dataclass(frozen=True)
class Layers:
    """`formulas` are those with detail that the base cells miss."""

    problem: Problem
    h_min: float
    formulas: list[Missed]

    def sizes(self, mesh: AdaptedMesh) -> np.ndarray:
        """The largest for each cell."""
        sizes, fine = np.full(len(mesh.cells), np.inf), SLACK * self.h_min
        if self.problem.interfaces:
            properties = uncorrected_properties(self.problem, mesh)
            in_a_band = properties.interface > 0
            sizes[in_a_band] = np.maximum(_IN_A_BAND * properties.xi_finest[in_a_band], fine)
        for key, value, of_base, _ in self.formulas:
            # The fine cells are looked at too, or they would be coarsened again.
            cells = np.flatnonzero(of_base[mesh.base_cell])
            sizes[cells[self._changes_within(mesh, cells, key, value)]] = fine
        return sizes

    def _changes_within(
        self, mesh: AdaptedMesh, cells: np.ndarray, key: str, value: Value
    ) -> np.ndarray:
        """Whether the value jumps along a cell's edges, some of which a layer in it must cut."""
        jumps = np.zeros(len(cells), bool)
        wanted = np.clip(3 * mesh.sizes[cells] / self.h_min, 1, _MOST_SAMPLES)
        counts = 2 ** np.ceil(np.log2(wanted)).astype(int)
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            for batch in np.array_split(alike, 1 + len(alike) * count // 200_000):
                ends = geometry.edges(mesh.corners[cells[batch]])
                parts = np.linspace(0, 1, count + 1)[:, None, None, None]
                points = ends[:, :, 0] + parts * (ends[:, :, 1] - ends[:, :, 0])
                found = evaluate(value, points.reshape(-1, mesh.dimension), None, key, strict=False)
                found = found.reshape(points.shape[:-1])
                with np.errstate(invalid="ignore"):
                    is_uneven = np.ptp(found, axis=0) > STANDS_OUT * np.abs(found).max(axis=0)
                jumps[batch] = is_uneven.any(axis=1)
        return jumps


_FOUND: weakref.WeakKeyDictionary[BaseMesh, tuple[Problem, Layers]] = weakref.WeakKeyDictionary()


def thin_layers(problem: Problem, base: BaseMesh) -> Layers:
    """Of a problem whose mesh adapts. Every remesh asks, so the last answer is kept."""
    assert problem.adapt.h_min is not None
    if base not in _FOUND or _FOUND[base][0] is not problem:
        mesh = AdaptedMesh.unrefined(base)
        missed = missed_formulas(problem, mesh) if refines_layers(problem, mesh) else []
        _FOUND[base] = problem, Layers(problem, problem.adapt.h_min, missed)
    return _FOUND[base][1]
