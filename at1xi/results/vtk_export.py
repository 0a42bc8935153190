"""Stored steps as VTK files, for viewers that do not read XDMF."""

from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_TETRA, VTK_TRIANGLE, vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ..support.files import write_whole, writing
from .checkpoint import Checkpoint


def write(path: Path, steps: Iterable[Checkpoint]) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".vtu":
        return write_whole(path, _as_vtu(next(iter(steps))))
    lines = ['<VTKFile type="Collection" version="0.1">', "<Collection>"]
    for step in steps:
        row = step.rows[-1]
        name = f"{path.stem}_{row['step']:04d}.vtu"
        write_whole(path.with_name(name), _as_vtu(step))
        lines.append(f'<DataSet timestep="{step.time!r}" file={quoteattr(name)}/>')
    write_whole(path, "\n".join([*lines, "</Collection>", "</VTKFile>", ""]))


def _as_vtu(step: Checkpoint) -> str:
    grid, points, cells = vtkUnstructuredGrid(), vtkPoints(), vtkCellArray()
    points.SetData(
        numpy_to_vtk(np.pad(step.arrays["points"], ((0, 0), (0, 3 - step.dimension))), deep=True)
    )
    corners = step.arrays["cells"].astype(np.int64).ravel()
    cells.SetData(step.dimension + 1, numpy_to_vtkIdTypeArray(corners, deep=True))
    grid.SetPoints(points)
    grid.SetCells(VTK_TRIANGLE if step.dimension == 2 else VTK_TETRA, cells)
    for name in step.fields:
        values = step.arrays[name]
        if name == "stress" and step.dimension == 3:
            # VTK orders a symmetric tensor xx, yy, zz, xy, yz, xz.
            values = step.field(name)[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
        array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
        array.SetName(name)
        (grid.GetCellData() if step.is_in_cells(name) else grid.GetPointData()).AddArray(array)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString())
