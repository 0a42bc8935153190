"""A Slurm of one node, with all its files in one folder."""

import re
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..harness import ENVIRONMENT
from .watching import wait_until

_SETTINGS = """
ClusterName=at1xi
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
CommunicationParameters=NoInAddrAny
MinJobAge=3600
StateSaveLocation={state}
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName={host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=trial Nodes=ALL Default=YES
"""


class Slurm:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = ENVIRONMENT | {"SLURM_CONF": str(folder / "slurm.conf")}

    def command(self, *words: object, check: bool = True) -> str:
        """Run one of Slurm's commands in the folder, where the jobs' logs go too."""
        return subprocess.run(
            list(map(str, words)),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            text=True,
            check=check,
        ).stdout.strip()

    def jobs(self, states: str = "all") -> list[int]:
        listed = self.command("squeue", "--noheader", "--format=%i", f"--states={states}")
        return sorted(map(int, listed.split()))

    def fact(self, job: int, name: str) -> str:
        return re.findall(rf"\b{name}=(\S*)", self.command("scontrol", "show", "job", job))[0]

    def change(self, job: int, *settings: str) -> None:
        self.command("scontrol", "update", f"JobId={job}", *settings)

    def processes(self, job: int, step: str = "") -> list[int]:
        """Those of the job's script and its ranks, or of one step alone."""
        rows = self.command("scontrol", "listpids", f"{job}.{step}".rstrip(".")).splitlines()[1:]
        return [process for row in rows if (process := int(row.split()[0])) > 0]

    def log(self, job: int) -> Path:
        """It exists once the job has started."""
        return self.folder / f"slurm-{job}.out"

    def wait_for_start(self, job: int) -> None:
        wait_until(self.log(job).exists, f"job {job} to start")

    def wait_for_empty_queue(self) -> None:
        wait_until(lambda: not self.jobs("pending,running,completing"), "the queue to empty")


@contextmanager
def running_slurm(folder: Path) -> Iterator[Slurm]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    slurm = Slurm(folder)
    with ExitStack() as stack:
        # Elsewhere, because it holds sockets, whose paths must be short.
        state = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (state / "node").mkdir()
        host = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(_SETTINGS.format(host=host, state=state, folder=folder))
        for name in ("slurmctld", "slurmd"):
            daemon = subprocess.Popen(
                [name, "-D"], env=slurm.environment, stderr=subprocess.DEVNULL
            )
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)
        wait_until(lambda: "idle" in slurm.command("sinfo", check=False), "Slurm to start")
        stack.callback(slurm.wait_for_empty_queue)
        stack.callback(slurm.command, "scancel", "--partition=trial")
        yield slurm
