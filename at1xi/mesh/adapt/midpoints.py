"""Adding vertices at the middles of edges, with numbers that all ranks agree on."""

from dataclasses import replace

import numpy as np

from ...support.forests import Meeting
from ...support.parallel import greatest_of
from .. import geometry
from ..adapted import AdaptedMesh
from ..spread.blocks import hosts_of


def new_numbers(mesh: AdaptedMesh, edges: np.ndarray, count: int) -> tuple[np.ndarray, int]:
    """For the middles of this rank's edges, after `count` vertices; and the count with them.

    They follow the order of the edges' ends, so the ranks leave no trace in them.
    """
    ends = mesh.numbers[edges]
    hosts = hosts_of(ends.min(axis=1), count, mesh.comm)
    with Meeting(mesh.comm, geometry.edge_keys(ends), hosts) as meeting:
        numbers = count + meeting.numbered()
    return numbers, int(max(count, greatest_of(mesh.comm, numbers + 1.0)))


def with_midpoints(mesh: AdaptedMesh, edges: np.ndarray, numbers: np.ndarray) -> AdaptedMesh:
    """The cells stay as they are. Linear fields carry over exactly."""

    def extended(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, (values[edges[:, 0]] + values[edges[:, 1]]) / 2])

    return replace(
        mesh,
        flat=extended(mesh.flat),
        numbers=np.concatenate([mesh.numbers, numbers]),
        parents=np.concatenate([mesh.parents, np.sort(mesh.numbers[edges])]),
        vertex_data={name: extended(values) for name, values in mesh.vertex_data.items()},
    )


def with_cells(mesh: AdaptedMesh, cells: np.ndarray, source: np.ndarray) -> AdaptedMesh:
    """Each of the new cells lies in its `source` among the old ones, and takes its values."""
    data = {name: values[source] for name, values in mesh.cell_data.items()}
    return replace(mesh, cells=cells, base_cell=mesh.base_cell[source], cell_data=data)
