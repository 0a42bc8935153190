"""What the march must remember beside the fields. A checkpoint stores it."""

from dataclasses import dataclass


@dataclass
class Account:
    """Each energy is in all, since t = 0."""

    initial: float = 0.0
    initial_cracks: float = 0.0
    """Their part of the initial energy, which does nothing."""
    energy: float = 0.0
    """Kinetic, strain, surface and penalty, at the last time step."""
    kinetic: float = 0.0
    work: float = 0.0
    from_physics: float = 0.0
    """What the other physics have put in by changing their fields."""
    from_remeshing: float = 0.0
    scale: float = 0.0
    """The most energy that has been at play."""
    time_steps: int = 0
    halvings: int = 0
    """Of the explicit step, for a material that has proved stiffer than its bound."""
    implicit_step: float = 0.0
    """The one to try next."""

    @property
    def error(self) -> float:
        """The energy that has come from nowhere. What remeshing has made is part of it."""
        return self.energy - self.initial - self.work - self.from_physics

    def note(self, energy: float, kinetic: float) -> None:
        self.energy, self.kinetic = energy, kinetic
        put_in = abs(self.work), abs(self.from_physics)
        self.scale = max(self.scale, energy - self.initial_cracks, *put_in)
