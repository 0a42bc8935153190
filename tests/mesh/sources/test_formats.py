"""Random meshes with named groups survive every format."""

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import area, base_of, elastic, outline_length
from writers import NAMES, WRITERS, Sample

import at1xi
from at1xi.mesh import geometry
from at1xi.mesh.adapt.refine import refine
from at1xi.mesh.adapted import AdaptedMesh
from at1xi.mesh.base import CELLS, PLACES


def slit_plate(seed, columns, quads, scale):
    """A plate of 1 × 1 cells, 4 high, with a slit of length 2, shaken and renumbered."""
    chance = np.random.default_rng(seed)
    x, y = np.divmod(np.arange((columns + 1) * 5), 5)
    points = np.column_stack([x, y]).astype(float)
    inner = (x % columns > 0) & (y % 2 == 1)
    points[inner] += chance.uniform(-0.2, 0.2, (inner.sum(), 2))
    cells = np.flatnonzero((x < columns) & (y < 4))[:, None] + [0, 5, 6, 1]
    region = np.where(y[cells[:, 0]] < 2, 1, 2)
    for vertex in (2, 7):
        cells[(cells == vertex) & (region[:, None] == 2)] = len(points)
        points = np.vstack([points, points[vertex]])
    if not quads:
        cells, region = cells[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3), np.repeat(region, 2)
    along = 5 * np.arange(columns)[:, None] + [0, 5]
    number, order = chance.permutation(len(points)), chance.permutation(len(cells))
    points = scale * (points + chance.uniform(-9, 9, 2))[np.argsort(number)]
    lines = number[np.vstack([along, along + 4])]
    return Sample(points, number[cells][order], region[order], lines, np.repeat([3, 4], columns))


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4)
@given(st.integers(0, 999), st.integers(3, 7), st.booleans(), st.sampled_from([1e-3, 1.0, 1e3]))
def test_area_outline_and_groups_come_back(tmp_path, name, seed, columns, quads, scale):
    write, has_names = WRITERS[name]
    sample = slit_plate(seed, columns, quads, scale)
    write(sample, tmp_path / name)
    base = base_of(tmp_path / name)
    assert area(base) / scale**2 == pytest.approx(4 * columns)
    assert outline_length(base) / scale == pytest.approx(2 * columns + 8 + 4)
    bottom = sample.points[:, 1].min()
    for tag, height in {1: 1, 2: 3}.items():
        cells = base.find(NAMES[tag] if has_names else tag, [CELLS], "key").members
        assert area(base, cells) / scale**2 == pytest.approx(2 * columns)
        assert np.abs((base.points[base.cells[cells], 1] - bottom) / scale - height).max() < 1.001
    for tag, height in {3: 0, 4: 4}.items():
        (group,) = base.find_all(NAMES[tag] if has_names else tag, PLACES, "key")
        assert geometry.edge_lengths(base.points, group.members).sum() / scale == pytest.approx(
            columns
        )
        assert (base.points[group.members, 1] - bottom) / scale == pytest.approx(height, abs=1e-6)


@pytest.mark.parametrize("name", [n for n in WRITERS if n not in ("job.inp", "fenicsx.xdmf")])
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    WRITERS[name][0](slit_plate(0, 5, False, 1), tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(at1xi.InputError, match=name):
        base_of(tmp_path / name)


def test_a_facet_file_of_any_name(tmp_path):
    WRITERS["fenics.xdmf"][0](slit_plate(0, 5, False, 1), tmp_path / "a.xdmf")
    facets = (tmp_path / "a_facets.xdmf").rename(tmp_path / "mf.xdmf")
    held = [at1xi.Boundary(3, displacement=0), at1xi.Boundary(4, displacement=1)]
    step = elastic(at1xi.MeshFile(tmp_path / "a.xdmf", facets=facets), held)
    # Between the whole plate's stiffness, and that of the ligament's strip alone.
    assert 3 / 4 < step.reactions["4"] < 5 / 4


def write_vtu(path, points, blocks, **data):
    meshio.vtu.write(path, meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), blocks, **data))
    return path


def test_a_hanging_node_is_refused(tmp_path):
    points = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [2, 1], [3, 0], [3, 1], [3, 2]], float)
    quads = [("quad", [[0, 1, 2, 3], [1, 5, 6, 4], [4, 6, 7, 2]])]
    with pytest.raises(at1xi.InputError, match=r"hanging node near \(2, 1\)"):
        base_of(write_vtu(tmp_path / "a.vtu", points, quads))


def test_pieces_on_top_of_each_other_are_refused(tmp_path):
    points = np.array([[0, 0], [9, 0], [0, 9], [1, 1], [2, 1], [1, 2]], float)
    with pytest.raises(at1xi.InputError, match="pieces overlap"):
        base_of(write_vtu(tmp_path / "a.vtu", points, [("triangle", [[0, 1, 2], [3, 4, 5]])]))


def test_refinement_follows_midnodes_unless_they_bulge_too_far(tmp_path):
    def triangle(bulge):
        points = np.array([[0, 0], [1, 0], [0, 1], [0.5, bulge], [0.5, 0.5], [0, 0.5]], float)
        return write_vtu(tmp_path / "a.vtu", points, [("triangle6", [range(6)])])

    mesh = AdaptedMesh.unrefined(base_of(triangle(-0.15)))
    for _ in range(4):
        mesh = refine(mesh, np.ones(len(mesh.cells), bool))
    assert area(mesh) == pytest.approx(0.5 + 2 / 3 * 0.15, rel=1e-3)  # Archimedes' parabola.
    held = [at1xi.Boundary(point=(0, 0), displacement=0)]
    with pytest.raises(at1xi.InputError, match="too coarse"):
        elastic(triangle(0.4), held, adapt=at1xi.Adapt(h_min=0.1))


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(
    "within",
    [
        lambda x, y: (x == 5) | (y == 0),
        lambda x, y: (x == 0) | (y == 0),
        lambda x, y: (x == 3) & (y >= 1) & (y <= 3),
        lambda x, y: ((x == 4) & (y >= 1)) | ((y == 1) & (x >= 3) & (x <= 4)),
        lambda x, y: (x >= 4) | ((y == 1) & (x >= 1) & (x <= 2)) | ((x == 1) & (y == 4)),
    ],
    ids=["corner", "other corner", "inner line", "bent line", "area, line and point"],
)
def test_a_node_set_keeps_its_new_nodes_and_gains_no_others(tmp_path, within, quads):
    points = np.column_stack(np.divmod(np.arange(30), 5)).astype(float)
    cells = np.flatnonzero((points < [5, 4]).all(axis=1))[:, None] + [0, 5, 6, 1]
    block = (
        ("quad", cells) if quads else ("triangle", cells[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3))
    )
    flags = {"grip": within(*points.T).astype(int)}
    base = base_of(write_vtu(tmp_path / "a.vtu", points, [block], point_data=flags))
    mesh = refine(AdaptedMesh.unrefined(base), np.ones(len(base.cells), bool))
    found = np.concatenate([mesh.vertices_of(g) for g in base.find_all("grip", PLACES, "key")])
    assert set(found) == set(np.flatnonzero(within(*mesh.points.T)))
