"""The folder of a sweep or a fit."""

import os
from pathlib import Path

from ..errors import InputError


def claim(path: Path, mark: str) -> None:
    """Refuse one that cannot be written, or whose page is another's. `mark` is a file of ours."""
    nearest = next(own for own in (path, *path.absolute().parents) if os.path.exists(own))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"cannot write to {path}: {nearest} is not a writable folder; choose another"
        )
    if (path / "report.html").exists() and not (path / mark).exists():
        raise InputError(f"{path} has a report.html, but no {mark}; choose another folder")
