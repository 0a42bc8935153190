"""The built wheel works outside the checkout."""

import shutil
import subprocess

from support import ROOT, SMALL, command_line, run_python

from at1xi.support.versions import TESTED
from demos.benchmarks.harness import ENVIRONMENT, Case


def test_wheel_runs_a_bundled_case(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "at1xi", source / "at1xi")
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    built = run_python("-m", "build", "--wheel", "--no-isolation", source)
    assert built.returncode == 0, built.stderr
    (wheel,) = source.glob("dist/*.whl")
    run_python(
        "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel, check=True
    )

    outside = {"cwd": tmp_path, "env": ENVIRONMENT | {"PYTHONPATH": str(site)}}
    where = run_python("-c", "import at1xi; print(at1xi.__file__)", **outside).stdout
    assert where.startswith(str(site))
    words = Case("tearing", SMALL | {"loading.end": 0.1}).arguments("out")
    subprocess.run([site / "bin/at1xi", *words], check=True, capture_output=True, **outside)
    assert (tmp_path / "out/checkpoints/step_0002.h5").exists()


def test_another_firedrake_is_refused_with_the_way_out(tmp_path):
    (tmp_path / "firedrake-2027.4.0.dist-info").mkdir()
    (tmp_path / "firedrake-2027.4.0.dist-info/METADATA").write_text("Version: 2027.4.0\n")
    result = command_line("check", "bar", env=ENVIRONMENT | {"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 1
    assert result.stderr.startswith("at1xi: this is Firedrake 2027.4.0")
    assert f"firedrake >={TESTED}, <" in (ROOT / "setup.cfg").read_text()
