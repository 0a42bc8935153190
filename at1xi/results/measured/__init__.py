"""A user's measured curve or envelope, as testing machines and spreadsheets save it."""

from .curve import Curve, describe, mismatch, peak, probe_named, read

__all__ = ["Curve", "describe", "mismatch", "peak", "probe_named", "read"]
