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
    force: str = ""
    """The history's column that is the test's force."""
    force_now: float = 0.0
    force_peak: float = 0.0
    work_by_column: Sequence[float] = ()
    """What decides between the columns that could be that force."""
    breakage: str = ""
    """The sign by which the body is `broken`, in words."""
    bears_load: bool = False
    """Whether it does although it is `broken`, as the pieces of a squeezed body may."""

    @property
    def dissipated_length(self) -> float:
        return self.trail[-1][0] if self.trail else 0.0

    @property
    def total_energy(self) -> float:
        return self.strain_energy + self.surface_energy + self.penalty_energy

    def has_fallen_to(self, fraction: float) -> bool:
        """Whether the test's force is down to this part of its peak."""
        now, peak = self.force_now, self.force_peak
        if self.trail and not self.force:  # An earlier release followed the largest reaction.
            now, peak = (max(row[2:], default=0.0) for row in (self.trail[-1], self.peaks))
        return peak > 0 and now <= fraction * peak
