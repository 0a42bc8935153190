"""The numbers that, with the mesh and its fields, let a run carry on."""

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
