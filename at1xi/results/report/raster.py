"""Fields on triangles as images. Once a mesh is rasterised, each field on it is nearly free."""

import numpy as np

from ...mesh import geometry


class Raster:
    """Which cell lies under each pixel of a box, `pixels` wide or high, whichever is longer."""

    def __init__(
        self, points: np.ndarray, cells: np.ndarray, pixels: int, box: np.ndarray | None = None
    ) -> None:
        low, high = (points.min(axis=0), points.max(axis=0)) if box is None else box
        counts = np.maximum(np.rint(pixels * (high - low) / (high - low).max()), 1).astype(int)
        self.extent = (low[0], high[0], low[1], high[1])
        self._shape = (counts[1], counts[0])
        corners = ((points - low) / (high - low) * counts - 0.5)[cells]
        first = np.maximum(np.ceil(corners.min(axis=1)), 0).astype(int)
        spans = np.minimum(np.floor(corners.max(axis=1)), counts - 1).astype(int) - first + 1
        sizes = np.maximum(spans, 0).prod(axis=1)

        # Try every pixel of each cell's bounding box.
        cell = np.repeat(np.arange(len(cells)), sizes)
        within = np.arange(len(cell)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        row, column = np.divmod(within, spans[cell, 0])
        at_first = geometry.barycentric(corners, first.astype(float))
        slopes = geometry.basis_gradients(corners)
        weights = [
            at_first[cell, k] + column * slopes[cell, k, 0] + row * slopes[cell, k, 1]
            for k in range(3)
        ]
        hit = np.flatnonzero(np.minimum.reduce(weights) >= -1e-9)
        self._cell, self._weights = cell[hit], [weight[hit] for weight in weights]
        self._pixel = (first[self._cell, 1] + row[hit], first[self._cell, 0] + column[hit])
        self._vertices = cells[self._cell].T

    def _image(self, values: np.ndarray) -> np.ndarray:
        image = np.full(self._shape, np.nan, np.float32)
        image[self._pixel] = values
        return image

    def of_vertices(self, values: np.ndarray) -> np.ndarray:
        """The bottom row comes first; pixels off the mesh are NaN."""
        parts = [values[at] * w for at, w in zip(self._vertices, self._weights, strict=True)]
        return self._image(np.sum(parts, axis=0))

    def of_cells(self, values: np.ndarray) -> np.ndarray:
        return self._image(values[self._cell])
