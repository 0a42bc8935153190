#!/bin/bash
# One run as a chain of Slurm jobs, each of which carries on from the last one's checkpoint:
#
#     sbatch [--ntasks=64 --time=12:00:00 ...] demos/job.slurm CASE FOLDER [--set KEY=VALUE ...]
#
# The chain ends with the run, or with `scancel` of the job that is running.

#SBATCH --job-name=at1xi
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
# Five minutes before the time limit, at1xi is told to store its last step and stop.
#SBATCH --signal=TERM@300
# A job that Slurm started again would queue a second successor.
#SBATCH --no-requeue

usage='usage: sbatch job.slurm CASE FOLDER [--set KEY=VALUE ...]'
case_file=${1:?$usage}
folder=${2:?$usage}
: "${SLURM_JOB_ID:?$usage}"
if ! at1xi=$(PATH=$PWD/.venv/bin:$PATH command -v at1xi); then
    echo "at1xi is neither in $PWD/.venv nor on the PATH." >&2
    exit 2
fi

# fact JOB NAME, as `scontrol show job` gives it.
fact() {
    scontrol --oneliner show job "$1" 2>/dev/null | grep -oE "(^| )$2=[^ ]*" | head -n 1 |
        cut -d = -f 2-
}

# The successor gets this job's resources, wherever they were asked for.
resources() {
    local pair value
    for pair in JobName:job-name NumTasks:ntasks CPUs/Task:cpus-per-task TimeLimit:time \
        Partition:partition Account:account QOS:qos Features:constraint Reservation:reservation \
        MinMemoryNode:mem MinMemoryCPU:mem-per-cpu; do
        value=$(fact "$SLURM_JOB_ID" "${pair%:*}")
        [[ $value =~ ^(|0|\(null\))$ ]] || echo "--${pair#*:}=$value"
    done
}

# sbatch prints "ID", or "ID;CLUSTER" at a site that has several.
cancel_successor() {
    local id cluster
    IFS=';' read -r id cluster <<<"$successor"
    [[ ! $id ]] || scancel ${cluster:+"--clusters=$cluster"} "$id"
}

# Slurm sends this script SIGTERM on scancel, but also at the time limit, on preemption and when
# a node fails. Only the first must end the chain.
on_sigterm() {
    if [[ $(fact "$SLURM_JOB_ID" JobState) =~ COMPLETING|CANCELLED &&
        ! $(fact "$SLURM_JOB_ID" Reason) =~ TimeLimit|NodeDown &&
        ! $(fact "$SLURM_JOB_ID" PreemptTime) =~ [0-9] ]]; then
        cancel_successor
    fi
    wait
    exit 143
}

# What the job before this one has left word of.
IFS=: read -r predecessor its_checkpoint stalled_jobs <<<"${AT1XI_CHAIN:-}"
if [[ $predecessor && $(fact "$predecessor" JobState) == CANCELLED ]]; then
    echo "Job $predecessor was cancelled before it could cancel this one."
    exit 0
fi
checkpoint=$(ls "$folder/checkpoints" 2>/dev/null | grep -E '^step_[0-9]+\.h5$' | sort -V | tail -n 1)
if [[ $predecessor && $checkpoint == "$its_checkpoint" ]]; then
    stalled_jobs=$((stalled_jobs + 1))
else
    stalled_jobs=0
fi
if ((stalled_jobs == 2)); then
    echo "Two jobs in a row have stored no step, so the chain ends. See job $predecessor's log." >&2
    exit 1
fi

# The successor is queued first, so that it is there however this job ends.
successor=''
trap on_sigterm TERM
mapfile -t options < <(resources)
successor=$(
    sbatch --parsable "${options[@]}" --dependency="afterany:$SLURM_JOB_ID" \
        --export="ALL,AT1XI_CHAIN=$SLURM_JOB_ID:$checkpoint:$stalled_jobs" "$0" "$@"
) || echo "No successor could be queued. If the run is cut short, submit it again." >&2

# Open MPI's ranks find each other through PMIx. --wait ends those that outlive a killed one.
# SLURM_NTASKS, which srun would go by, does not follow `scontrol update`.
tasks=$(fact "$SLURM_JOB_ID" NumTasks)
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --wait=30 ${tasks:+"--ntasks=$tasks"} \
    "$at1xi" run "$case_file" -o "$folder" --resume "${@:3}" &
wait $!
status=$?

# Finished, bad input, or not converged: another job would do no better.
[[ $status =~ ^(0|2|3)$ ]] && cancel_successor
exit "$status"
