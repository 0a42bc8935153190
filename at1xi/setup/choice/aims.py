"""What a series of ever finer runs aims at, and the ξ and the cells of each of its levels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .draft import Draft, rounded

_ZETA = 0.1
# At level 0. Both grow by this factor a level, so that the errors of the cells fall too.
_CELLS_PER_XI, _FINENESS, _FINER = 3.0, 0.45, 2 ** (1 / 3)
# A stronger grain than this needs cells that are finer in proportion, for their rows' jagged rims.
_MILD_GRAIN = 6


@dataclass(frozen=True)
class Aim(ABC):
    """From one level to the next, each error should about halve."""

    length: float
    """The ξ of level 0."""
    room: float
    """How far the tips are from the outline; with no tip, half of the body's width."""
    is_plane: bool

    words: ClassVar[str]
    shrinks_xi: ClassVar[bool] = True

    def xi(self, level: int) -> float:
        return rounded(self.length / 2**level)

    @abstractmethod
    def choose_length(self, draft: Draft, level: int) -> None: ...

    def cells_per_xi(self, level: int) -> float:
        return _CELLS_PER_XI * _FINER**level

    def fineness(self, level: int) -> float:
        return _FINENESS * _FINER**level

    def choose_cells(self, draft: Draft, level: int, xi: float, ratio: float) -> None:
        """`xi` is the least that the draft has, which may be the user's. `ratio` is its grain's."""
        coarser = 1 if self.is_plane else 2  # Tetrahedra are too many to be as fine.
        count = self.cells_per_xi(level) / coarser * max(ratio / _MILD_GRAIN, 1)
        draft.choose(
            "adapt.h_min", rounded(xi / count), f"{count:.2g} cells to a xi in a crack's core"
        )
        fineness = rounded(self.fineness(level) / coarser)
        draft.choose("adapt.fineness", fineness, "the other cells' error falls in step with that")
        draft.choose("adapt.correct_toughness", True, "so that a crack costs Gc on these cells")

    def _choose_xi(self, draft: Draft, level: int, beside: str) -> None:
        if not draft.problem.length.given("alpha", "calibration"):
            xi = self.xi(level)
            draft.choose("length.xi", xi, f"1/{self.room / xi:.0f} of {beside}, {self.room:.4g}")


class Griffith(Aim):
    words = "Griffith's crack"

    def choose_length(self, draft: Draft, level: int) -> None:
        self._choose_xi(draft, level, "the room around the tips")
        length = draft.problem.length
        # A small ζ widens the wake of a mode III crack, and would change the ξ that an α gives.
        # With a grain, it lets a tip catch on single cells.
        helps = draft.problem.kinematics.opens and not draft.problem.has_grain
        if helps and length.xi and length.mode == "local":
            draft.choose("length.zeta", _ZETA, "it halves the cells' error in an opening crack")


class Hillerborg(Aim):
    words = "the sharp cohesive crack"

    def choose_length(self, draft: Draft, level: int) -> None:
        self._choose_xi(draft, level, "the room that the crack has")


class OwnLength(Aim):
    words = "the model with the xi that its strength sets"
    shrinks_xi = False

    def xi(self, level: int) -> float:
        return self.length

    def choose_length(self, draft: Draft, level: int) -> None:
        """The case has it."""

    def cells_per_xi(self, level: int) -> float:
        return 1.5 * 2**level

    def fineness(self, level: int) -> float:
        return 0.5 * 2 ** (level / 2)
