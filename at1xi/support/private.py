"""Every call into a part of Firedrake or PyOP2 that is not public, each with its reason.

A new release of Firedrake is tried here first.
"""

import ctypes
from collections.abc import Callable

import numpy as np
import ufl

from .parallel import Comm, total
from .versions import refuse_untested_firedrake

refuse_untested_firedrake()

# ruff: noqa: E402
import firedrake as fd

# Refinement would import this on rank 0 alone. It starts petsc4py again, which adds a collective
# clean-up at exit, and rank 0 would wait there for ever.
import firedrake.netgen  # noqa: F401
from firedrake.assemble import get_assembler
from firedrake.interpolation import get_interpolator
from firedrake.mesh import MeshTopology, make_mesh_from_mesh_topology, plex_from_cell_list
from firedrake.mg.utils import get_level
from firedrake.petsc import PETSc, garbage_cleanup
from firedrake.tsfc_interface import compile_form, extract_firedrake_constants
from pyop2 import op2


def plex_from_cells(
    dimension: int, cells: np.ndarray | None, points: np.ndarray | None, comm: Comm
) -> PETSc.DMPlex:
    """No public call makes a mesh from arrays. Ranks other than 0 give None."""
    return plex_from_cell_list(dimension, cells, points, comm)


def mesh_as_numbered(plex: PETSc.DMPlex, comm: Comm) -> fd.MeshGeometry:
    """On one rank. `fd.Mesh` would spend a quarter of its time numbering the points afresh, and
    another counting those that are not the halo's, which is all of them."""
    order = PETSc.IS().createGeneral(np.arange(plex.getChart()[1], dtype=PETSc.IntType), plex.comm)
    for name in ("pyop2_core", "pyop2_owned", "pyop2_ghost"):
        plex.createLabel(name)  # Firedrake takes them as they are, and so finds none to count.
    overlap = (fd.DistributedMeshOverlapType.NONE, 0)
    topology = MeshTopology(
        plex,
        name="mesh_topology",
        reorder=False,
        distribution_parameters={"partition": False, "overlap_type": overlap},
        perm_is=order,
        comm=comm,
    )
    plex.getLabel("pyop2_core").setStratumIS(1, order.duplicate())
    for depth, counts in enumerate(topology._entity_classes):
        counts[:] = np.ptp(plex.getDepthStratum(depth))
    del topology.cell_set  # It has been made for no cells, and is made again when asked for.
    return make_mesh_from_mesh_topology(topology, "mesh")


def plex_from_slices(cells: np.ndarray, points: np.ndarray, comm: Comm) -> PETSc.DMPlex:
    """From each rank's cells, in global numbers, and its run of the vertices.

    petsc4py does not wrap the PETSc function that does this.
    """
    library, plex = ctypes.CDLL(PETSc.__file__), PETSc.DMPlex().create(comm)
    integer = np.ctypeslib.as_ctypes_type(PETSc.IntType)
    cells, points = np.ascontiguousarray(cells, PETSc.IntType), np.ascontiguousarray(points, float)
    plex.setDimension(points.shape[1])
    dm, forest = ctypes.c_void_p(plex.handle), ctypes.c_void_p()
    sizes = map(integer, (len(cells), len(points), total(comm, len(points)), cells.shape[1]))
    status = library.DMPlexBuildFromCellListParallel(
        dm, *sizes, cells.ctypes, ctypes.byref(forest), None
    )
    if not status:
        plex.interpolate()
        dm = ctypes.c_void_p(plex.handle)
        status = library.DMPlexBuildCoordinatesFromCellListParallel(
            dm, integer(points.shape[1]), forest, points.ctypes
        )
    if status or (status := library.PetscSFDestroy(ctypes.byref(forest))):
        raise PETSc.Error(status)
    if comm.size > 1 and plex.getPointSF().getGraph()[0] < 0:
        # PETSc leaves it unset if the ranks share no point, and Firedrake then fails.
        none = np.zeros(0, PETSc.IntType)
        plex.getPointSF().setGraph(plex.getChart()[1], none, none)
    return plex


def free_garbage(comm: Comm) -> None:
    """Firedrake's objects refer to each other in cycles, and PETSc's are freed collectively."""
    garbage_cleanup(comm)


def assembler(form: ufl.Form, **options: str) -> Callable[..., float | fd.Cofunction]:
    """`fd.assemble` analyses its form at each call, which costs more than a small assembly."""
    return get_assembler(form, **options).assemble


def interpolator(expression: ufl.core.expr.Expr, target: fd.Function) -> Callable[[], object]:
    """The public call builds its loop anew each time, which costs more than running it."""
    symbolic = fd.interpolate(expression, target.function_space())
    return get_interpolator(symbolic)._get_callable(tensor=target)


def matrix_adder(
    form: ufl.Form, places: np.ndarray, entries: np.ndarray
) -> Callable[[np.ndarray], None]:
    """A function that adds a bilinear form's matrices of the given cells to `entries`.

    `places` has, for each cell, the row of `entries` that takes each run of its matrix. Firedrake
    would visit every cell, and search PETSc's matrix for each entry, which is many times as slow.
    """
    mesh = form.arguments()[0].function_space().mesh()
    ((_, kernel),) = compile_form(form, "matrix")
    inputs = [mesh.coordinates] + [form.coefficients()[i] for i, _ in kernel.coefficient_numbers]
    constants = extract_firedrake_constants(form)
    cells, rows = mesh.cell_set, op2.Set(len(entries), comm=mesh.comm)
    # Given its cells, a subset would look for repeats among them, which is slower than assembling.
    chosen = op2.Subset(cells, [])
    chosen._indices = np.zeros(cells.total_size, PETSc.IntType)
    if cells.total_size > len(places):
        places = np.pad(places, ((0, cells.total_size - len(places)), (0, 0)))
    loop = op2.LegacyParloop(
        kernel.kernel,
        chosen,
        op2.Dat(rows ** entries.shape[1], entries)(
            op2.INC, op2.Map(cells, rows, places.shape[1], places)
        ),
        *(function.dat(op2.READ, function.cell_node_map()) for function in inputs),
        *(constants[i].dat(op2.READ) for i in kernel.constant_numbers),
    )

    def add(cells: np.ndarray) -> None:
        for function in inputs:
            function.dat.global_to_local_begin(op2.READ)
            function.dat.global_to_local_end(op2.READ)
        chosen.indices[: len(cells)] = cells
        loop.global_kernel(loop.comm, 0, len(cells), *loop.arglist)

    return add


def global_numbers(space: fd.FunctionSpace) -> np.ndarray:
    """PETSc's row for each local node and component, which only PyOP2's set knows."""
    return np.asarray(space.dof_dset.lgmap.indices).reshape(-1, space.block_size)


def unrefined(mesh: fd.MeshGeometry) -> fd.MeshGeometry:
    """The mesh that Firedrake refined this one from, if any: only that has Netgen's geometry."""
    while (parent := getattr(mesh, "_adaptive_parent", None)) is not None:
        mesh = parent
    hierarchy = get_level(mesh)[0]
    return hierarchy[0] if hierarchy else mesh
