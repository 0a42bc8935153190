"""How a physics makes a run a count of cycles, whose result is a life."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from .expression import varies_in_time
from .physics import Physics
from .schema import Section
from .stepping import Stepping

if TYPE_CHECKING:
    from .problem import Problem

# The columns that such a physics has: the count, each tip's growth along its path, and over the
# last stretch of that the range of K and the growth in a cycle. Those two are 0 until known.
CYCLES, GROWTH, DELTA_K, RATE = COLUMNS = ("cycles", "crack_growth", "delta_k", "growth_rate")
# What a `Coupling` has noted of the steps so far, as plain numbers and lists.
Tally = Mapping[str, Any]
Loaded = TypeVar("Loaded", bound=Section)


class Standing(NamedTuple):
    """The cycles that a specimen has borne."""

    cycles: float
    sign: str = ""
    """If the physics allows no further step, why."""
    has_failed: bool = False


@dataclass(frozen=True)
class Life(Physics):
    """Its couplings keep a tally that has the `COLUMNS`. An overload is then no error."""

    columns = COLUMNS
    follows_the_path: ClassVar[bool] = False
    """Whether the life is found from a brittle crack's path, so that `accuracy` can aim at it."""

    def stepping(self, problem: "Problem") -> Stepping:
        return problem.loading.stepping

    @property
    def scales_the_loads(self) -> bool:
        """Whether those of t = 1 are a cycle's largest."""
        return False

    @property
    def sensitivity(self) -> float:
        """If it follows the path: the life's relative error for each unit of the load's."""
        raise NotImplementedError

    def standing(self, tally: Tally) -> Standing:
        raise NotImplementedError

    def next_cycle(self, tally: Tally) -> float:
        """The one in which a specimen fails that cannot take another step."""
        return float(tally[CYCLES] + 1)


def are_steady(problem: "Problem") -> bool:
    """Whether no load has t in it."""
    loads = (value for own in problem.loaded_sections for value in own.loads().values())
    return not any(map(varies_in_time, loads))


def times_t(section: Loaded) -> Loaded:
    """With each of its loads multiplied by t."""
    return replace(section, **{k: f"({v})*t" for k, v in section.loads().items() if v != 0})
