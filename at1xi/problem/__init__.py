"""What the user describes, as typed, checked data. The classes mirror the case file's sections.

Nothing here imports Firedrake, so a mistake is reported at once.
"""

from .boundary import Boundary, Crack, Probe, components_of
from .fixture import Fixture
from .interface import Interface
from .length import Length
from .loading import Loading
from .material import PROPERTIES, Material, Region
from .physics import Drive, Field, Physics
from .problem import LISTS, SECTIONS, Problem
from .settings import Adapt, Measured, Output, Solver
from .units import Units

__all__ = [
    "LISTS", "PROPERTIES", "SECTIONS", "Adapt", "Boundary", "Crack", "Drive", "Field", "Fixture",
    "Interface", "Length", "Loading", "Material", "Measured", "Output", "Physics", "Probe",
    "Problem", "Region", "Solver", "Units", "components_of",
]  # fmt: skip
