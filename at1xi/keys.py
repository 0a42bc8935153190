"""Declaring the keys of a physics of your own: `diffusivity: float = key(positive)`.

A key is checked in the same way whether it comes from Python or from a case file.
"""

from .problem.schema import between, choice, flag, key, load, positive, real, text

__all__ = ["between", "choice", "flag", "key", "load", "positive", "real", "text"]
