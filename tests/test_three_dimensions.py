"""The one solver on tiny meshes of tetrahedra."""

import math
import shutil

import firedrake as fd
import meshio
import numpy as np
import pytest
from netgen import occ
from support import ROOT, area, base_of, command_line, elastic, fixture_case

import at1xi
from at1xi import Boundary
from at1xi.mesh import geometry
from at1xi.mesh.adapt.coarsen import coarsen
from at1xi.mesh.adapt.refine import refine
from at1xi.mesh.adapted import AdaptedMesh
from at1xi.mesh.base import PLACES
from tests.benchmarks.harness import Case

SOLID = {"kinematics": "3d", "youngs_modulus": 2, "poisson_ratio": 0.25}


def surface(mesh, sides=None):
    sides = geometry.outline(mesh.cells) if sides is None else sides
    return np.linalg.norm(geometry.area_vectors(mesh.points[sides]), axis=1).sum()


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (lambda: at1xi.Box(0.4), ("left", "bottom", "back", "right")),
        (lambda: fd.UnitCubeMesh(2, 2, 2), (1, 3, 5, 2)),
    ],
)
def test_uniaxial_pressure(make, names):
    held = [
        Boundary(name, **{f"displacement_{a}": 0}) for name, a in zip(names, "xyz", strict=False)
    ]
    probes = [at1xi.Probe("corner", (1, 1, 1))]
    step = elastic(make(), [*held, Boundary(names[3], pressure=1)], material=SOLID, probes=probes)
    assert step.probes["corner"] == pytest.approx([-0.5, 0.125, 0.125], rel=1e-4)


def test_bisection_is_conforming_keeps_a_slit_open_and_can_be_undone():
    base = base_of(at1xi.SlitSquare(0.25, extrude=0.5))
    mesh, chance = AdaptedMesh.unrefined(base), np.random.default_rng(0)
    for _ in range(5):
        mesh = refine(mesh, chance.random(len(mesh.cells)) < 0.2)
    coarse = coarsen(mesh, np.full(len(mesh.cells), np.inf), protected=[])
    assert len(coarse.points) < 0.5 * len(mesh.points)
    for own in (mesh, coarse):
        assert (area(own), surface(own)) == pytest.approx((0.5, 2 + 5 * 0.5))
        assert surface(own, own.parts_of(base.find("slit", PLACES, "").members)) == pytest.approx(
            0.5
        )


@pytest.mark.parametrize("suffix", ["inp", "vtu"])
def test_renumbered_hexahedra_split_conformingly(tmp_path, suffix):
    points = np.array(list(np.ndindex(4, 4, 4)), float)
    cells = np.flatnonzero((points < 3).all(axis=1))[:, None] + [0, 16, 20, 4, 1, 17, 21, 5]
    number = np.random.default_rng(1).permutation(64)
    points = points[np.argsort(number)]
    grip = (points[:, 0] == 0) | (points[:, 1] == 0)
    sets = (
        {"point_sets": {"grip": np.flatnonzero(grip)}}
        if suffix == "inp"
        else {"point_data": {"grip": 1 * grip}}
    )
    meshio.write(
        tmp_path / f"a.{suffix}", meshio.Mesh(points, [("hexahedron", number[cells])], **sets)
    )
    base = base_of(tmp_path / f"a.{suffix}")
    assert (area(base), surface(base)) == pytest.approx((27, 54))
    (group,) = base.find_all("grip", PLACES, "")
    assert surface(base, group.members) == pytest.approx(18)


@pytest.mark.parametrize("source", ["netgen", "geo", "extruded"])
def test_refinement_follows_curved_faces(tmp_path, source):
    (tmp_path / "a.geo").write_text('SetFactory("OpenCASCADE"); Cylinder(1) = {0,0,0, 0,0,1, 1};')
    (tmp_path / "b.geo").write_text('SetFactory("OpenCASCADE"); Disk(1) = {0,0,0, 1};')
    given = {
        "netgen": at1xi.NetgenGeometry(occ.OCCGeometry(occ.Cylinder((0, 0, 0), occ.Z, 1, 1)), 0.6),
        "geo": at1xi.MeshFile(tmp_path / "a.geo", 0.6),
        "extruded": at1xi.MeshFile(tmp_path / "b.geo", 0.6, extrude=1),
    }
    coarse = mesh = AdaptedMesh.unrefined(base_of(given[source]))
    for _ in range(6):
        mesh = refine(mesh, np.ones(len(mesh.cells), bool))
    assert abs(area(mesh) - math.pi) < abs(area(coarse) - math.pi) / 4


def test_a_crack_grows_and_resumes_on_two_ranks(tmp_path):
    settings = {"mesh.size": 2, "length.xi": 0.3, "adapt.h_min": 0.2, "loading.crack_step": 0.2}
    case = Case("penny-crack", settings | {"loading.stop_below": 0.97})
    whole = at1xi.run(at1xi.load_case(case.name, case.settings), tmp_path / "whole", progress=False)
    assert (whole.folder / "figures/crack.png").exists()
    assert whole.step().stress.ufl_shape == (3, 3)
    first = case.changed({"loading.end": 0.9 * whole.summary["peak_t"], "output.figures": False})
    at1xi.run(at1xi.load_case(first.name, first.settings), tmp_path / "parts", progress=False)
    result = command_line(*case.arguments(tmp_path / "parts"), "--resume", ranks=2)
    assert result.returncode == 0, result.stderr
    assert at1xi.open_run(tmp_path / "parts").summary["peak_t"] == pytest.approx(
        whole.summary["peak_t"], rel=0.01
    )


def test_only_cells_that_are_sure_to_come_are_refused_for_their_memory(monkeypatch):
    monkeypatch.setattr("at1xi.setup.size._bytes_available", lambda: 1e9)
    uncracked = {"length.xi": 0.002, "adapt.h_min": 0.0005}
    with pytest.warns(at1xi.At1xiWarning, match="right across the body.*GB"):
        at1xi.check(fixture_case("cases/stress-labels", uncracked))
    with pytest.raises(at1xi.InputError, match="cells or more.*GB"):
        at1xi.check(at1xi.load_case("penny-crack", uncracked))


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_format_opens_and_resumes(version, tmp_path):
    """The fixtures must never be regenerated: they stand for what users have stored."""
    folder = shutil.copytree(ROOT / f"tests/fixtures/run-format-{version}", tmp_path / "old")
    old = at1xi.open_run(folder)
    assert old.summary["format_version"] == version
    step = old.step()
    assert step.temperature.dat.data_ro.min() == 0
    # Hooke's law for E = 1 and ν = 0.3, without the thermal strain, which has no shear.
    shear = fd.sym(fd.grad(step.u)) / 1.3 - step.stress
    assert fd.norm(fd.as_vector([shear[0, 1], shear[2, 0], shear[1, 2]])) < 1e-9 * fd.norm(shear)
    new = at1xi.run(at1xi.load_case(folder / "case.toml", {"loading.end": 30}), folder, resume=True)
    assert new.history["gauge_z"][0] == old.history["gauge_z"][0]
    # Cooled through, the free cube has shrunk by its expansion times 10 degrees.
    assert new.history["gauge_z"][-1] == pytest.approx(-0.01, rel=1e-3)
