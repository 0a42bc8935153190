"""The chain of demos/job.slurm, against stand-ins. `make cluster` runs it on a real Slurm."""

import subprocess

import pytest
from support import ROOT

# `queue` holds the word that was left for the next job. A fate is what srun does.
STAND_INS = {
    "sbatch": """echo "$@" >sbatch.arguments
        grep -o 'AT1XI_CHAIN=[^ ]*' <<<"$*" | cut -d = -f 2 >queue
        echo "$((SLURM_JOB_ID + 1))$CLUSTER"
    """,
    "scancel": 'echo "$@" >scancel.arguments; rm queue',
    "scontrol": 'echo "NumTasks=8 Account=(null) TimeLimit=01:00:00" $(cat "job.${!#}")',
    "srun": """echo "$@" >>started
        step() { touch "run/checkpoints/step_$1.h5"; }
        state() { echo "$@" >"job.$SLURM_JOB_ID"; }
        term() { state JobState=COMPLETING "$@"; kill -TERM "$PPID"; exit 143; }
        die() { kill -KILL "$PPID"; }
        source <(sed -n "${SLURM_JOB_ID}p" fates)
    """,
    "at1xi": "false",
}


def run_chain(folder, fates, cluster=""):
    """Returns the arguments of each srun."""
    for name, script in STAND_INS.items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "run/checkpoints").mkdir(parents=True)
    (folder / "fates").write_text("\n".join(fates) + "\n")
    queue = folder / "queue"
    queue.touch()
    for job in range(1, 9):
        if queue.exists():
            environment = {
                "PATH": f"{folder}:/usr/bin:/bin",
                "SLURM_JOB_ID": str(job),
                "AT1XI_CHAIN": queue.read_text().strip(),
                "CLUSTER": cluster,
            }
            queue.unlink()
            command = ["bash", ROOT / "demos/job.slurm", "mine.toml", "run", "--set", "a=1"]
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=60)
    assert not queue.exists()
    return (folder / "started").read_text().splitlines()


# Each chain must get to its last fate, and no further.
CHAINS = {
    "finished": ["step 1; exit 143", "step 2; exit 137", "die", "step 3; die", "exit 0"],
    "past step 9999": ["step 9999; die", "step 10000; die", "step 10001; die", "exit 0"],
    "stalled": ["step 1; exit 143", "exit 137", "die"],
    "never started": ["exit 1", "exit 1"],
    "bad input": ["exit 2"],
    "not converged": ["step 1; exit 3"],
    "cancelled": [
        "step 1; term Reason=TimeLimit",
        "step 2; term Reason=NodeDown",
        "step 3; term Reason=None PreemptTime=2026-01-01T00:00:00",
        "step 4; term Reason=None PreemptTime=None",
    ],
    "cancelled and killed at once": ["step 1; state JobState=CANCELLED; die"],
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_chain_ends_when_it_should(tmp_path, name):
    assert len(run_chain(tmp_path, CHAINS[name])) == len(CHAINS[name])


@pytest.mark.parametrize(("cluster", "cancelled"), [("", "2"), (";north", "--clusters=north 2")])
def test_what_slurm_is_told(tmp_path, cluster, cancelled):
    (started,) = run_chain(tmp_path, ["exit 0"], cluster)
    assert started.startswith("--mpi=pmix ") and " --ntasks=8 " in started
    assert started.endswith("at1xi run mine.toml -o run --resume --set a=1")
    assert (tmp_path / "scancel.arguments").read_text().strip() == cancelled
    submitted = (tmp_path / "sbatch.arguments").read_text()
    assert submitted.startswith("--parsable --ntasks=8 --time=01:00:00 --dependency=afterany:1 ")
    assert submitted.endswith("job.slurm mine.toml run --set a=1\n")
