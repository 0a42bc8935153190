import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support import program

import at1xi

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


def test_a_browser_shows_every_picture_and_fetches_nothing(small_run, tmp_path):
    probe = """<script>onload = () => { document.title = `shown ${
        [...document.images].filter(image => image.naturalWidth).length
    }, fetched ${performance.getEntriesByType("resource").length}` }</script>"""
    page = tmp_path / "report.html"
    page.write_text((small_run.folder / "report.html").read_text() + probe)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    result = subprocess.run(
        [program("chromium"), *flags, page.as_uri()], capture_output=True, text=True, timeout=120
    )
    pictures = len(list((small_run.folder / "figures").iterdir()))
    assert re.findall("<title>(.*?)<", result.stdout) == [f"shown {pictures}, fetched 0"]
