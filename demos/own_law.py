"""A damage law of your own: choose a bar's strength, whatever xi is.

In AT1 the strength follows from xi. A rational degradation function
has a parameter that frees it. A law is a small class; at1xi differentiates it.
"""

from dataclasses import dataclass

from ufl.core.expr import Expr

import at1xi


@dataclass
class Rational(at1xi.DamageLaw):
    """g = v² / (v² + m (1 − v)), with AT1's dissipation. Damage starts at ψ = 3 Gc / (8 m xi)."""

    m: float

    def dissipation(self, v: Expr) -> Expr:
        return 1 - v

    def degradation(self, v: Expr) -> Expr:
        return v**2 / (v**2 + self.m * (1 - v))


MODULUS, TOUGHNESS, STRENGTH = 1000.0, 0.1, 15.0

for xi in (0.08, 0.04):
    # Set m so that the energy density at the strength, σ² / 2μ, is where damage starts.
    law = Rational(m=3 * TOUGHNESS * MODULUS / (4 * xi * STRENGTH**2))
    problem = at1xi.Problem(
        mesh=at1xi.Rectangle(size=0.025, width=1.0, height=0.5),
        material=at1xi.Material(shear_modulus=MODULUS, toughness=TOUGHNESS, law=law),
        length=at1xi.Length("fixed", xi=xi),
        boundaries=[
            at1xi.Boundary("left", displacement=0, phase_field=1),
            at1xi.Boundary("right", displacement="t", phase_field=1),
        ],
        loading=at1xi.Loading(crack_step=0.01, end=0.03, stop_below=0.7),
        adapt=at1xi.Adapt(h_min=xi / 4),
    )
    run = at1xi.run(problem, f"runs/own_law/xi={xi}", overwrite=True, progress=False)
    peak = run.summary["peak_load"] / 0.5
    at1 = at1xi.exact.at1_strength(TOUGHNESS, MODULUS, xi)
    print(f"xi = {xi}: peak stress {peak:.2f} (asked for {STRENGTH}; AT1 would give {at1:.1f})")

print("Both curves are in", at1xi.report("runs/own_law/xi=0.08", "runs/own_law/xi=0.04"))
