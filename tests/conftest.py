import os

import pytest
from hypothesis import HealthCheck, settings
from support import SMALL

import at1xi

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A test that lacks a program is skipped for a user, but must not go unseen in CI."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"in CI, none may skip. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A small adaptive tearing run to failure, with its figures. Tests must not change it."""
    problem = at1xi.load_case("tearing", SMALL | {"output.figures": True})
    return at1xi.run(problem, tmp_path_factory.mktemp("runs") / "small", progress=False)
