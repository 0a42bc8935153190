"""How far the cracks have grown along their paths, and what K has driven them."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...mesh import geometry
from ...problem.life import DELTA_K, GROWTH, RATE, Tally

if TYPE_CHECKING:
    from ...solver.state.body import Body

# A field in cells: the surface and penalty densities over the material's toughness.
CRACK_DENSITY = "crack_density"
# In ξ: how far a tip grows before it is a steady one, and then for each value of K and of its rate.
_STEADY, _STRETCH = 2.0, 2.5
# A line's length is taken by chords over so many of its points, which hides their zigzag.
_CHORD = 4


class Paths(NamedTuple):
    """`halves` is 2 for cracks along a line of symmetry, of which the mesh has one side; else 1."""

    length: float
    number: int
    halves: float


class Added(NamedTuple):
    """By a step: the length of crack that its cost stands for, and ∫ K² over that length."""

    length: float
    k_squared: float


class Growth:
    """Lengths are those on the mesh, so a ring's crack has one too. A solid's has none."""

    def __init__(self, body: "Body") -> None:
        self._body = body

    @cached_property
    def xi(self) -> float:
        return self._body.extremes(self._body.in_cells(lambda cells: cells.xi_finest))[0]

    @cached_property
    def of_the_grain(self) -> float:
        """How many times more growth a tip takes to form, and how much more its cost scatters."""
        return self._body.extremes(self._body.in_cells(lambda cells: cells.grain_ratio))[1] ** 0.5

    def note_density(self) -> None:
        self._body.fields[CRACK_DENSITY].dat.data_wo[:] = self._body.crack_density()

    def paths(self) -> Paths:
        lines = self._body.centre_lines()
        chords = [np.vstack([line[::_CHORD], line[-1:]]) for line in lines]
        lengths = np.array([np.linalg.norm(np.diff(own, axis=0), axis=1).sum() for own in chords])
        on_mirror = [np.median(self._body.from_mirrors(line)) < self.xi for line in lines]
        length = float(lengths.sum())
        return Paths(length, len(lines), 1 + float(lengths @ on_mirror) / length if length else 1)

    def added(self, factors: np.ndarray | float = 1.0) -> Added:
        """With the toughness multiplied by those. What a remesh does to the wake does not count."""
        body = self._body
        falls = body.at_corners(body.v) < body.at_corners(body.previous["v"])
        now, before = (own[CRACK_DENSITY].dat.data_ro for own in (body.fields, body.previous))
        costs, found = (now - before) * body.cell_areas, np.zeros(2)
        weakened = np.broadcast_to(factors, costs.shape)
        for cells, ahead in self._by_tip(np.flatnonzero(falls.any(axis=1))):
            work = costs[cells] * weakened[cells] * body.critical_k_squared(cells, ahead)
            found += body.total(costs[cells] / body.stretch(cells, ahead)), body.total(work)
        return Added(*found.tolist())

    def _by_tip(self, cells: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Those around each tip, and the way that it has gone, where that matters.

        The damage around a steady tip only shifts. So all that a step adds to ∫ ∇v ⊗ ∇v comes from
        the new flanks, and lies along their normal.
        """
        body = self._body
        if not body.problem.has_directions:
            yield cells, np.array([1.0, 0.0])
            return
        tips = body.first_tips if len(body.first_tips) else np.zeros((1, 2))
        nearest = geometry.tree(tips).query(body.centroids[cells])[1]
        now, before = body.slopes(body.v), body.slopes(body.previous["v"])
        for own in (cells[nearest == tip] for tip in range(len(tips))):
            added = now[own, :, None] * now[own, None] - before[own, :, None] * before[own, None]
            entries = (added * body.cell_areas[own, None, None]).reshape(-1, 4).T
            normals = np.reshape([*map(body.total, entries)], (2, 2))
            yield own, np.linalg.eigh(normals)[1][:, 0]

    def by_stretches(
        self, earlier: Tally, cycles: float, factors: np.ndarray, range_over_peak: float
    ) -> Tally:
        """The growth, and the secant method's ΔK and rate over the last whole stretch of it."""
        found = {name: earlier.get(name, 0.0) for name in (GROWTH, DELTA_K, RATE)}
        if self._body.problem.dimension == 3:
            return found
        paths = self.paths()
        tips = max(len(self._body.first_tips), paths.number, 1)
        at_first = earlier.get("at_first", paths.length)
        found[GROWTH] = (paths.length - at_first) / tips
        work = earlier.get("work", 0.0) + self.added(factors).k_squared * paths.halves
        mark = earlier.get("mark")
        grown = paths.length - (mark["length"] if mark else at_first)
        if grown >= (_STRETCH if mark else _STEADY) * self.xi * tips:
            if mark and cycles > mark["cycles"] and tips == mark["tips"]:
                found[RATE] = grown / tips / (cycles - mark["cycles"])
                found[DELTA_K] = range_over_peak * math.sqrt(max(work, 0) / grown)
            mark, work = {"length": paths.length, "cycles": cycles, "tips": tips}, 0.0
        return found | {"at_first": at_first, "work": work, "mark": mark}
