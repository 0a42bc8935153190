"""What several test files need."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import at1xi
from at1xi.mesh import geometry
from at1xi.mesh.sources.load import load_base
from at1xi.mesh.sources.shapes import Pins
from at1xi.support.parallel import world
from tests.benchmarks.harness import ENVIRONMENT, python

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
# The tearing case, coarse enough to break in a few seconds and with several remeshes.
SMALL = {
    "mesh.size": 1 / 16,
    "adapt.h_min": 1 / 128,
    "loading.step": 0.05,
    "output.figures": False,
}


def small(**changes):
    """SMALL as a problem. A keyword's double underscore stands for a dot."""
    return at1xi.load_case("tearing", SMALL | {k.replace("__", "."): v for k, v in changes.items()})


def fixture_case(name, settings=None):
    return at1xi.load_case(FIXTURES / name / "case.toml", settings)


def program(name):
    """Its path, beside this Python or on the PATH. Without it, the test is skipped."""
    found = shutil.which(name, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    return found or pytest.skip(f"{name} is not installed; see docs/install.md")


def run_python(*arguments, ranks=1, **options):
    """The timeout turns a hang into a failure."""
    return subprocess.run(
        [*python(ranks), *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=300,
        **{"env": ENVIRONMENT} | options,
    )


def command_line(*arguments, **options):
    return run_python("-m", "at1xi", *arguments, **options)


def in_paraview(script, run, folder, reader):
    (folder / "look.py").write_text(script)
    # pvpython finds its own Python on the PATH, and must not find another.
    result = subprocess.run(
        [program("pvpython"), folder / "look.py", run.folder / "fields.xdmf", reader],
        capture_output=True,
        text=True,
        timeout=200,
        env=ENVIRONMENT | {"PATH": "/usr/bin:/bin", "PYTHONPATH": ""},
    )
    assert "RESULT" in result.stdout, result.stderr
    return json.loads(result.stdout.partition("RESULT")[2].splitlines()[0])


def base_of(source):
    return load_base(
        at1xi.MeshFile(source) if isinstance(source, Path) else source, Pins(), world()
    ).value


def outline_length(mesh):
    return geometry.edge_lengths(mesh.points, geometry.outline(mesh.cells)).sum()


def area(mesh, cells=slice(None)):
    return geometry.signed_volumes(mesh.points[mesh.cells[cells]]).sum()


def elastic(mesh, boundaries, *, material=None, loading=None, **sections):
    """One step of a body too tough to take damage; μ = 1 unless the material says otherwise."""
    problem = at1xi.Problem(
        mesh=mesh,
        material=at1xi.Material(toughness=1e12, **(material or {"shear_modulus": 1})),
        length=at1xi.Length("fixed", xi=0.1),
        boundaries=boundaries,
        loading=at1xi.Loading(times=[1], **(loading or {})),
        **sections,
    )
    (step,) = at1xi.solve(problem)
    return step
