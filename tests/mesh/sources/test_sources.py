"""Built-in shapes, Netgen objects and Firedrake meshes."""

import math

import firedrake as fd
import numpy as np
import pytest
from netgen import geom2d, occ
from support import area, base_of, elastic, outline_length

import at1xi

GRIPS = [at1xi.Boundary("top_left", displacement=-1), at1xi.Boundary("top_right", displacement=1)]
EVERYWHERE = at1xi.Adapt(h_min=0.05, xi_refine=1)


def test_slit_squares_stiffness_converges_to_the_conformal_map():
    sizes = (1 / 16, 1 / 32, 1 / 64)
    steps = [elastic(at1xi.SlitSquare(h, structured=True), GRIPS) for h in sizes]
    stiffness = np.array([step.energies.strain for step in steps])
    # First order, because of the tip's singularity.
    assert np.diff(-np.log2(stiffness - 0.680634)) == pytest.approx([1, 1], abs=0.05)
    assert 2 * stiffness[2] - stiffness[1] == pytest.approx(0.680634, rel=2e-4)
    graded = elastic(at1xi.SlitSquare(1 / 32), GRIPS, adapt=at1xi.Adapt(h_min=1 / 2048))
    assert graded.reactions["top_right"] == pytest.approx(0.680634, rel=2e-3)


@pytest.mark.parametrize("side", [1e-6, 1, 1e3])
def test_slit_is_open_in_any_units(side):
    base = base_of(at1xi.SlitSquare(side / 10, side, slit_length=0.3 * side))
    assert outline_length(base) / side == pytest.approx(4.6)


def spline_ring():
    ring = geom2d.SplineGeometry()
    ring.AddCircle((0, 0), 1, bc="outer")
    ring.AddCircle((0, 0), 0.5, leftdomain=0, rightdomain=1, bc="inner")
    return ring


def occ_ring():
    outer, inner = (occ.Circle((0, 0), radius).Face() for radius in (1, 0.5))
    outer.edges.name, inner.edges.name = "outer", "inner"
    return occ.OCCGeometry(outer - inner, dim=2)


def saved_ring(path):
    spline_ring().GenerateMesh(maxh=0.3).Save(str(path))
    return path


RINGS = {
    "spline geometry": lambda _: at1xi.NetgenGeometry(spline_ring(), 0.3),
    "bare geometry": lambda _: spline_ring(),
    "occ geometry": lambda _: at1xi.NetgenGeometry(occ_ring(), 0.3),
    "netgen mesh": lambda _: spline_ring().GenerateMesh(maxh=0.3),
    "firedrake mesh": lambda _: fd.Mesh(spline_ring().GenerateMesh(maxh=0.3)),
    "vol": lambda folder: saved_ring(folder / "ring.vol"),
    "vol.gz": lambda folder: saved_ring(folder / "ring.vol.gz"),
}


@pytest.mark.parametrize("kind", RINGS)
def test_refined_ring_conducts_as_a_true_ring(kind, tmp_path):
    held = [at1xi.Boundary("inner", displacement=0), at1xi.Boundary("outer", displacement=1)]
    step = elastic(RINGS[kind](tmp_path), held, adapt=EVERYWHERE)
    assert fd.assemble(1 * fd.ds(step.mesh)) == pytest.approx(3 * math.pi, rel=1e-3)
    assert step.reactions["outer"] == pytest.approx(2 * math.pi / math.log(2), rel=5e-3)


@pytest.mark.parametrize("second_order", [False, True])
def test_netgen_mesh_of_triangles_and_quadrilaterals(second_order):
    mesh = spline_ring().GenerateMesh(maxh=0.13, quad_dominated=True)
    assert {len(element.vertices) for element in mesh.Elements2D()} == {3, 4}
    if second_order:
        mesh.SecondOrder()
    assert area(base_of(mesh)) == pytest.approx(0.75 * math.pi, rel=0.01)


def test_in2d_file(tmp_path):
    (tmp_path / "bar.in2d").write_text(
        "splinecurves2dv2\n1\npoints\n1 0 0\n2 2 0\n3 2 1\n4 0 1\nsegments\n1 0 2 1 2 -bc=1\n"
        "1 0 2 2 3 -bc=2\n1 0 2 3 4 -bc=3\n1 0 2 4 1 -bc=4\nmaterials\n1 steel\n"
    )
    held = [at1xi.Boundary(4, displacement=0), at1xi.Boundary(2, displacement=1)]
    step = elastic(at1xi.MeshFile(tmp_path / "bar.in2d", 0.5), held)
    assert step.reactions["2"] == pytest.approx(0.5)


@pytest.mark.parametrize("quadrilateral", [False, True])
def test_firedrake_mesh_keeps_its_numbers(quadrilateral):
    mesh = fd.RectangleMesh(4, 2, 2, 1, quadrilateral=quadrilateral)
    right = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    right.interpolate(fd.conditional(fd.SpatialCoordinate(mesh)[0] > 1, 1, 0))
    step = elastic(
        fd.RelabeledMesh(mesh, [right], [7]),
        [at1xi.Boundary(1, displacement=0), at1xi.Boundary(2, displacement=1)],
        material={"shear_modulus": 1, "regions": {7: {"shear_modulus": 3}}},
        adapt=EVERYWHERE,
    )
    assert step.reactions["2"] == pytest.approx(1 / (1 + 1 / 3))  # Springs in series.


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fd.UnitCubeMesh(1, 1, 1, hexahedral=True), "tetrahedra"),
        (lambda: fd.PeriodicUnitSquareMesh(3, 3), "periodic"),
        (lambda: 7, "not a mesh"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(at1xi.InputError, match=cause):
        base_of(make())


def test_netgen_mesh_of_two_faces_that_firedrake_has_refined():
    below, above = (occ.WorkPlane().MoveTo(0, y).Rectangle(2, 1).Face() for y in (0, 1))
    below.edges.Min(occ.Y).name, above.edges.Max(occ.Y).name = "bottom", "top"
    mesh = fd.Mesh(occ.OCCGeometry(occ.Glue([below, above]), dim=2).GenerateMesh(maxh=0.3))
    mesh = mesh.refine_marked_elements(fd.Function(fd.FunctionSpace(mesh, "DG", 0)).assign(1))
    held = [at1xi.Boundary("bottom", displacement=0), at1xi.Boundary("top", displacement=1)]
    assert elastic(mesh, held).reactions["top"] == pytest.approx(1)  # μ × width / height
