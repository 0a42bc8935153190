"""From a Problem back to a case file, with every default filled in."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .problem import SECTIONS, Problem
from .schema import Section
from .specimen import SHAPES, MeshFile, SlitSquare

# What stands in a case file for an object that only Python can give.
PYTHON_MARK = "<python> "


def case_table(problem: Problem) -> dict[str, Any]:
    table: dict[str, Any] = {"accuracy": problem.accuracy} if problem.accuracy else {}
    table["mesh"] = _mesh(problem.mesh)
    table |= {name: _plain(getattr(problem, name)) for name in SECTIONS}
    table["boundary"] = _plain(problem.boundaries)
    for physics in problem.all_physics:
        # A built-in one with no keys of its own shows in those that switch it on.
        if fields(physics) or any(physics is own for own in problem.physics):
            table[physics.section] = _plain(physics)
    lists = {"crack": problem.cracks, "probe": problem.probes, "fixture": problem.fixtures}
    lists["interface"] = problem.interfaces
    table |= {name: _plain(entries) for name, entries in lists.items() if entries}
    return table


def case_text(table: Mapping[str, Any]) -> str:
    return tomli_w.dumps(table)


def _mesh(mesh: Any) -> Any:
    for name, shape in SHAPES.items():
        if isinstance(mesh, shape):
            slit = {"slit_length": mesh.depth} if isinstance(mesh, SlitSquare) else {}
            return {"shape": name} | _plain(mesh) | slit
    if isinstance(mesh, MeshFile):
        return _plain(mesh)
    return {"file": PYTHON_MARK + type(mesh).__name__} | lasting_keys(mesh)


def lasting_keys(mesh: object) -> dict[str, Any]:
    """Those of [mesh] that say something which the base mesh itself does not hold."""
    given = {name: getattr(mesh, name, None) for name in ("thickness", "precracked")}
    return {name: value for name, value in given.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        given = value.given(*(field.name for field in fields(value)))
        return {name: _plain(getattr(value, name)) for name in given}
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Path):
        return str(value)
    for kind in (bool, int, float, str):
        if isinstance(value, kind):
            return kind(value)
    # Not the repr: it may hold an address, which would differ when the run is resumed.
    return PYTHON_MARK + getattr(value, "__name__", type(value).__name__)
