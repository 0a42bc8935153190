"""Refinement and coarsening of the arrays."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, area, base_of, outline_length

import at1xi
from at1xi import exact
from at1xi.mesh import geometry
from at1xi.mesh.adapt.coarsen import coarsen
from at1xi.mesh.adapt.refine import refine
from at1xi.mesh.adapt.sizing import ACCEPT, Sizing
from at1xi.mesh.adapt.tips import ahead_of_tips
from at1xi.mesh.adapted import AdaptedMesh
from at1xi.mesh.base import EDGES


def refined(source, times):
    mesh = AdaptedMesh.unrefined(base_of(source))
    for _ in range(times):
        mesh = refine(mesh, np.ones(len(mesh.cells), bool))
    return mesh


@settings(max_examples=8)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from([1e-6, 1, 1e3]))
def test_any_refinement_is_conforming_and_can_be_undone(seed, structured, side):
    base = base_of(at1xi.SlitSquare(side / 4, side, structured=structured))
    mesh = replace(AdaptedMesh.unrefined(base), vertex_data={"x": 2 + base.points[:, 0] / side})
    chance = np.random.default_rng(seed)
    for _ in range(3):
        mesh = refine(mesh, chance.random(len(mesh.cells)) < 0.2)
    # A hanging node would lengthen the outline, and a welded slit shorten it.
    assert outline_length(mesh) / side == pytest.approx(5)
    assert area(mesh) / side**2 == pytest.approx(1)
    assert mesh.vertex_data["x"] == pytest.approx(2 + mesh.points[:, 0] / side)
    slit = mesh.parts_of(base.find("slit", [EDGES], "key").members)
    assert geometry.edge_lengths(mesh.points, slit).sum() / side == pytest.approx(1)

    coarse = coarsen(mesh, np.full(len(mesh.cells), np.inf), protected=["x"])
    assert outline_length(coarse) / side == pytest.approx(5)
    assert len(base.points) <= len(coarse.points) <= 1.1 * len(base.points)


@pytest.mark.parametrize("shape", [at1xi.Rectangle, at1xi.Box])
def test_coarsening_keeps_a_cell_fields_integral_and_bounds(shape):
    mesh = refined(shape(0.5), 3)
    values = (
        np.random.default_rng(0).uniform(1, 2, (len(mesh.cells), 2)) + 9 * mesh.centroids[:, :2]
    )
    filled = replace(mesh, cell_data={"state": values})
    coarse = coarsen(filled, np.full(len(mesh.cells), np.inf), protected=[], conserved=["state"])
    kept = coarse.cell_data["state"]
    assert len(coarse.cells) < len(mesh.cells) / 2
    integral = geometry.signed_volumes(mesh.corners) @ values
    assert geometry.signed_volumes(coarse.corners) @ kept == pytest.approx(integral)
    assert values.min() <= kept.min() and kept.max() <= values.max()


def test_one_mesh_can_be_refined_twice():
    mesh = refined(at1xi.Rectangle(0.25), 0)
    first, second = (refine(mesh, mesh.centroids[:, 0] < 0.5) for _ in range(2))
    assert np.array_equal(first.cells, second.cells) and len(first.cells) > len(mesh.cells)


def test_coarsening_never_heals_a_crack():
    mesh = refined(at1xi.Rectangle(1 / 8), 3)
    v = exact.crack_profile(mesh.points @ [0.8, 0.6] - 0.6, 0.05)
    coarse = coarsen(replace(mesh, vertex_data={"v": v}), np.full(len(mesh.cells), 1.0), ["v"])
    assert len(coarse.points) < 0.6 * len(mesh.points)
    cell, _ = geometry.locate(coarse.corners, mesh.points)
    weights = geometry.barycentric(coarse.corners[cell], mesh.points)
    assert np.all(np.sum(weights * coarse.vertex_data["v"][coarse.cells[cell]], 1) <= v + 1e-14)


def test_refinement_follows_a_geo_files_circles():
    mesh = refined(ROOT / "demos/plate.geo", 2)
    hole = mesh.vertices_of(mesh.base.find("hole", [EDGES], "key"))
    radii = np.linalg.norm(mesh.points[hole] - [0.070, 0.054], axis=1)
    assert radii == pytest.approx(0.009, rel=1e-5)
    assert area(mesh) == pytest.approx(0.008 - 2e-5 - np.pi * 0.009**2, rel=1e-4)
    assert geometry.signed_volumes(mesh.corners).min() > 0


def test_young_damage_at_a_notch_gets_one_corridor_leading_away():
    mesh, xi = refined(at1xi.SlitSquare(1 / 16, structured=True), 3), 0.04
    distance = geometry.to_segment(mesh.points, np.array([0.5, 0.5]), np.array([0.5, 0.48]))[0]
    v = np.minimum(distance / xi, 1)
    (corridor,) = ahead_of_tips(mesh, v, np.ones_like(v), np.full_like(v, xi))
    assert corridor.end[0] == pytest.approx(0.5, abs=xi) and corridor.end[1] < 0.5 - 4 * xi


def test_only_a_converged_core_needs_the_finest_cells():
    h, v, slope, xi = np.array([[0.1], [0.0], [1.0], [1.0]])
    sizing = Sizing(h_min=0.001, xi_refine=None, zeta=None)
    assert sizing.needed(ACCEPT, True, h, v, slope, xi, xi, xi) == [0.001]
    assert sizing.needed(ACCEPT, False, h, v, slope, xi, xi, xi) == [1 / 16]
