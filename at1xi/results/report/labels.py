"""The words on an axis, with the units that the case names."""

from ..reader import Run
from ..record import kinematics_of


class Labels:
    """Several runs on one axis have units only if they all have the same."""

    def __init__(self, *runs: Run) -> None:
        first, *others = [*map(_units, runs)] or [{}]
        self._units = {k: v for k, v in first.items() if all(own.get(k) == v for own in others)}

    def __call__(self, words: str, kind: str | None = None) -> str:
        """`kind` is the quantity whose unit it has, if `words` is not one itself."""
        unit = self.unit(kind or words)
        return f"{words} ({unit})" if unit else words

    def unit(self, kind: str) -> str:
        return self._units.get(kind, "")


def _units(run: Run) -> dict[str, str]:
    named = run.case.get("units", {})
    length, force = named.get("length"), named.get("force")
    is_plane = kinematics_of(run).has_thickness
    # A plane body with no thickness has its forces for each unit of that.
    is_per_length = is_plane and "thickness" not in run.case["mesh"]
    units = {"force": force} if force and not is_per_length else {}
    if length:
        units |= {"length": length, "displacement": length}
        units["crack length"] = length if is_plane else f"{length}²"
    if length and force:
        each = f"/{length}" * is_per_length
        units |= {"force": force + each, "energy": f"{force} {length}{each}"}
        units |= {"stress": f"{force}/{length}²", "G": f"{force}/{length}"}
        units["K"] = f"{force}/{length}^1.5"
    return units
