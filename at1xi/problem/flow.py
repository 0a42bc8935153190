"""How a physics makes the body flow: for good, and at constant volume."""

from dataclasses import dataclass

from .physics import Physics

# The mixed element keeps its state in this field at the vertices, where the kinematics locks.
PRESSURE = "mixed_pressure"
# The fields in cells, and the history's columns, that the report looks for.
STRAIN, EQUIVALENT_STRAIN = "plastic_strain", "equivalent_plastic_strain"
WORK, J, GROWTH = "plastic_energy", "j_integral", "crack_growth"


@dataclass(frozen=True)
class Flow(Physics):
    """Its couplings are `Flowing`. The stress then depends on the way that the loads have come."""
