"""material.yield_stress: von Mises plasticity at small strain, with isotropic hardening."""

from .keys import Plasticity

__all__ = ["Plasticity"]
