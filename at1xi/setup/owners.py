"""Which table of [material] holds in which cells, and its values there."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import CELLS
from ..problem import Material, Problem, Region
from ..problem.expression import Value, coordinates, evaluate

POSITIVE, ANY = (0.0, np.inf), (-np.inf, np.inf)


def owners(
    problem: Problem, mesh: AdaptedMesh, *names: str
) -> Iterator[tuple[str, Material | Region, np.ndarray]]:
    """The material, and each region that gives any of the keys: their prefix, and their cells."""
    found: list[tuple[str, Material | Region]] = [("material.", problem.material)]
    owner = np.zeros(len(mesh.base.cells), int)
    for label, region in (problem.material.regions or {}).items():
        cells = mesh.base.find(label, (CELLS,), "material.regions").members
        if region.given(*names):
            owner[cells] = len(found)
            found.append((f"material.regions.{label}.", region))
    for number, (prefix, table) in enumerate(found):
        yield prefix, table, owner[mesh.base_cell] == number


def in_range(value: Value, points: np.ndarray, key: str, span: tuple[float, float]) -> np.ndarray:
    values = evaluate(value, points, None, key)
    outside = (values <= span[0]) | (values >= span[1])
    if outside.any():
        at = int(outside.argmax())
        upper = f" and below {span[1]:g}" if np.isfinite(span[1]) else ""
        raise InputError(
            f"{key} is {values[at]:g} at {coordinates(points[at])}; "
            f"it must be above {span[0]:g}{upper} everywhere"
        )
    return values
