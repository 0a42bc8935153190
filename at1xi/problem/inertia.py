"""How a physics gives the body inertia. The solver then takes t for time."""

from collections.abc import Sequence
from typing import NamedTuple

from .expression import Value

# The fields that such a physics must declare, as the march keeps its state in them.
VELOCITY, ACCELERATION, TIME_INTACT = "velocity", "acceleration", "time_intact"
# `time_intact` stops where v falls below this.
BROKEN = 0.25
# The columns that the march adds to the history.
COLUMNS = ("kinetic_energy", "energy_error", "remesh_energy", "time_steps")


class Inertia(NamedTuple):
    method: str | None
    """None stands for whichever of the two is the cheaper at the time."""
    starts_in_equilibrium: bool
    initial_velocity: Sequence[Value | None]
    """For each component."""
