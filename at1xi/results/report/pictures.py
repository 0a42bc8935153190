"""A run's figures/: each picture for the screen, most of them for print, and the crack's path."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...support.files import write_whole, writing
from ..measured import Curve
from ..reader import Run
from ..record import kinematics_of
from . import animation, figures
from .chart import Chart, printed
from .curves import curve_charts
from .film import Film, film
from .sketch import sketch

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


def draw(run: Run, measured: Curve | None = None, animated: bool = False) -> Pictures:
    """Write the run's figures/."""
    folder, is_plane = run.folder / "figures", kinematics_of(run).dimension == 2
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
    saved((name, printed(chart)) for name, chart in charts.items())
    paths = run.crack_paths() if is_plane else []
    pictures = Pictures(
        saved([("specimen", sketch(run))]),
        saved(figures.peak_figures(run)),
        saved(figures.field_figures(run, paths)),
        charts,
        film(run),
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
