import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import at1xi
from at1xi.cli import main
from at1xi.results.folder import RunFolder

AWKWARD = '<script>alert("a, b")</script> & $\\x_{'


def test_figures_show_the_crack(small_run):
    figures = small_run.folder / "figures"
    names = {"mesh", "u", "grad_u", "v", "xi", "energies", "reaction", "crack"}
    assert names <= {path.stem for path in figures.iterdir()}
    with Image.open(figures / "crack.gif") as gif:
        red = []
        for frame in (0, gif.n_frames - 1):
            gif.seek(frame)
            pixels = np.array(gif.convert("RGB"), int)
            red.append(np.argwhere(pixels[..., 0] > pixels[..., 2] + 100) / pixels.shape[:2])
    assert len(red[0]) == 0
    assert np.median(red[1], axis=0) == pytest.approx([0.76, 0.5], abs=0.03)


def test_users_text_is_escaped_and_runs_are_compared(small_run, tmp_path):
    settings = {"boundary.1.name": AWKWARD, "loading.times": [0.001, 0.002]}
    run = at1xi.run(at1xi.load_case("bar", settings), tmp_path / "<b>bar")
    assert run.history[f"reaction_{AWKWARD}_x"] == pytest.approx([0.021, 0.042])  # E A ε
    assert run.step().reactions[AWKWARD] == pytest.approx([0.042, 0], abs=1e-9)
    assert (run.folder / "figures/deformed.png").exists()
    assert len(ElementTree.parse(run.folder / "fields.xdmf").findall(".//Time")) == 2

    other = shutil.copytree(small_run.folder, tmp_path / "other")
    for page in (run.folder / "report.html", at1xi.report(run.folder, other)):
        html = page.read_text()
        assert "<script>" not in html and "<b>" not in html and "&lt;script&gt;" in html
        assert set(re.findall(r'(?:src|href)="(\w+)', html)) == {"data"}
    assert "Crack and fields: other" in html


def test_figures_for_print_the_path_and_an_animation_on_request(small_run, tmp_path):
    figures = shutil.copytree(small_run.folder, tmp_path / "run") / "figures"
    for name in ("reaction", "v", "close-up", "specimen"):
        assert (figures / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    # By symmetry it runs straight down from the slit's tip.
    _, x, y = np.loadtxt(figures / "crack-path.csv", delimiter=",", skiprows=1).T
    assert x == pytest.approx(0.5, abs=0.02)
    assert (y.min(), y.max()) == pytest.approx((0, 0.5), abs=0.05)

    assert not (figures / "animation.gif").exists()
    assert main(["report", str(figures.parent), "--animation"]) == 0
    with Image.open(figures / "animation.gif") as gif:
        assert gif.n_frames == len(small_run.steps)
    (figures / "mine.pdf").touch()
    RunFolder(figures.parent).remove()
    assert [path.name for path in figures.iterdir()] == ["mine.pdf"]
