"""fields.xdmf: the index through which ParaView reads the checkpoints as a time series.

Its paths are relative, so the folder can be moved, and the only text of the user's in it is the
names of fields, which are plain words.
"""

import numpy as np

from .checkpoint import Checkpoint, relative_path

HEADER = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="fields" GridType="Collection" CollectionType="Temporal">
"""
FOOTER = "</Grid>\n</Domain>\n</Xdmf>\n"
_KINDS = {(): "Scalar", (3,): "Vector", (6,): "Tensor6", (9,): "Tensor"}


def grid(checkpoint: Checkpoint) -> str:
    arrays, row = checkpoint.arrays, checkpoint.rows[-1]

    def item(name: str) -> str:
        values = arrays[name]
        kind = "Int" if np.issubdtype(values.dtype, np.integer) else "Float"
        return (
            f'<DataItem Format="HDF" NumberType="{kind}" Precision="{values.itemsize}" '
            f'Dimensions="{" ".join(map(str, values.shape))}">'
            f"{relative_path(int(row['step']))}:/{name}</DataItem>"
        )

    shape, axes = ("Triangle", "XY") if checkpoint.dimension == 2 else ("Tetrahedron", "XYZ")
    lines = [
        '<Grid Name="mesh" GridType="Uniform">',
        f'<Time Value="{checkpoint.time!r}"/>',
        f'<Topology TopologyType="{shape}" NumberOfElements="{len(arrays["cells"])}">'
        f"{item('cells')}</Topology>",
        f'<Geometry GeometryType="{axes}">{item("points")}</Geometry>',
    ]
    for name in checkpoint.fields:
        kind = _KINDS[arrays[name].shape[1:]]
        centre = "Cell" if checkpoint.is_in_cells(name) else "Node"
        lines.append(
            f'<Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">'
            f"{item(name)}</Attribute>"
        )
    return "\n  ".join(lines) + "\n</Grid>\n"
