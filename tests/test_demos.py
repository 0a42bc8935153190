"""The demo scripts, at small sizes."""

import re

import pytest
from support import ROOT, run_python

import at1xi


def demo(name, *arguments, folder):
    result = run_python(ROOT / "demos" / name, *arguments, cwd=folder)
    assert result.returncode == 0, result.stderr
    return result.stdout


def numbers(pattern, text):
    return [float(found) for found in re.findall(pattern.replace("#", r"(\d+\.\d+)"), text)]


def test_tearing(tmp_path):
    out = demo("tearing.py", "--size", 1 / 16, "--h-min", 1 / 128, folder=tmp_path)
    # The yardstick on the uniform 1/128 grid breaks at t = 0.77.
    assert numbers("displacement of #", out) == pytest.approx([0.3 * 0.77], rel=0.03)
    assert (tmp_path / "runs/tearing-script/report.html").exists()


def test_plate_crack_avoids_the_inclusion(tmp_path):
    out = demo("plate.py", "--h-min", 0.001, folder=tmp_path)
    (height,) = numbers("at y = # mm", out)
    assert 34.5 + 7 < height < 50
    assert at1xi.open_run(tmp_path / "runs/plate").summary["status"] == "broken"


def test_two_cracks_grow(tmp_path):
    out = demo("two_cracks.py", "--xi", 0.04, folder=tmp_path)
    lengths = numbers("crack length #", out)
    assert lengths[0] == pytest.approx(0.5 * (1 + 1 / 8), rel=0.2)
    assert lengths[-1] > 1
    assert (tmp_path / "runs/two_cracks.pvd").exists()


def test_own_law_has_the_strength_it_was_given(tmp_path):
    out = demo("own_law.py", folder=tmp_path)
    assert numbers("peak stress #", out) == pytest.approx([15, 15], rel=0.02)
