"""Compare with exact answers and independent codes. Fails if a value is out of tolerance."""

import argparse
import sys
from pathlib import Path

from .scoring import Findings, chosen_parts
from .verification import (
    contact,
    coupled,
    dynamics,
    energy,
    error_bars,
    fatigue,
    grain,
    griffith,
    joints,
    laboratory,
    manufactured,
    materials,
    onset,
    paris,
    plane,
    plasticity,
    sneddon,
    solid,
    standard,
    studies,
    surfing,
    surfing_solid,
    unseen,
)


def main() -> int:
    parts = {
        "manufactured": manufactured.verify,
        "surfing": surfing.verify,
        "unloading": energy.verify,
        "griffith": griffith.verify,
        "plane": plane.verify,
        "plate": plane.verify_plate,
        "onset": onset.verify,
        "laboratory": laboratory.verify,
        "error-bars": error_bars.verify,
        "unseen": unseen.verify,
        "contact": contact.verify,
        "uncracked": contact.verify_uncracked,
        "standard": standard.verify,
        "one-percent": standard.verify_fine,
        "fresh": standard.verify_fresh,
        "materials": materials.verify,
        "surfing-3d": surfing_solid.verify,
        "solid": solid.verify,
        "slab": solid.verify_slab,
        "penny": solid.verify_error_bar,
        "solid-resuming": solid.verify_resuming,
        "coupled": coupled.verify,
        "sneddon": sneddon.verify,
        "shock": coupled.verify_shock,
        "waves": dynamics.verify_waves,
        "kostrov": dynamics.verify_kostrov,
        "impact": dynamics.verify_impact,
        "strip": dynamics.verify_strip,
        "slow": dynamics.verify_slow,
        "fatigue-bar": fatigue.verify_bar,
        "fatigue-square": fatigue.verify_square,
        "jumps": fatigue.verify_jumps,
        "lives": fatigue.verify_lives,
        "paris": paris.verify,
        "paris-hole": paris.verify_hole,
        "sih": grain.verify_sih,
        "grain": grain.verify_surfing,
        "off-axis": grain.verify_off_axis,
        "kink": grain.verify_kink,
        "joint": joints.verify_surfing,
        "glue": joints.verify_glue,
        "deflection": joints.verify_deflection,
        "grain-lives": paris.verify_grain,
        "plastic-bars": plasticity.verify_bars,
        "limit-loads": plasticity.verify_limits,
        "ductile": plasticity.verify_ductile,
        "incompressible": plasticity.verify_incompressible,
        "sweep": studies.verify_sweep,
        "fit": studies.verify_fit,
        "gregoire": studies.verify_gregoire,
        "pages": studies.verify_pages,
    }
    _, chosen = chosen_parts(argparse.ArgumentParser(description=__doc__), parts)
    findings = Findings(Path("runs/verify"))
    for part in chosen:
        part(findings)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
