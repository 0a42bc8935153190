"""The regularisation length ξ: its closed forms, and the paper's calibration.

Throughout, k = Gc / c_v.
"""

from typing import Any, NamedTuple

from ..schema import positive
from .laws import AT1, DamageLaw


class Calibration(NamedTuple):
    alpha: float
    zeta: float


def calibrate(h: float, toughness: float, law: DamageLaw | None = None) -> Calibration:
    """The paper's α = 3 Gc / (96 c_v h²) and ζ = 100 h² c_v α / Gc, which give ξ∞ = 10 h."""
    k = positive(toughness) / (law or AT1()).normalisation
    return Calibration(*calibrated_weights(positive(h), k))


def calibrated_weights(h: Any, k: Any) -> tuple[Any, float]:
    return 3 * k / (96 * h**2), 100 * 3 / 96


def intact_length(k: Any, alpha: Any, zeta: Any) -> Any:
    """ξ∞ = √(k ζ / α)."""
    return (k * zeta / alpha) ** 0.5


def optimal_ratio(k: Any, w: Any, slope_squared: Any, alpha: Any, zeta: Any) -> tuple[Any, Any]:
    """Numerator and denominator of ξ² = k (w + ζ) / (k |∇v|² + α).

    Their ratio at a point gives the local ξ; the ratio of their integrals, the global one.
    """
    return k * (w + zeta), k * slope_squared + alpha
