"""VTK's unstructured grids, whole (.vtu) or in pieces (.pvtu), read by VTK itself."""

from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkFieldData, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from ...errors import InputError
from ..base import BaseMesh
from . import listing, tags
from .listing import Listing, Shape

# By VTK's number: the linear type, its quadratic kin, and Lagrange's of any order.
_SHAPES = {
    1: listing.POINT,
    **dict.fromkeys((3, 21, 35, 68), listing.LINE),
    **dict.fromkeys((5, 22, 34, 69), listing.TRIANGLE),
    **dict.fromkeys((8, 9, 23, 28, 70), listing.QUADRILATERAL),
    **dict.fromkeys((10, 24, 71), listing.TETRAHEDRON),
    **dict.fromkeys((14, 27, 74), listing.PYRAMID),
    **dict.fromkeys((13, 26, 32, 73), listing.WEDGE),
    **dict.fromkeys((11, 12, 25, 29, 72), listing.HEXAHEDRON),
}
_POLYGON = 7
# A pixel's and a voxel's corners go by rows, and not round the cell.
_ORDERS = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}
_GLOBAL_NUMBERS = ("vtkoriginalpointids", "globalnodeid", "globalpointids", "globalids")


def read(path: Path) -> BaseMesh:
    grid, pieces = _opened(path)
    points = vtk_to_numpy(grid.GetPoints().GetData())
    on_points, on_cells = _arrays(grid.GetPointData()), _arrays(grid.GetCellData())
    vertex = np.arange(len(points)) if pieces == 1 else _joined(points, on_points)
    is_ghost = on_cells.get("vtkGhostType", np.zeros(grid.GetNumberOfCells(), int)) % 2 == 1
    listed = Listing(points)
    if pieces == 1 and is_ghost.any():
        listed.conversions.append("ghost cells kept; for the whole of a mesh in pieces, use .pvtu")
    kept = np.flatnonzero(~is_ghost | (pieces == 1))

    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes = vertex[vtk_to_numpy(grid.GetCells().GetConnectivityArray())]
    kinds = np.array([(grid.GetCellType(n), offsets[n + 1] - offsets[n]) for n in kept])
    elements, dimensions = np.zeros((2, len(kept)), int)
    for kind, count in kinds[np.sort(np.unique(kinds, axis=0, return_index=True)[1])].tolist():
        rows, shape = (kinds == (kind, count)).all(axis=1), _shape(kind, count)
        block = nodes[offsets[kept[rows], None] + np.array(_ORDERS.get(kind, range(count)))]
        elements[rows], dimensions[rows] = listed.add(shape, block), shape.dimension

    # meshio keeps Gmsh's physical names as fields that hold the number, and perhaps the dimension.
    names = {
        (int(tag[0]), dimension): name
        for name, values in _arrays(grid.GetFieldData()).items()
        for dimension in range(4)
        if len(tag := values.ravel()) == 1 or (len(tag) == 2 and tag[1] == dimension)
    }
    arrays = {name: values[kept] for name, values in on_cells.items()}
    tags.name_elements(listed, [tags.Tagged(arrays, elements, dimensions, names)])
    tags.name_nodes(listed, on_points, vertex)
    return listed.mesh()


def _opened(path: Path) -> tuple[vtkUnstructuredGrid, int]:
    """Also the number of its pieces. VTK raises nothing, and only prints its errors."""
    is_parallel = path.suffix.lower() == ".pvtu"
    reader = (vtkXMLPUnstructuredGridReader if is_parallel else vtkXMLUnstructuredGridReader)()
    window, earlier = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        reader.SetFileName(str(path))
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(earlier)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    grid = reader.GetOutput()
    if "ERROR" in window.GetOutput() or not grid.GetNumberOfCells():
        lines = window.GetOutput().partition("ERROR")[2].splitlines()
        cause = lines[1].partition("): ")[2] if len(lines) > 1 else "it has no cells"
        raise InputError(f"it is damaged or not an unstructured grid of VTK's ({cause[:200]})")
    return grid, reader.GetNumberOfPieces()


def _arrays(data: vtkFieldData) -> dict[str, np.ndarray]:
    """Those that hold numbers."""
    found = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {
        array.GetName(): vtk_to_numpy(array)
        for array in found
        if array is not None and array.GetName() and array.GetDataTypeAsString() != "bit"
    }


def _shape(kind: int, count: int) -> Shape:
    if kind == _POLYGON and count in (3, 4):
        return Shape(2, count)
    if kind not in _SHAPES or count < _SHAPES[kind].corners:
        raise InputError(f"cells of VTK's type {kind} are not supported; triangulate them")
    return _SHAPES[kind]


def _joined(points: np.ndarray, arrays: dict[str, np.ndarray]) -> np.ndarray:
    """For each point, the first with its global number. Places alone would weld a slit shut."""
    for name, numbers in arrays.items():
        if name.lower() in _GLOBAL_NUMBERS:
            _, first, same = np.unique(numbers, return_index=True, return_inverse=True)
            if np.abs(points - points[first[same]]).max() <= 1e-6 * np.ptp(points, axis=0).max():
                return np.asarray(first[same])
    raise InputError(
        "it has several pieces, and no global numbers of their points to join them by; merge "
        "them, with Clean to Grid in ParaView"
    )
