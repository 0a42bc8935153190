"""[length]: how ξ is found, and the paper's calibration."""

from dataclasses import dataclass
from typing import NamedTuple

from ..model.laws import AT1, DamageLaw
from ..model.length import calibrated_weights
from .expression import Value
from .schema import (
    Section,
    choice,
    field_of,
    key,
    positive,
    unsaid,
)


@dataclass(frozen=True)
class Length(Section):
    """How ξ is found. Give `xi` (its value in intact material), `alpha`, or `calibration`.

    With AT1 or AT2 and a material's `strength`, give none of them.
    """

    section = "length"
    mode: str = key(choice("local", "global", "fixed"), unsaid("local"))
    xi: Value | None = key(field_of(positive), None)
    alpha: Value | None = key(field_of(positive), None)
    zeta: float = key(positive, unsaid(9.36))
    calibration: str | None = key(choice("mesh"), None)

    def check_together(self) -> None:
        given = self.given("xi", "alpha", "calibration")
        if self.mode == "fixed" and given not in (["xi"], []):
            self.refuse("xi", "mode 'fixed' takes xi, and neither alpha nor calibration")
        if len(given) > 1:
            self.refuse(
                "alpha", f"give one of alpha, xi and calibration, not {' and '.join(given)}"
            )


class Calibration(NamedTuple):
    alpha: float
    zeta: float


def calibrate(h: float, toughness: float, law: DamageLaw | None = None) -> Calibration:
    """The paper's α = 3 Gc / (96 c_v h²) and ζ = 100 h² c_v α / Gc, which give ξ∞ = 10 h."""
    k = positive(toughness) / (law or AT1()).normalisation
    return Calibration(*calibrated_weights(positive(h), k))
