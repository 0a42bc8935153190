"""The crack in a choice of a run's steps, for the slider and the animations."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ...mesh.surfaces import Surface
from ...support.hdf5 import DamagedFile
from ...support.parallel import Comm, OnRoot, bounds_of, joined, on_root
from ..reader import Run
from . import reduced
from .figures import peak_step
from .raster import Raster

# The shades of v run from 0 to the first. The second is off the body.
INTACT, OUTSIDE = 253, 255
_PLANE_FRAMES, _SOLID_FRAMES = 40, 12
# Along the body; and for the close-up, along its box and in all.
_PIXELS, _CLOSE_PIXELS, _CLOSE_AREA = 420, 900, 120_000


class Frame(NamedTuple):
    """`row` is that of the history. A plane body has `layers` of shades. A solid has its `crack`
    as a level set, and as the skin of the `broken` cells."""

    row: int
    layers: list[np.ndarray]
    crack: Surface | None = None
    broken: Surface | None = None


class Film(NamedTuple):
    """`boxes` are the two corners of the body, and those of the close-up if there is one.

    A plane body has the ends of its `outline`'s edges, as only that shows a slit.
    """

    frames: list[Frame]
    boxes: list[np.ndarray]
    outline: list[np.ndarray]


def chosen_steps(
    run: Run, most: int, comm: Comm, *fields: str
) -> Iterator[tuple[int, reduced.Share]]:
    """Rows of the history with their fields. They are spaced by the steps and by the crack's growth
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
            yield int(rows[number]), reduced.share_of(run, int(steps[number]), comm, *fields)


def film(run: Run, last: reduced.Share) -> Film:
    """All ranks call this. Rank 0 alone gets a plane body's frames."""
    comm, points = last.comm, last.arrays["points"]
    boxes = [bounds_of(comm, points)]
    if (close := reduced.crack_box(last)) is not None:
        boxes.append(close)
    if points.shape[1] == 2:
        edges = last.outline(np.ones(len(last.arrays["cells"]), bool))[0]
        return Film(_of_a_plane(run, boxes, comm), boxes, list(joined(comm, points[edges])))
    frames = [
        Frame(row, [], reduced.crack_surface(share), reduced.broken_skin(share))
        for row, share in chosen_steps(run, _SOLID_FRAMES, comm, "v")
    ]
    return Film(frames, boxes, [])


def _of_a_plane(run: Run, boxes: list[np.ndarray], comm: Comm) -> list[Frame]:
    pixels = [_PIXELS]
    for short, long in (sorted(np.ptp(box, axis=0)) for box in boxes[1:]):
        pixels.append(min(_CLOSE_PIXELS, round(np.sqrt(_CLOSE_AREA * long / short))))
    frames: list[Frame] = []
    rasters: list[Raster] = []
    points = np.zeros(0)

    def add(row: int, copy: OnRoot[reduced.Arrays]) -> None:
        nonlocal points, rasters
        arrays = copy.value
        if not np.array_equal(points, arrays["points"]):
            points, cells = arrays["points"], arrays["cells"]
            rasters = [Raster(points, cells, *own) for own in zip(pixels, boxes, strict=True)]
        images = (INTACT * raster.of_vertices(arrays["v"]).clip(0, 1) for raster in rasters)
        layers = [np.nan_to_num(np.rint(image), nan=OUTSIDE).astype("u1") for image in images]
        frames.append(Frame(row, layers))

    for row, share in chosen_steps(run, _PLANE_FRAMES, comm, "u", "v"):
        on_root(comm, partial(add, row, reduced.plane_copy(share)))
    return frames
