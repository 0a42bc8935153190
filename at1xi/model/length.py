"""The regularisation length ξ: its closed forms, and the paper's calibration.

Throughout, k = Gc / c_v.
"""

from . import Expr


def calibrated_weights(h: Expr, k: Expr) -> tuple[Expr, float]:
    return 3 * k / (96 * h**2), 100 * 3 / 96


def intact_length(k: Expr, alpha: Expr, zeta: Expr) -> Expr:
    """ξ∞ = √(k ζ / α)."""
    return (k * zeta / alpha) ** 0.5


def optimal_ratio(
    k: Expr, w: Expr, slope_squared: Expr, alpha: Expr, zeta: Expr
) -> tuple[Expr, Expr]:
    """Numerator and denominator of ξ² = k (w + ζ) / (k |∇v|² + α).

    Their ratio at a point gives the local ξ; the ratio of their integrals, the global one.
    """
    return k * (w + zeta), k * slope_squared + alpha
