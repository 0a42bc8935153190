"""Other codes' results, to compare with."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .scoring import Check, near

MU, TOUGHNESS, LOAD_RATE = 80.8, 2.7, 0.3


class Tearing(NamedTuple):
    final_t: float
    peak_strain_energy: float
    peak_reaction: float
    final_surface_energy: float


# The tearing benchmark in an independent solver: bilinear elements on a grid graded towards the
# crack line, with the finest width given.
LOCAL = Tearing(0.75, 1.8861, 9.158, 1.4439)  # α = 7900, 1/1024
LOCAL_FINER = Tearing(0.75, 1.8769, 9.125, 1.4332)  # α = 7900, 1/2048
LOCAL_NARROW = Tearing(0.74, 1.9889, 9.721, 1.3952)  # α = 126400, 1/4096
GLOBAL = {
    128: Tearing(0.72, 1.5777, 8.610, 1.6185),  # α = 493.75, 1/128
    256: Tearing(0.75, 1.7059, 8.979, 1.5241),  # α = 1975, 1/256
}
# textbook.py --n 64, which takes 1554 sweeps.
YARDSTICK_64 = Tearing(0.80, 2.1438, 9.631, 1.6992)

# The notched square in PhaseFieldX (Miguel Castillón; commit 8f33745, examples 1711 and 1712),
# as (displacement, force) at the peak.
TENSION_PEAK = (0.00558, 0.691486)
SHEAR_PEAK = (0.0087, 0.494683)
# Its example 1718, a beam with a slanted notch. The forces are those that its energies imply.
BEAM_STIFFNESS, BEAM_PEAK = 1.345, 0.3675

# Kostrov's crack in an independent AT1 solver, with ξ = 0.01 c t₀: its growth by t / t₀.
KOSTROV = {1.5: 0.115, 1.7: 0.180}

# Half of Kalthoff's plate in PhAST (CEMS-Lab; commit fa574575, example B2_kalthoff_winkler), with
# AT2 and ξ = 0.195: t, and the strain and kinetic energies in J/m.
KALTHOFF = (
    (5.096e-6, 608.9, 638.1),
    (10.191e-6, 1313.4, 1277.1),
    (14.863e-6, 2214.5, 1579.5),
    (19.958e-6, 3269.9, 2029.8),
)

# The notched square in PhaseFieldX (Miguel Castillón; commit 8f33745, example 1800), with a history
# field and cells of about ξ / 2: the cycle, and the force at its tensile peak in kN/mm.
FATIGUED_SQUARE = (
    (1, 0.275488),
    (10, 0.275131),
    (20, 0.269672),
    (30, 0.263892),
    (40, 0.257374),
    (50, 0.250354),
    (60, 0.242489),
    (70, 0.234251),
    (80, 0.225295),
    (90, 0.215756),
    (100, 0.205853),
)


def against(
    label: str, summary: Mapping[str, Any], reference: Tearing, within: Tearing | float
) -> list[Check]:
    tolerances = within if isinstance(within, Tearing) else [within] * len(reference)
    return [
        near(f"{label}: {name.replace('_', ' ')}", summary[name], value, tolerance)
        for name, value, tolerance in zip(Tearing._fields, reference, tolerances, strict=True)
    ]


def against_local(label: str, summary: Mapping[str, Any]) -> list[Check]:
    """The bundled `tearing` case. It may break one step early or late."""
    return against(label, summary, LOCAL, Tearing(0.0134, 0.02, 0.015, 0.025))
