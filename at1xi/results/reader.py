"""Opening a run folder for post-processing."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, suggest
from ..mesh import geometry
from ..mesh.spread.partition import shared_out
from ..problem.read import read_table
from ..solver.step import COUNTS, FIELDS, MEASURES, Energies, Step, columns
from ..support.parallel import Comm, from_root, on_root, world
from . import checkpoint, history
from .checkpoint import Kind

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def open_run(folder: str | os.PathLike[str]) -> "Run":
    """A finished, stopped or still running run."""
    return Run(folder)


class Run:
    """A run folder.

    `history` maps each column of history.csv to an array; `summary` and `case` are summary.json
    and case.toml as dictionaries; `steps` are the numbers of the steps whose fields are stored.
    Where a method takes a step, a negative one counts from the end of those.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        try:
            self.summary: dict[str, Any] = json.loads((self.folder / "summary.json").read_bytes())
            self.case: dict[str, Any] = read_table(self.folder / "case.toml")
        except (OSError, ValueError) as error:
            raise InputError(
                f"{folder} is not a run folder ({error}); name one that `at1xi run` wrote"
            ) from None
        self.history = history.as_arrays(history.read_rows(self.folder / "history.csv"))
        self.steps = checkpoint.stored_steps(self.folder)

    def _read(self, step: int, comm: "Comm | None" = None) -> checkpoint.Checkpoint:
        if -len(self.steps) <= step < 0:
            step = self.steps[step]
        if step not in self.steps:
            stored = f"{self.steps[0]} to {self.steps[-1]}" if self.steps else "none"
            raise InputError(f"{self.folder} has no fields of step {step}; see .steps ({stored})")
        return checkpoint.read(self.folder, step, comm=comm)

    def arrays(self, step: int = -1) -> dict[str, np.ndarray]:
        """The mesh (points, cells) and the fields as NumPy arrays, without Firedrake."""
        return _arrays(self._read(step))

    def step(self, step: int = -1, comm: "Comm | None" = None) -> Step:
        """The step as the solver gave it, with Firedrake functions. All ranks must call this."""
        import firedrake as fd

        from ..mesh.layout import Layout
        from ..support import private

        comm = comm or world()
        # Of a run that is still going, the ranks may have seen different steps.
        stored = from_root(comm, lambda: self)._read(step, comm)
        row, components, kinds = stored.rows[-1], stored.components, _kinds(stored)
        vertices, cells = stored.blocks(comm)
        part = shared_out(vertices, cells.arrays["cells"], cells.arrays, "points")
        arrays = {**part.at_vertices, **part.in_cells}
        private.free_garbage(comm)  # Or the meshes of steps read earlier would pile up.
        layout = Layout(comm, arrays["points"], part.cells, part.numbers)

        def function(name: str) -> fd.Function:
            space = layout.space("DG" if kinds[name].in_cells else "CG", kinds[name].shape)
            return layout.fill(fd.Function(space, name=name), arrays[name])

        def vectors(prefix: str, names: Sequence[str] | None = None) -> dict[str, Any]:
            if names is None:
                firsts = [name for name in row if name.startswith(prefix)][::components]
                names = [name[len(prefix) : -2 if components > 1 else None] for name in firsts]
            found = {n: np.array([row[c] for c in columns(prefix + n, components)]) for n in names}
            return {name: v if components > 1 else float(v[0]) for name, v in found.items()}

        probes = [probe["name"] for probe in self.case.get("probe", ())]
        return Step(
            number=row["step"],
            energies=Energies(*(row[f"{name}_energy"] for name in Energies._fields)),
            reactions=vectors("reaction_"),
            displacements=vectors("displacement_"),
            probes=vectors("", probes),
            broken=stored.progress["broken"],
            fields={name: function(name) for name in kinds if name not in FIELDS},
            columns={name: row[name] for name in history.own_columns(row, probes, components)},
            **{name: function(name) for name in FIELDS},
            **{name: row[name] for name in ("t", "seconds", *MEASURES, *COUNTS)},
        )

    def sample(
        self, field: str, start: "ArrayLike", end: "ArrayLike", points: int = 200, step: int = -1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spaced points on a line, and the field there; NaN off the mesh."""
        stored = self._read(step)
        arrays = _arrays(stored)
        if field not in stored.fields:
            raise InputError(f"there is no field {field!r}. {suggest(field, stored.fields)}")
        line = np.linspace(np.asarray(start, float), np.asarray(end, float), points)
        corners = arrays["points"][arrays["cells"]]
        cell, inside = geometry.locate(corners, line)
        if stored.is_in_cells(field):
            values = arrays[field][cell]
        else:
            weights = geometry.barycentric(corners[cell], line)
            values = np.einsum("pk,pk...->p...", weights, arrays[field][arrays["cells"][cell]])
        values[~inside] = np.nan
        return line, values

    def crack_paths(self, step: int = -1) -> list[np.ndarray]:
        """The rows of x and y along the middle of each crack or branch, the longest first."""
        from ..mesh.centre_lines import centre_lines

        arrays = self.arrays(step)
        if arrays["points"].shape[1] == 3:
            raise InputError(f"{self.folder} is a solid, whose cracks are surfaces and not paths")
        return centre_lines(*(arrays[name] for name in ("points", "cells", "v", "xi")))

    def export_vtk(self, path: str | os.PathLike[str], steps: Sequence[int] | None = None) -> Path:
        """Write one step to a .vtu file (the last by default), or a series to a .pvd (all)."""
        from . import vtk_export

        target = Path(path)
        if target.suffix not in (".vtu", ".pvd") or (
            target.suffix == ".vtu" and steps and steps[1:]
        ):
            raise InputError(f"{path}: name a .vtu file for one step, or a .pvd file for several")
        chosen = steps or (self.steps if target.suffix == ".pvd" else [-1])
        on_root(world(), lambda: vtk_export.write(target, map(self._read, chosen)))
        return target


def _arrays(stored: checkpoint.Checkpoint) -> dict[str, np.ndarray]:
    mesh = {name: stored.arrays[name] for name in ("points", "cells")}
    return mesh | {name: stored.field(name) for name in stored.fields}


def _kinds(stored: checkpoint.Checkpoint) -> dict[str, Kind]:
    return {n: Kind(stored.is_in_cells(n), stored.field(n).shape[1:]) for n in stored.fields}
