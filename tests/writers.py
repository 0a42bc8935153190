"""A mesh with named groups, written in each format as its own program lays it out."""

from typing import NamedTuple

import h5py
import meshio
import netCDF4
import numpy as np


class Sample(NamedTuple):
    """`region` is 1 or 2 for each cell, and `tag` 3 or 4 for each line."""

    points: np.ndarray
    cells: np.ndarray
    region: np.ndarray
    lines: np.ndarray
    tag: np.ndarray

    @property
    def kind(self):
        return "triangle" if self.cells.shape[1] == 3 else "quad"

    def sides(self, tag):
        """(cell, side), both from 1, of the lines with that tag."""
        wanted = {frozenset(line) for line in self.lines[self.tag == tag].tolist()}
        return [
            (cell + 1, side + 1)
            for cell, corners in enumerate(self.cells.tolist())
            for side in range(len(corners))
            if frozenset((corners[side], corners[(side + 1) % len(corners)])) in wanted
        ]

    def for_meshio(self, array, **more):
        points = np.pad(self.points, ((0, 0), (0, 1)))
        blocks = [(self.kind, self.cells), ("line", self.lines)]
        return meshio.Mesh(points, blocks, cell_data={array: [self.region, self.tag]}, **more)


NAMES = {1: "Soft", 2: "Hard core", 3: "Held", 4: "Pulled end"}


def rows(table, start=1, separator=", "):
    return "".join(
        separator.join(map(repr, [n, *row])) + "\n" for n, row in enumerate(table.tolist(), start)
    )


def gmsh(sample, path, binary=False):
    names = {name: np.array([tag, 2 if tag < 3 else 1]) for tag, name in NAMES.items()}
    mesh = sample.for_meshio("gmsh:physical", field_data=names)
    mesh.cell_data["gmsh:geometrical"] = [
        np.ones_like(tags) for tags in (sample.region, sample.tag)
    ]
    meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=binary)


def abaqus(sample, path):
    text = f"*Part, name=P\n*Node\n{rows(sample.points)}"
    text += f"*Element, type=CPE{sample.cells.shape[1]}\n{rows(sample.cells + 1)}"
    for tag in (1, 2):
        members = "".join(f"{n + 1},\n" for n in np.flatnonzero(sample.region == tag))
        text += f'*Elset, elset="{NAMES[tag]}"\n{members}'
    text += "*End Part\n*Assembly, name=A\n*Instance, name=P-1, part=P\n*End Instance\n"
    text += f'*Surface, name="{NAMES[4]}"\n' + "".join(
        f"P-1.{c}, S{s}\n" for c, s in sample.sides(4)
    )
    nodes = "".join(f"{n + 1},\n" for n in np.unique(sample.lines[sample.tag == 3]))
    path.write_text(f"{text}*Nset, nset={NAMES[3]}, instance=P-1\n{nodes}*End Assembly\n")


def netgen(sample, path):
    from netgen import meshing

    mesh = meshing.Mesh(dim=2)
    ids = [mesh.Add(meshing.MeshPoint(meshing.Pnt(x, y, 0))) for x, y in sample.points]
    index = {tag: mesh.AddRegion(name, dim=2 if tag < 3 else 1) for tag, name in NAMES.items()}
    for corners, tag in zip(sample.cells, sample.region, strict=True):
        mesh.Add(meshing.Element2D(index[tag], [ids[c] for c in corners]))
    for ends, tag in zip(sample.lines, sample.tag, strict=True):
        mesh.Add(meshing.Element1D([ids[c] for c in ends], index=index[tag]))
    mesh.Save(str(path))


def vtu(sample, path):
    meshio.vtu.write(path, sample.for_meshio("CellEntityIds"))


def mixed_xdmf(sample, path):
    meshio.xdmf.write(path, sample.for_meshio("gmsh:physical"), data_format="XML")


def fenics(sample, path):
    for file, block, tags in (
        (path, (sample.kind, sample.cells), sample.region),
        (path.with_stem(path.stem + "_facets"), ("line", sample.lines), sample.tag),
    ):
        meshio.xdmf.write(file, meshio.Mesh(sample.points, [block], cell_data={"f": [tags]}))


def fenicsx(sample, path):
    with h5py.File(path.with_suffix(".h5"), "w") as file:
        for name, values in sample._asdict().items():
            file[name] = values

    def item(name):
        return f'<DataItem Format="HDF">{path.stem}.h5:/{name}</DataItem>'

    def grid(kind, topology, rest):
        return f'<Grid><Topology TopologyType="{kind}">{item(topology)}</Topology>{rest}</Grid>'

    def tags(name):
        link = '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
        return f'{link}<Attribute Name="{name}" Center="Cell">{item(name)}</Attribute>'

    kind = "Triangle" if sample.kind == "triangle" else "Quadrilateral"
    grids = grid(kind, "cells", f'<Geometry GeometryType="XY">{item("points")}</Geometry>')
    grids += grid(kind, "cells", tags("region")) + grid("PolyLine", "lines", tags("tag"))
    path.write_text(
        f'<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>{grids}</Domain></Xdmf>'
    )


def med(sample, path):
    mesh = sample._replace(region=-sample.region, tag=-sample.tag).for_meshio("cell_tags")
    mesh.cell_tags = {-tag: [name, "All"] for tag, name in NAMES.items()}
    meshio.med.write(path, mesh)


def exodus(sample, path, form="NETCDF3_64BIT_OFFSET"):
    order = np.argsort(sample.region, kind="stable")
    sample = sample._replace(cells=sample.cells[order], region=sample.region[order])
    with netCDF4.Dataset(path, "w", format=form) as file:

        def store(name, values):
            values = np.asarray(values)
            values = values.astype("i4") if values.dtype.kind == "i" else values
            axes = [file.createDimension(f"{name}_{i}", n).name for i, n in enumerate(values.shape)]
            file.createVariable(name, values.dtype, axes)[:] = values

        for kind, tags in {"eb": [1, 2], "ns": [3], "ss": [4]}.items():
            store(f"{kind}_prop1", tags)
            store(f"{kind}_names", np.array([NAMES[t] for t in tags], "S33")[:, None].view("S1"))
        store("coordx", sample.points[:, 0])
        store("coordy", sample.points[:, 1])
        for tag in (1, 2):
            store(f"connect{tag}", sample.cells[sample.region == tag] + 1)
            file[f"connect{tag}"].elem_type = "TRI3" if sample.kind == "triangle" else "QUAD4"
        store("node_ns1", np.unique(sample.lines[sample.tag == 3]) + 1)
        for name, column in zip(("elem", "side"), np.transpose(sample.sides(4)), strict=True):
            store(f"{name}_ss1", column)


# Each file's writer, and whether the format holds names as well as numbers.
WRITERS = {
    "text.msh": (gmsh, True),
    "binary.msh": (lambda sample, path: gmsh(sample, path, binary=True), True),
    "job.inp": (abaqus, True),
    "mesh.vol": (netgen, True),
    "mesh.vtu": (vtu, False),
    "mixed.xdmf": (mixed_xdmf, False),
    "fenics.xdmf": (fenics, False),
    "fenicsx.xdmf": (fenicsx, False),
    "mesh.med": (med, True),
    "classic.exo": (exodus, True),
    "hdf5.e": (lambda sample, path: exodus(sample, path, "NETCDF4"), True),
}
