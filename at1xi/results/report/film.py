"""The crack in a choice of a run's steps, for the slider and the animations."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...mesh import surfaces
from ...support.hdf5 import DamagedFile
from ..reader import Run
from .figures import crack_box, peak_step
from .raster import Raster

# The shades of v run from 0 to the first. The second is off the body.
INTACT, OUTSIDE = 253, 255
_PLANE_FRAMES, _SOLID_FRAMES = 40, 12
# Along the body; and for the close-up, along its box and in all.
_PIXELS, _CLOSE_PIXELS, _CLOSE_AREA = 420, 900, 120_000
_CRACK_LEVEL, _TRIANGLES = 0.2, 20_000


class Frame(NamedTuple):
    """`row` is that of the history. A plane body has `layers` of shades, and a solid a `crack`."""

    row: int
    layers: list[np.ndarray]
    crack: surfaces.Surface | None


class Film(NamedTuple):
    """`boxes` are the two corners of the body, and those of the close-up if there is one."""

    frames: list[Frame]
    boxes: list[np.ndarray]


def chosen_steps(run: Run, most: int) -> Iterator[tuple[int, Mapping[str, np.ndarray]]]:
    """Rows of the history with their arrays. They are spaced by the steps and by the crack's growth
    alike, so that none of that is missed.
    """
    history, steps = run.history, np.array(run.steps)
    rows = np.searchsorted(history["step"], steps).clip(max=len(history["step"]) - 1)
    chosen = np.arange(len(rows))
    if len(rows) > most:
        length = history["crack_length"]
        pace = np.maximum.accumulate(rows / rows[-1] + length[rows] / (length.max() or 1))
        spaced = np.searchsorted(pace, np.linspace(pace[0], pace[-1], most - 1))
        peak = run.steps.index(peak_step(run))
        chosen = np.union1d(spaced.clip(max=len(rows) - 1), [peak, len(rows) - 1])
    for number in chosen:
        with suppress(DamagedFile):
            yield int(rows[number]), run.arrays(int(steps[number]))


def film(run: Run) -> Film:
    last = run.arrays()
    boxes = [np.array([last["points"].min(axis=0), last["points"].max(axis=0)])]
    if (close := crack_box(last)) is not None:
        boxes.append(close)
    frames = _of_a_solid(run) if last["points"].shape[1] == 3 else _of_a_plane(run, boxes)
    return Film(list(frames), boxes)


def _of_a_solid(run: Run) -> Iterator[Frame]:
    for row, arrays in chosen_steps(run, _SOLID_FRAMES):
        corners = surfaces.level_set(arrays["points"], arrays["cells"], arrays["v"], _CRACK_LEVEL)
        yield Frame(row, [], surfaces.thinned(corners, _TRIANGLES))


def _of_a_plane(run: Run, boxes: list[np.ndarray]) -> Iterator[Frame]:
    pixels = [_PIXELS]
    for short, long in (sorted(np.ptp(box, axis=0)) for box in boxes[1:]):
        pixels.append(min(_CLOSE_PIXELS, round(np.sqrt(_CLOSE_AREA * long / short))))
    rasters, points = [], np.zeros(0)
    for row, arrays in chosen_steps(run, _PLANE_FRAMES):
        if not np.array_equal(points, arrays["points"]):
            points, cells = arrays["points"], arrays["cells"]
            rasters = [Raster(points, cells, *own) for own in zip(pixels, boxes, strict=True)]
        images = (INTACT * raster.of_vertices(arrays["v"]).clip(0, 1) for raster in rasters)
        layers = [np.nan_to_num(np.rint(image), nan=OUTSIDE).astype("u1") for image in images]
        yield Frame(row, layers, None)
