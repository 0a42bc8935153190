"""The rigid bodies that act on the specimen: fixtures, and the blocks of rigid boundaries."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..problem import Boundary, Fixture, Problem, components_of
from ..problem.expression import evaluate
from .conditions import Place


class Tool(NamedTuple):
    """A block is bonded to its `places`. A fixture has none."""

    name: str
    section: Fixture | Boundary
    places: Sequence[Place] = ()


class Tools:
    """A tool's motions are its displacements, and then its turns. Arrays are (tool, motion)."""

    def __init__(self, problem: Problem, places: Sequence[Place]) -> None:
        self._kinematics = kinematics = problem.kinematics
        self.all = [Tool(fixture.name, fixture) for fixture in problem.fixtures]
        for entry, boundary in enumerate(problem.boundaries):
            if boundary.rigid:
                own = [place for place in places if place.entry == entry]
                self.all.append(Tool(own[0].name, boundary, own))
        self.names = list(dict.fromkeys(tool.name for tool in self.all))
        axes = range(0 if kinematics.has_axis else kinematics.components)
        self.turns = list(itertools.combinations(axes, 2))
        """The planes in which a block can turn."""
        self.shape = len(self.all), kinematics.components + len(self.turns)
        self.is_free = np.array([self._free_motions(tool) for tool in self.all], bool)
        self.is_free = self.is_free.reshape(self.shape)

    def _free_motions(self, tool: Tool) -> list[bool]:
        kinematics, is_block = self._kinematics, bool(tool.places)
        if is_block:
            moves = components_of(tool.section, "displacement", kinematics)
            slides = [move is None for move in moves]
            slides[0] &= not kinematics.has_axis  # A rigid ring keeps its radius.
        else:
            slides = [f is not None for f in components_of(tool.section, "force", kinematics)]
        return slides + [is_block] * len(self.turns)

    def values(self, key: str, t: float) -> np.ndarray:
        """The "displacement" or the "force" that is given; 0 where none is."""
        result, anywhere = np.zeros(self.shape), np.zeros((1, self._kinematics.dimension))
        for row, tool in zip(result, self.all, strict=True):
            label = f"{tool.section.section}.{key} of {tool.name!r}"
            for axis, value in enumerate(components_of(tool.section, key, self._kinematics)):
                row[axis] = 0 if value is None else evaluate(value, anywhere, t, label)[0]
        return result

    def by_name(self, values: np.ndarray, mean: bool = False) -> dict[str, np.ndarray]:
        """Along the axes, for the tools of each name together: the sum, or else the `mean`."""
        along_axes, found = values[:, : self._kinematics.components], {}
        for name in self.names:
            own = along_axes[[tool.name == name for tool in self.all]]
            found[name] = own.mean(axis=0) if mean else own.sum(axis=0)
        return found
