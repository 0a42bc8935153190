"""Sweeps against the handbook, fits against the values that made their curves, and the pages."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import at1xi
from at1xi.problem.read import bundled_cases
from at1xi.results.record import machine_record

from ..harness import CURVES_ONLY, Case, run_all
from ..scoring import Check, Findings, at_most, equal, near
from . import handbook
from .materials import GREGOIRE, MEASUREMENTS

DEPTHS = [15, 17.5, 20, 22.5, 25, 27.5, 30, 32.5, 35]
_KEYS = ("material.youngs_modulus", "material.toughness", "material.strength")
_WITHIN = (0.02, 0.05, 0.05)
# Rots' beam on coarser cells. Its values are the truth, from which a curve is made.
_BEAM = {"length.xi": 5, "adapt.h_min": 1.25, "mesh.size": 20, "loading.step": 0.02}
_TRUTH = (20_000, 0.113, 2.4)
# The factors on the first guesses, and the machine's compliance in mm/N; the beam's own is 7e-5.
_TRIES = (((2, 2, 0.5), 0.0), ((0.5, 0.5, 2), 0.0), ((2, 0.5, 0.5), 2e-5))


def against_the_handbook(rows: list[dict[str, Any]]) -> list[Check]:
    specimen = handbook.Specimen(50, 25, 3000, 0.35, 0.35)
    return [
        near(
            f"a / W = {a / 50:g}: peak load",
            row["peak_load"],
            specimen.compact_tension_force(a),
            0.03,
        )
        for row in rows
        for a in [float(row["parameters.a"])]
    ]


def verify_sweep(findings: Findings) -> None:
    rows = at1xi.sweep(
        "compact-tension",
        {"parameters.a": DEPTHS},
        findings.folder / "sweep",
        overrides=CURVES_ONLY,
        overwrite=True,
    )
    findings.judge("A sweep of the compact-tension specimen", against_the_handbook(rows))


def _fitted(settings: Mapping[str, Any], guesses: Any, folder: Path, **options: Any) -> Any:
    vary = dict(zip(_KEYS, guesses, strict=True))
    return at1xi.fit("concrete-beam", vary, folder, overrides=settings, overwrite=True, **options)


def verify_fit(findings: Findings) -> None:
    """The curve comes from other load steps than the fit's own."""
    finer = at1xi.load_case("concrete-beam", _BEAM | CURVES_ONLY | {"loading.step": 0.007})
    record = machine_record(
        at1xi.run(finer, findings.folder / "truth", overwrite=True, progress=False)
    )
    curve = np.vstack([[0, 0], np.column_stack([record.displacement, record.force])])
    checks = []
    for number, (factors, compliance) in enumerate(_TRIES, 1):
        path = findings.folder.absolute() / f"noisy-{number}.csv"
        handbook.write(path, handbook.as_recorded(curve, 0.01, number, 0.02, compliance))
        found = _fitted(
            _BEAM | {"output.measured": str(path)},
            np.multiply(factors, _TRUTH),
            findings.folder / f"fit-{number}",
            compliance=compliance or None,
        )
        label = f"from {' and '.join(map(str, factors))} times the truth"
        checks += [equal(f"{label}: converged", found["converged"], True)]
        checks += [at_most("its runs", len(found["runs"]), 20)]
        for key, truth, within in zip(_KEYS, _TRUTH, _WITHIN, strict=True):
            value, error = found[key]["value"], found[key]["error"]
            checks.append(near(key, value, truth, within))
            checks.append(
                at_most(
                    f"its miss / its error of {error / value:.1%}", abs(value - truth) / error, 1
                )
            )
    findings.judge("Fits to a noisy curve", checks)


def verify_gregoire(findings: Findings) -> None:
    settings = GREGOIRE | {"output.measured": str(MEASUREMENTS / "gregoire.csv")}
    settings |= {"length.xi": 2.5, "adapt.h_min": 0.5, "loading.step": 0.0025, "loading.end": 0.2}
    published = [GREGOIRE[key] for key in _KEYS]
    found = _fitted(settings, published, findings.folder / "gregoire")
    rows = [
        (key, given, found[key]["value"], found[key]["error"])
        for key, given in zip(_KEYS, published, strict=True)
    ]
    findings.show("Grégoire's beam", ["Key", "Published", "Fitted", "Error"], rows)
    checks = [
        equal("converged", found["converged"], True),
        at_most("runs", len(found["runs"]), 20),
        near("the modulus, against the published", found[_KEYS[0]]["value"], published[0], 0.15),
        # After the peak the band reaches an eighth of the peak to each side of its middle.
        at_most("distance from the band's middle / the peak", found["misfit"], 0.125),
    ]
    findings.judge("Grégoire's beam, fitted", checks)


def verify_pages(findings: Findings) -> None:
    runs = run_all({name: Case(name) for name in bundled_cases()}, findings.folder / "pages")
    sizes = {name: (run.folder / "report.html").stat().st_size / 1e6 for name, run in runs.items()}
    findings.judge(
        "The bundled cases' pages", [at_most(f"{n}: MB", s, 10) for n, s in sizes.items()]
    )
