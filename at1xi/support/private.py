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

# Rank 0 must not be alone in importing this. It starts petsc4py again, which adds a collective
# clean-up at exit, and rank 0 would wait there for ever.
import firedrake.netgen  # noqa: F401
from firedrake.assemble import get_assembler
from firedrake.interpolation import get_interpolator
from firedrake.mesh import MeshTopology, make_mesh_from_mesh_topology
from firedrake.mg.utils import get_level
from firedrake.petsc import PETSc, garbage_cleanup
from firedrake.tsfc_interface import compile_form, extract_firedrake_constants
from pyop2 import op2

# From the vertices' coordinates, a key for each to be sorted by.
Place = Callable[[np.ndarray], np.ndarray]


class _Topology(MeshTopology):
    """Firedrake's own spends a third of its time on classifying the points and ordering them.

    Here they keep their order, but for the vertices, which go by `place`; and the halo's come last.
    """

    def __init__(self, plex: PETSc.DMPlex, place: Place, comm: Comm) -> None:
        self._place, kinds = place, fd.DistributedMeshOverlapType
        overlap = (kinds.VERTEX, 1) if comm.size > 1 else (kinds.NONE, 0)
        as_it_is = {"partition": False, "overlap_type": overlap}
        super().__init__(plex, "mesh_topology", False, as_it_is, comm=comm)
        del self._place
        self.__class__ = MeshTopology  # Firedrake accepts no subclass later on.

    def _mark_entity_classes(self) -> None:
        for name in ("pyop2_core", "pyop2_owned", "pyop2_ghost"):
            self.topology_dm.createLabel(name)

    def _renumber_entities(self, reorder: bool) -> PETSc.IS:
        plex, alone = self.topology_dm, self.comm.size == 1
        is_ghost = np.zeros(plex.getChart()[1], bool)
        if not alone:
            is_ghost[plex.getPointSF().getGraph()[1]] = True

        def listed(points: np.ndarray) -> PETSc.IS:
            return PETSc.IS().createGeneral(points.astype(PETSc.IntType), fd.COMM_SELF)

        # A core is worked on before the halo has come, so with several ranks there is none.
        own = "pyop2_core" if alone else "pyop2_owned"
        for name, marks in ((own, ~is_ghost), ("pyop2_ghost", is_ghost)):
            if marks.any():
                plex.getLabel(name).setStratumIS(1, listed(np.flatnonzero(marks)))
        for depth, counts in enumerate(self._entity_classes):
            theirs = is_ghost[slice(*plex.getDepthStratum(depth))]
            owned = len(theirs) - theirs.sum()
            counts[:] = alone * owned, owned, len(theirs)
        order, vertices = np.arange(len(is_ghost)), slice(*plex.getDepthStratum(0))
        points = plex.getCoordinatesLocal().array_r.reshape(-1, plex.getCoordinateDim())
        order[vertices] = order[vertices][np.argsort(self._place(points), kind="stable")]
        return listed(np.concatenate([order[~is_ghost[order]], order[is_ghost[order]]]))


def mesh_as_shared_out(plex: PETSc.DMPlex, place: Place, comm: Comm) -> fd.MeshGeometry:
    """Each rank keeps its cells, and gets those that touch them for its halo."""
    return make_mesh_from_mesh_topology(_Topology(plex, place, comm), "mesh")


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


def cell_adder(
    form: ufl.Form, places: np.ndarray, entries: np.ndarray
) -> Callable[[np.ndarray], None]:
    """A function that adds a form's matrices, or vectors, of the given cells to `entries`.

    `places` has, for each cell and the halo's, the row of `entries` that takes each run of its
    own. Firedrake would visit every cell, and search PETSc's matrix for each entry, which is
    many times as slow.
    """
    mesh = form.arguments()[0].function_space().mesh()
    ((_, kernel),) = compile_form(form, "matrix")
    inputs = [mesh.coordinates] + [form.coefficients()[i] for i, _ in kernel.coefficient_numbers]
    constants = extract_firedrake_constants(form)
    cells, rows = mesh.cell_set, op2.Set(len(entries), comm=mesh.comm)
    # Given its cells, a subset would look for repeats among them, which is slower than assembling.
    chosen = op2.Subset(cells, [])
    chosen._indices = np.zeros(cells.total_size, PETSc.IntType)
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
