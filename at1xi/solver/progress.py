"""The numbers that, with the mesh and its fields, let a run carry on."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from .step import Energies

# A reaction whose peak is below this part of the largest one's says little about the curve.
_LARGE = 0.2


class Trail(NamedTuple):
    """The columns of `Progress.trail`, or of one row like it. `forces` are magnitudes."""

    length: np.ndarray
    t: np.ndarray
    forces: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Any]) -> Self:
        table = np.array(rows)
        return cls(table[..., 0], table[..., 1], table[..., 2:])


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
    strokes: Mapping[str, float] = field(default_factory=dict)
    """Of the physics' drives, by their columns."""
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
    reading: float | None = None
    """Of the gauge, or the count of cycles, that sets the steps. `t` is then the loads' factor."""
    leg: int = 0
    """How often that gauge has turned round."""
    motion: Mapping[str, float] = field(default_factory=dict)
    """With inertia, the march's own account."""
    tally: Mapping[str, Any] = field(default_factory=dict)
    """Where cycles are counted, the account that the physics keeps."""

    @property
    def shown_t(self) -> float:
        """As in the history."""
        return self.t if self.reading is None else self.reading

    def as_stored(self) -> dict[str, Any]:
        """In a checkpoint each stroke stands beside the rest, under its column's name."""
        stored = asdict(self)
        strokes = stored.pop("strokes")
        for name in ("motion", "tally"):
            if not stored[name]:  # An earlier release would take it for a stroke.
                del stored[name]
        return stored | strokes

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        known = {own.name for own in fields(cls)}
        strokes = {name: value for name, value in stored.items() if name not in known}
        return cls(**{name: stored[name] for name in stored.keys() & known}, strokes=strokes)

    @property
    def dissipated_length(self) -> float:
        return self.trail[-1][0] if self.trail else 0.0

    @property
    def energies(self) -> Energies:
        return Energies(self.strain_energy, self.surface_energy, self.penalty_energy)

    @property
    def large_forces(self) -> np.ndarray:
        """Which of the reactions have been large."""
        peaks = Trail.of(self.peaks).forces
        return np.asarray(peaks > _LARGE * peaks.max(initial=0))

    def has_fallen_to(self, fraction: float) -> bool:
        """Whether the test's force is down to this part of its peak."""
        now, peak = self.force_now, self.force_peak
        if self.trail and not self.force:  # An earlier release followed the largest reaction.
            now, peak = (
                Trail.of(row).forces.max(initial=0) for row in (self.trail[-1], self.peaks)
            )
        return bool(peak > 0 and now <= fraction * peak)
