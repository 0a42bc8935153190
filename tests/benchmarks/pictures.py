"""Follow the tutorial and run the demos, and put their pictures into docs/pictures."""

import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from PIL import Image
from playwright.sync_api import sync_playwright

import at1xi
from at1xi.results.report import chart, curves, figures
from at1xi.results.report.labels import Labels
from at1xi.results.report.raster import Raster

from . import tutorial
from .harness import ENVIRONMENT, python

_FOLDER, _PICTURES = Path("runs/pictures").absolute(), tutorial.ROOT / "docs/pictures"
_FROM_RUNS = {
    "tutorial-specimen": "beam/figures/specimen.png",
    "tutorial-report": "report.png",
    "tutorial-sweep": "depths/figures/peak_1.png",
    "tutorial-fit": "fit/fit.png",
    "tearing": "tearing-script/figures/v.png",
    "plate": "plate/figures/v.png",
    "hydrogen": "hydrogen/figures/concentration.png",
    "own_law": "own_law.png",
    "two_cracks": "two_cracks.png",
}


def _photograph_the_report(runs: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto((runs / "beam/report.html").as_uri())
        page.wait_for_selector("body.drawn")
        page.get_by_role("button", name="Close-up").click()
        page.locator(".explorer").screenshot(path=runs / "report.png")


def _draw_own_law(runs: Path) -> None:
    own = {path.name: at1xi.open_run(path) for path in sorted(runs.glob("own_law/xi=*"))}
    curve = curves.curve_charts(own, None)["reaction"]
    (runs / "own_law.png").write_bytes(figures.png(chart.printed(curve)))


def _draw_two_cracks(runs: Path) -> None:
    """It writes no run folder, so its last step is taken from the script."""
    with chdir(runs.parent), patch.object(sys, "argv", ["two_cracks.py"]):
        step = runpy.run_path("demos/two_cracks.py")["step"]
    points = step.mesh.coordinates.dat.data_ro
    raster = Raster(points, step.v.function_space().cell_node_list, 560)
    axes = figures.field_axes(points, f"v, t = {step.t:g}", Labels())
    figures.draw_field(axes, {"v": step.v.dat.data_ro}, "v", raster)
    (runs / "two_cracks.png").write_bytes(figures.png(figures.figure_of(axes)))


def main() -> None:
    shutil.rmtree(_FOLDER, ignore_errors=True)
    tutorial.follow(_FOLDER)
    for name in ("tearing", "plate", "hydrogen", "own_law"):
        subprocess.run([*python(), f"demos/{name}.py"], cwd=_FOLDER, env=ENVIRONMENT, check=True)
    for draw in (_photograph_the_report, _draw_own_law, _draw_two_cracks):
        draw(_FOLDER / "runs")
    _PICTURES.mkdir(exist_ok=True)
    for name, source in _FROM_RUNS.items():
        with Image.open(_FOLDER / "runs" / source) as picture:
            picture.convert("RGB").quantize(128).save(_PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
