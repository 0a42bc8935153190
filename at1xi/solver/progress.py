"""The numbers that, with the mesh and its fields, let a run carry on."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """As of the last accepted step. A new field needs a default, for older checkpoints."""

    number: int = 0
    t: float = 0.0
    t_earlier: float = 0.0
    strain_energy: float = 0.0
    surface_energy: float = 0.0
    peak_strain_energy: float = 0.0
    external_work: float = 0.0
    seconds: float = 0.0
    remeshes: int = 0
    loose_pieces: int = 0
    broken: bool = False
    penalty_energy: float = 0.0
    trail: Sequence[Sequence[float]] = ()
    """The last few steps: each one's dissipated length, its t, and the reactions' magnitudes."""
    peaks: Sequence[float] = ()
    """The largest value so far in each of those columns."""
    increment: float = 0.0
    """How long the load control means the next step to be."""
    first_increment: float = 0.0
    crack_volume: float = 0.0

    @property
    def dissipated_length(self) -> float:
        return self.trail[-1][0] if self.trail else 0.0

    @property
    def total_energy(self) -> float:
        return self.strain_energy + self.surface_energy + self.penalty_energy

    def has_fallen_to(self, fraction: float) -> bool:
        """Whether the largest reaction is down to this part of its peak."""
        peak = max(self.peaks[2:], default=0.0)
        return peak > 0 and bool(self.trail) and max(self.trail[-1][2:]) <= fraction * peak
