"""demos/job.slurm, as it is shipped, through all that can happen to a job."""

import signal
import sys
from pathlib import Path

import at1xi

from ..harness import Case, run_all
from ..scoring import Check, Findings, equal
from ..stress import agreement
from .slurm import Slurm, running_slurm
from .watching import kill, last_step, summary, wait_for_step, wait_until

_SCRIPT = Path(__file__).parents[3] / "demos/job.slurm"
_CASE = Case("tearing", {"output.figures": False}, ranks=2)


def _submit(slurm: Slurm, case: Case, folder: Path, *options: str) -> int:
    _, name, _, _, *settings = case.arguments(folder)
    submit = ["sbatch", "--parsable", f"--ntasks={case.ranks}", "--time=30", *options]
    return int(slurm.command(*submit, _SCRIPT, name, folder, *settings))


def _successor(slurm: Slurm, job: int) -> int:
    wait_until(lambda: max(slurm.jobs()) > job, f"job {job} to queue its successor")
    return min(later for later in slurm.jobs() if later > job)


def _wait_for_work(slurm: Slurm, job: int, folder: Path) -> None:
    slurm.wait_for_start(job)
    wait_for_step(folder, last_step(folder) + 2)


def _run_out_of_time(slurm: Slurm, job: int, limit: str) -> None:
    """Slurm looks at time limits every 30 seconds, in which the run would finish.

    So the ranks are held still. Slurm wakes them before it signals them.
    """
    kill(slurm.processes(job, step="0"), signal.SIGSTOP)
    slurm.change(job, limit)
    wait_until(lambda: job not in slurm.jobs("running,completing"), f"job {job}'s time limit")


def _started(slurm: Slurm, first: int) -> list[int]:
    return [job for job in slurm.jobs() if job >= first and slurm.log(job).exists()]


def _three_jobs(slurm: Slurm, reference: at1xi.Run) -> list[Check]:
    """The first is warned of its time limit, the second is killed, and the third finishes."""
    folder, summaries = slurm.folder / "three-jobs", []
    first = _submit(slurm, _CASE, folder)
    second = _successor(slurm, first)
    slurm.change(second, "NumTasks=1", "NumCPUs=1")
    slurm.command("scontrol", "hold", second)
    wait_for_step(folder, reference.steps[-1] - 14)
    _run_out_of_time(slurm, first, "TimeLimit=5")
    summaries.append(summary(folder))

    slurm.command("scontrol", "release", second)
    third = _successor(slurm, second)
    slurm.change(third, "NumTasks=2", "NumCPUs=2")
    _wait_for_work(slurm, second, folder)
    summaries.append(summary(folder))
    kill(slurm.processes(second))

    slurm.wait_for_empty_queue()
    summaries.append(summary(folder))
    jobs = _started(slurm, first)
    return [
        equal("jobs that started", len(jobs), 3),
        equal("their ranks", [s["ranks"] for s in summaries], [2, 1, 2]),
        equal("the run", [s["status"] for s in summaries], ["interrupted", "running", "broken"]),
        equal("exits", [slurm.fact(job, "ExitCode") for job in jobs], ["143:0", "0:9", "0:0"]),
        equal("the last one's time limit", slurm.fact(third, "TimeLimit"), "00:30:00"),
        *agreement(at1xi.open_run(folder), reference, 1e-2),
    ]


def _until_cancelled(slurm: Slurm) -> list[Check]:
    """A time limit without warning and a lost rank do not end the chain, but scancel does."""
    folder = slurm.folder / "cancelled"
    first = _submit(slurm, _CASE, folder, "--signal=CONT@1")
    second = _successor(slurm, first)
    _wait_for_work(slurm, first, folder)
    _run_out_of_time(slurm, first, "EndTime=now+2")

    third = _successor(slurm, second)
    _wait_for_work(slurm, second, folder)
    kill(slurm.processes(second, step="0")[-1:])

    fourth = _successor(slurm, third)
    _wait_for_work(slurm, third, folder)
    slurm.command("scancel", third)
    slurm.wait_for_empty_queue()
    states = [slurm.fact(job, "JobState") for job in (first, second, third, fourth)]
    return [
        equal("jobs", states, ["TIMEOUT", "FAILED", "CANCELLED", "CANCELLED"]),
        equal("jobs that started", len(_started(slurm, first)), 3),
    ]


def _bad_input(slurm: Slurm) -> list[Check]:
    job = _submit(slurm, _CASE.changed({"material.toughness": -1}), slurm.folder / "refused")
    slurm.wait_for_empty_queue()
    return [
        equal("jobs that started", len(_started(slurm, job)), 1),
        equal("exit", slurm.fact(job, "ExitCode"), "2:0"),
        equal("messages", slurm.log(job).read_text().count("material.toughness"), 1),
    ]


def batch_job(findings: Findings) -> None:
    (reference,) = run_all({"unbroken": _CASE}, findings.folder).values()
    with running_slurm(findings.folder / "slurm") as slurm:
        slurm.environment["PATH"] = f"{Path(sys.executable).parent}:{slurm.environment['PATH']}"
        findings.judge("Slurm: bad input", _bad_input(slurm))
        findings.judge("Slurm: a run in three jobs", _three_jobs(slurm, reference))
        findings.judge("Slurm: a time limit, a lost rank and scancel", _until_cancelled(slurm))
