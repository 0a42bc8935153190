"""Stored steps as VTK files, for viewers that do not read XDMF."""

from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_TRIANGLE, vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ..support.files import write_whole, writing
from .checkpoint import Checkpoint
from .xdmf import CENTRES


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
    points.SetData(numpy_to_vtk(np.pad(step.arrays["points"], ((0, 0), (0, 1))), deep=True))
    corners = step.arrays["cells"].astype(np.int64).ravel()
    cells.SetData(3, numpy_to_vtkIdTypeArray(corners, deep=True))
    grid.SetPoints(points)
    grid.SetCells(VTK_TRIANGLE, cells)
    for name, centre in CENTRES.items():
        array = numpy_to_vtk(step.arrays[name], deep=True)
        array.SetName(name)
        (grid.GetPointData() if centre == "Node" else grid.GetCellData()).AddArray(array)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString())
