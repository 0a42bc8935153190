"""Installing: at1xi outside the checkout, the locks, and the stages of `make setup`."""

import os
import re
import shutil
import signal
import subprocess
from configparser import ConfigParser

import pytest
from support import ROOT, SMALL, command_line, program, run_python

from at1xi.support.versions import TESTED
from tests.benchmarks.harness import ENVIRONMENT, Case


def wheel(source):
    built = run_python("-m", "build", "--wheel", "--no-isolation", source)
    assert built.returncode == 0, built.stderr
    (made,) = source.glob("dist/*.whl")
    return made


def git_url(source):
    git = [program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [wheel, git_url])
def test_an_install_runs_a_bundled_case_outside_the_checkout(tmp_path, packaged):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "at1xi", source / "at1xi")
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run_python("-m", "pip", "install", *offline, "--target", site, packaged(source), check=True)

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


def pinned(name):
    lines = (ROOT / "docker" / name).read_text().lower().splitlines()
    return dict(re.split("==| ", line)[:2] for line in lines if not line.startswith("#"))


def test_the_locks_hold_every_dependency_at_the_source_builds_version():
    conda, pypi = pinned("locks/firedrake.lock"), pinned("locks/pypi.lock")
    assert pinned("constraints.txt").items() <= (conda | pypi).items()
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    required = re.findall(r"^[\w-]+", setup["options"]["install_requires"].lower(), re.MULTILINE)
    assert set(required) <= conda.keys() | pypi.keys()


STAGES = """set -euo pipefail
source "$1"
fetch() { echo fetch >>done; }
compile_it() { eval "$FATE"; echo compile >>done; }
finish() { echo finish >>done; }
run_stages "$PWD/cache" Installing fetch compile_it finish
"""


def stages(folder, fate):
    command = ["bash", "-c", STAGES, "setup", ROOT / "docker/stages.sh"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, env=os.environ | {"FATE": fate}, **pipes)


def test_a_failed_stage_is_named_with_its_log_and_carried_on_from(tmp_path):
    failing = stages(tmp_path, "echo no such header; false")
    _, errors = failing.communicate()
    assert failing.returncode == 1 and "no such header" in errors
    assert f"'compile it' failed; see {tmp_path}/cache/build.log" in errors

    assert "[2/3] compile it" in stages(tmp_path, "true").communicate()[0]
    assert stages(tmp_path, "false").communicate() == ("", "")
    assert (tmp_path / "done").read_text().split() == ["fetch", "compile", "finish"]


def test_a_stage_that_outlives_a_killed_install_is_waited_for(tmp_path):
    os.mkfifo(tmp_path / "gate")
    with stages(tmp_path, "cat gate") as killed, (tmp_path / "gate").open("w") as gate:
        killed.send_signal(signal.SIGKILL)
        again = stages(tmp_path, "true")
        assert again.stdout.readline().startswith("Waiting for another install")
        gate.close()
        again.communicate()
    assert (tmp_path / "done").read_text().split() == ["fetch", "compile", "compile", "finish"]
