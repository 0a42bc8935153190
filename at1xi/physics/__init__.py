"""The built-in kinds of physics, one module each, and their registry. The core imports none.

Like `problem`, they do not import Firedrake: a `Body` hands them what they need of it.
"""

from .crack_pressure import CrackPressure
from .dynamics import Dynamics
from .fatigue import Fatigue
from .heat import Heat
from .plasticity import Plasticity

BUILT_IN = (CrackPressure, Heat, Dynamics, Fatigue, Plasticity)
