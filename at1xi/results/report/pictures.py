"""A run's figures/: each picture for the screen, most of them for print, and the crack's path."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...mesh.centre_lines import centre_lines
from ...support.files import write_whole, writing
from ...support.parallel import Comm, OnRoot, on_root
from ..measured import Curve
from ..reader import Run
from ..tip_speeds import tips_of
from . import animation, figures, reduced
from .chart import Chart, printed
from .curves import curve_charts
from .film import Film, film
from .sketch import sketch
from .speeds import speed_chart, speed_table

# A vector file of every cell would be large, and slow to draw.
_NOT_FOR_PRINT = ("mesh",)


class Pictures(NamedTuple):
    """What a page shows of a run. The PNG files are by the part of the page that they are in."""

    specimen: dict[str, bytes]
    peak: dict[str, bytes]
    last: dict[str, bytes]
    charts: dict[str, Chart]
    film: Film
    paths: list[np.ndarray]

    @property
    def curve(self) -> Chart:
        """The one that the slider follows: that with the measured curve, or else the first."""
        tests = [own for name, own in self.charts.items() if name.startswith(("reaction", "probe"))]
        return max(tests, key=lambda own: len(own.lines), default=self.charts["crack_length"])


def draw(
    run: Run, comm: Comm, measured: Curve | None = None, animated: bool = False
) -> OnRoot[Pictures]:
    """Write the run's figures/. All ranks reduce the stored steps, and rank 0 draws the copies."""

    def copy_of(share: reduced.Share) -> OnRoot[reduced.Arrays] | OnRoot[reduced.Solid]:
        is_plane = share.arrays["points"].shape[1] == 2
        return reduced.plane_copy(share) if is_plane else OnRoot(reduced.solid_copy(share))

    peak = copy_of(reduced.share_of(run, figures.peak_step(run), comm))
    share = reduced.share_of(run, run.steps[-1], comm)
    last, frames = copy_of(share), film(run, share)
    return on_root(comm, lambda: _draw(run, peak.value, last.value, frames, measured, animated))


def _draw(
    run: Run,
    peak: reduced.Arrays | reduced.Solid,
    last: reduced.Arrays | reduced.Solid,
    frames: Film,
    measured: Curve | None,
    animated: bool,
) -> Pictures:
    folder = run.folder / "figures"
    with writing(folder):
        folder.mkdir(exist_ok=True)

    def saved(drawn: Iterable[tuple[str, Figure]], for_print: bool = True) -> dict[str, bytes]:
        files = {}
        for name, figure in drawn:
            is_cropped = name == "specimen"
            files[f"{name}.png"] = content = figures.png(figure, is_cropped)
            write_whole(folder / f"{name}.png", content)
            if for_print and name not in _NOT_FOR_PRINT:
                write_whole(folder / f"{name}.pdf", figures.pdf(figure, is_cropped))
        return files

    charts = curve_charts({"": run}, measured or run.summary.get("measured"))
    if isinstance(last, reduced.Solid):
        broken = frames.frames[-1].broken
        assert broken is not None
        paths, of_last = [], figures.solid_figures(run, last, broken)
    else:
        paths = centre_lines(*(last[name] for name in ("points", "cells", "v", "xi")))
        close_up = frames.boxes[1] if frames.boxes[1:] else None
        of_last = figures.plane_figures(run, last, close_up, paths)
        if "wave_speeds" in run.summary and (tips := tips_of(last, paths)):
            charts["tip_speeds"] = speed_chart(run, tips)
            write_whole(folder / "tip-speeds.csv", speed_table(tips))
    saved((name, printed(chart)) for name, chart in charts.items())
    pictures = Pictures(
        saved([("specimen", sketch(run))]),
        saved(figures.peak_figures(run, peak)),
        saved(of_last),
        charts,
        frames,
        paths,
    )
    write_whole(folder / "crack.gif", animation.small(run, pictures.film))
    if paths:
        write_whole(folder / "crack-path.csv", path_table(paths))
    if animated:
        write_whole(folder / "animation.gif", animation.large(run, pictures.film, pictures.curve))
    return pictures


def path_table(paths: Iterable[np.ndarray]) -> str:
    rows = (f"{n},{x:.7g},{y:.7g}\n" for n, path in enumerate(paths, 1) for x, y in path)
    return "crack,x,y\n" + "".join(rows)
