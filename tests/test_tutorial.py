"""The tutorial, word for word, against ASTM E399 and the values that made its curve."""

import csv
import json
import re

import pytest

import at1xi
from tests.benchmarks import tutorial
from tests.benchmarks.verification import handbook


def test_it_quotes_its_case():
    (quoted,) = tutorial.blocks("toml")
    assert quoted in (tutorial.ROOT / "demos/beam.toml").read_text()


def test_its_commands_give_what_it_says(tmp_path):
    tutorial.follow(tmp_path)
    beam, runs = handbook.Specimen(25, 12, 3000, 0.35, 0.35), tmp_path / "runs"
    summary = at1xi.open_run(runs / "beam").summary
    assert summary["warnings"] == []
    assert summary["peak_load"] == pytest.approx(
        beam.bend_force(10), abs=summary["peak_load_error"]
    )

    with (runs / "depths/sweep.csv").open() as file:
        peaks = {
            float(row["parameters.a"]): float(row["peak_load"]) for row in csv.DictReader(file)
        }
    assert peaks == pytest.approx({a: beam.bend_force(a) for a in (7.5, 10, 12.5)}, rel=0.03)

    found = json.loads((runs / "fit/fit.json").read_text())
    assert found["converged"] and found["warnings"] == []
    for key, truth, within in (("youngs_modulus", 3300, 0.02), ("toughness", 0.45, 0.05)):
        value, error = found[f"material.{key}"].values()
        assert abs(value - truth) < min(error, within * truth)
        assert value == pytest.approx(
            float(re.search(rf"material\.{key} +([\d.]+)", tutorial.PAGE)[1]), rel=0.02
        )
    assert [
        page
        for page in re.findall(r"`(runs/\S+\.\w+)`", tutorial.PAGE)
        if not (tmp_path / page).exists()
    ] == []
