"""A run as a GIF: a small one of the crack, and a large one of the crack beside the curve."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from ...mesh.stored import read_base
from ...support.parallel import alone
from ..reader import Run
from . import chart, reduced, solid
from .chart import Chart
from .figures import PHASE_COLOURS, figure_of, png
from .film import INTACT, OUTSIDE, Film, chosen_steps
from .labels import Labels

_SMALL_SOLID_FRAMES, _LARGE_SOLID_FRAMES = 8, 30


def _gif(frames: Sequence[Image.Image]) -> bytes:
    buffer, durations = io.BytesIO(), [200] * (len(frames) - 1) + [1500]
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )
    return buffer.getvalue()


def _image(figure: Figure) -> Image.Image:
    return Image.open(io.BytesIO(png(figure))).convert("RGB")


def _when(run: Run, row: int) -> str:
    return f"t = {run.history['t'][row]:g}"


def small(run: Run, film: Film) -> bytes:
    frames = []
    if film.frames[0].crack is not None:
        base = read_base(run.folder / "mesh.h5")
        for number in np.unique(np.linspace(0, len(film.frames) - 1, _SMALL_SOLID_FRAMES).round()):
            row, _, _, broken = film.frames[int(number)]
            assert broken is not None
            axes = solid.solid_axes(_when(run, row), (4.5, 3.2))
            solid.draw_crack(axes, broken, base)
            frames.append(_image(figure_of(axes)))
        return _gif(frames)
    shades = colormaps[PHASE_COLOURS](np.linspace(0, 1, INTACT + 1), bytes=True)[:, :3]
    for row, (whole, *_), *_ in film.frames:
        frame = Image.fromarray(np.pad(whole[::-1], ((18, 0), (0, 0)), constant_values=OUTSIDE))
        frame.putpalette(bytes([*shades.ravel(), 0, 0, 0, 255, 255, 255]))
        ImageDraw.Draw(frame).text((4, 3), _when(run, row), fill=INTACT + 1)
        frames.append(frame)
    return _gif(frames)


def large(run: Run, film: Film, curve: Chart) -> bytes:
    """The last line of `curve` has a point for each row of the history."""
    frames, own = [], curve.lines[-1]
    for row, figure in _pictures(run, film):
        axes = figure.add_axes((0.6, 0.12, 0.38, 0.8))
        chart.draw(axes, replace(curve, lines=[*curve.lines[:-1], replace(own, label="")]))
        axes.plot(np.asarray(own.x)[row], np.asarray(own.y)[row], "o", color="C3", markersize=9)
        frames.append(_image(figure))
    return _gif(frames)


def _pictures(run: Run, film: Film) -> Iterator[tuple[int, Figure]]:
    """Figures whose left half has the crack."""
    is_solid, labelled = film.frames[0].crack is not None, Labels(run)
    base = read_base(run.folder / "mesh.h5")
    steps = chosen_steps(run, _LARGE_SOLID_FRAMES, alone(), "v")
    for row, shown in steps if is_solid else (frame[:2] for frame in film.frames):
        axes = Figure(figsize=(11, 4.6)).add_axes((0.07, 0.12, 0.44, 0.8))
        axes.set(title=_when(run, row), aspect="equal")
        if isinstance(shown, list):
            for layer, box in reversed(list(zip(shown, film.boxes, strict=True))):
                style = {"cmap": PHASE_COLOURS, "vmin": 0, "vmax": INTACT, "origin": "lower"}
                axes.imshow(
                    np.ma.masked_equal(layer, OUTSIDE),
                    extent=tuple(box.T.ravel()),
                    zorder=-np.ptp(box, axis=0).sum(),
                    **style,  # type: ignore[arg-type]
                )
            axes.add_collection(LineCollection(film.outline, color="k", linewidth=0.8, zorder=1))
            axes.set_xlabel(labelled("x", "length"), parse_math=False)
            axes.set_ylabel(labelled("y", "length"), parse_math=False)
        else:
            axes.set_axis_off()
            solid.draw_crack(axes, reduced.broken_skin(shown), base)
        yield row, figure_of(axes)
