"""fields.xdmf: the index through which ParaView reads the checkpoints as a time series.

Its paths are relative, so the folder can be moved, and it holds no text of the user's.
"""

import numpy as np

from .checkpoint import Checkpoint, relative_path

HEADER = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="fields" GridType="Collection" CollectionType="Temporal">
"""
FOOTER = "</Grid>\n</Domain>\n</Xdmf>\n"
CENTRES = {"u": "Node", "v": "Node", "xi": "Cell", "stress": "Cell", "energy_density": "Cell"}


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

    lines = [
        '<Grid Name="mesh" GridType="Uniform">',
        f'<Time Value="{checkpoint.time!r}"/>',
        f'<Topology TopologyType="Triangle" NumberOfElements="{len(arrays["cells"])}">'
        f"{item('cells')}</Topology>",
        f'<Geometry GeometryType="XY">{item("points")}</Geometry>',
    ]
    for name, centre in CENTRES.items():
        kind = "Vector" if arrays[name].ndim == 2 else "Scalar"
        lines.append(
            f'<Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">'
            f"{item(name)}</Attribute>"
        )
    return "\n  ".join(lines) + "\n</Grid>\n"
