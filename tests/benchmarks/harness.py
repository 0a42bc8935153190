"""Running cases as processes of their own."""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import at1xi

T = TypeVar("T")
R = TypeVar("R")
PLATE = str(Path(__file__).parents[2] / "demos/plate.toml")
CURVES_ONLY = {"output.fields_every": 10**6, "output.figures": False}
_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Starting MPI in a process sets these, and a child that inherits them cannot start its own.
_OF_THIS_JOB = ("PMIX_", "ORTE_", "OMPI_APP_", "OMPI_MCA_ess", "OMPI_MCA_orte", "OMPI_MCA_pmix")
ENVIRONMENT = _MPI_SETTINGS | {
    k: v for k, v in os.environ.items() if not k.startswith(_OF_THIS_JOB)
}
# The one beside this Python belongs to its MPI, which the one on the PATH may not.
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


def python(ranks: int = 1) -> list[str]:
    if ranks == 1:
        return [sys.executable]
    # A rank that spins while it waits would keep the others from their turn on its core.
    yielding = ["--mca", "mpi_yield_when_idle", "1"] * (ranks > len(os.sched_getaffinity(0)))
    return [MPIEXEC, *yielding, "-n", str(ranks), sys.executable]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


class Case(NamedTuple):
    """A case file or a bundled name, with overrides as for `at1xi.load_case`.

    `tree` is a checkout whose at1xi runs it, in place of this one.
    """

    name: str
    settings: Mapping[str, Any] = {}
    ranks: int = 1
    tree: Path | None = None

    def changed(self, settings: Mapping[str, Any]) -> "Case":
        return self._replace(settings={**self.settings, **settings})

    def arguments(self, folder: Path) -> list[str]:
        words = ["run", self.name, "-o", str(folder)]
        for key, value in self.settings.items():
            words += ["--set", f"{key}={'' if value is None else _as_toml(value)}"]
        return words

    def command(self, folder: Path) -> list[str]:
        start = python(self.ranks)
        if self.tree:
            start = ["env", f"PYTHONPATH={self.tree}", *start, "-P"]
        return [*start, "-m", "at1xi", *self.arguments(folder)]

    def cost(self, folder: Path, flag: str = "--overwrite") -> "Cost":
        """Run the case into `folder`, with its log beside that."""
        return execute([*self.command(folder), flag], folder.with_suffix(".log"))


def uniform(n: int) -> Case:
    """The tearing benchmark on the yardstick's n × n grid."""
    return Case("tearing", {"mesh.structured": True, "mesh.size": 1 / n, "adapt.h_min": None})


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def execute(command: Sequence[str], log: Path) -> Cost:
    """Run a process to its end, with its output in `log`. The memory is its largest rank's."""
    log.parent.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    with log.open("w") as file:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, env=ENVIRONMENT)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with status {process.returncode}; see {log}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def own_environment(folder: Path, packages: Sequence[str], base: str = sys.executable) -> str:
    """The Python of a virtual environment that has those packages, made from `base`."""
    python, ready = folder / "bin/python", folder / "ready"
    if not ready.exists():
        subprocess.run([base, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        ready.touch()
    return str(python)


def run_all(cases: Mapping[str, Case], folder: Path, keep: bool = False) -> dict[str, at1xi.Run]:
    """Run the cases side by side, one for each core. `keep` carries on from earlier runs."""

    def run(name: str) -> at1xi.Run:
        path = folder / name
        started = keep and (path / "summary.json").exists()
        if not (started and at1xi.open_run(path).summary["status"] in ("broken", "completed")):
            cost = cases[name].cost(path, "--resume" if keep else "--overwrite")
            print(f"  {name}: {cost.seconds:.0f} s", flush=True)
        return at1xi.open_run(path)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(cases, pool.map(run, cases), strict=True))


def in_parallel(job: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Each in a fresh process, one for each core. `job` must be a module's own function."""

    def run(item: T) -> R:
        script = "import pickle, sys; f, x = pickle.load(sys.stdin.buffer); r = f(x); "
        script += "open(sys.argv[1], 'wb').write(pickle.dumps(r))"
        with tempfile.NamedTemporaryFile() as answer:
            command = [sys.executable, "-c", script, answer.name]
            subprocess.run(command, input=pickle.dumps((job, item)), env=ENVIRONMENT, check=True)
            return cast(R, pickle.load(answer))

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(run, items))
