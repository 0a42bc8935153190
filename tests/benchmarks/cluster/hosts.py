"""Ranks on separate hosts: each has its own name, network, /dev/shm and temporary folder."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import at1xi

from ..harness import ENVIRONMENT, MPIEXEC, Case, run_all
from ..scoring import Findings, at_least, equal
from ..stress import agreement
from .watching import PATIENCE, kill, last_step, summary, wait_for_step, wait_until

_CASE = Case("tearing", {"output.figures": False})
_LAUNCHER, _HOSTS = "10.213.0.1", ("10.213.0.2", "10.213.0.3")
# In place of ssh: it runs a command on a host, and ends with 255 if the host goes down.
_AGENT = """#!/bin/sh
host=$1
shift
ip netns exec "at1xi-{trial}-$host" unshare --uts sh -c "
    hostname host-${{host##*.}}
    mount -t tmpfs none /dev/shm
    mount -t tmpfs none $TMPDIR
    $*" || exit 255
"""


def _ip(command: str) -> str:
    return subprocess.check_output(["ip", *command.split()], text=True)


def _namespace(host: str) -> str:
    return f"at1xi-{os.getpid()}-{host}"


def _processes(host: str) -> list[int]:
    return list(map(int, _ip(f"netns pids {_namespace(host)}").split()))


def _switch_off(host: str) -> None:
    kill(_processes(host))


def _megabytes_sent(host: str) -> float:
    (link,) = json.loads(_ip(f"-netns {_namespace(host)} -json -stats link show eth0"))
    return float(link["stats64"]["tx"]["bytes"]) / 1e6


@contextmanager
def _network() -> Iterator[dict[str, str]]:
    """Make the hosts, and give the environment in which mpiexec reaches them."""
    with ExitStack() as stack:
        _ip("link add switch up type bridge")
        stack.callback(_ip, "link delete switch")
        _ip(f"address add {_LAUNCHER}/24 dev switch")
        for number, host in enumerate(_HOSTS):
            name = _namespace(host)
            _ip(f"netns add {name}")
            stack.callback(_ip, f"netns delete {name}")
            stack.callback(_switch_off, host)
            _ip(f"link add port{number} up master switch type veth peer name eth0 netns {name}")
            _ip(f"-netns {name} address add {host}/24 dev eth0")
            _ip(f"-netns {name} link set eth0 up")
            _ip(f"-netns {name} link set lo up")

        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        agent = Path(scratch, "agent")
        agent.write_text(_AGENT.format(trial=os.getpid()))
        agent.chmod(0o755)
        Path(scratch, "tmp").mkdir()
        yield ENVIRONMENT | {
            "TMPDIR": f"{scratch}/tmp",
            # Open MPI 4 and 5 have their own names for these.
            "OMPI_MCA_plm_rsh_agent": str(agent),
            "PRTE_MCA_plm_ssh_agent": str(agent),
        }


def _start(hosts: tuple[str, ...], folder: Path, env: dict[str, str]) -> "subprocess.Popen[bytes]":
    """One rank on each host. Bound, they would all take the same first core."""
    launch = [MPIEXEC, "--host", ",".join(hosts), "-n", str(len(hosts)), "--bind-to", "none"]
    command = [*launch, sys.executable, "-m", "at1xi", *_CASE.arguments(folder), "--resume"]
    with folder.with_suffix(".log").open("a") as log:
        return subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


def separate_hosts(findings: Findings) -> None:
    (reference,) = run_all({"one-host": _CASE}, findings.folder).values()
    folder, (first, second) = findings.folder / "two-hosts", _HOSTS
    shutil.rmtree(folder, ignore_errors=True)
    folder.with_suffix(".log").unlink(missing_ok=True)
    checks = []
    with _network() as environment:
        # The second host goes down twice: with rank 1 on it, and then with rank 0.
        for hosts, steps_to_go in (((first, second), 12), ((second, first), 6)):
            launcher = _start(hosts, folder, environment)
            wait_for_step(folder, reference.steps[-1] - steps_to_go)
            _switch_off(second)
            # Its exit status says nothing: Open MPI 5 may give 0 for a job that has lost a host.
            launcher.wait(PATIENCE)
            wait_until(lambda: not _processes(first), "the other host's rank to end")
            what = f"on losing rank {hosts.index(second)} at step {last_step(folder)}, unfinished"
            checks.append(
                equal(what, summary(folder)["status"] in ("running", "interrupted"), True)
            )
        checks.append(equal("exit status", _start(_HOSTS, folder, environment).wait(PATIENCE), 0))
        checks += [at_least(f"MB sent by {host}", _megabytes_sent(host), 10) for host in _HOSTS]
    run = at1xi.open_run(folder)
    checks.append(equal("ranks", run.summary["ranks"], 2))
    findings.judge("Two hosts: run, kill and resume", checks + agreement(run, reference, 1e-2))
