#!/bin/bash
# One experiment as a Slurm job array. Activate the environment that has cprsim, then:
#
#   job=$(sbatch --parsable --array=0-15 slurm_array.sh experiment=dejong_wagner_tab5 reps=50000)
#   sbatch --dependency=afterany:$job slurm_array.sh experiment=dejong_wagner_tab5 reps=50000
#
# Each task of the array computes one shard. The second job has no array: it computes whatever
# killed tasks left undone, and writes the table. To resubmit some tasks only, say how many shards
# there are in all: SHARDS=16 sbatch --array=3,7 slurm_array.sh ...
#
#SBATCH --job-name=cprsim
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

# Compiled kernels go here. On a shared disk, later jobs skip the compilation.
export CPRSIM_CACHE="${CPRSIM_CACHE:-${SLURM_SUBMIT_DIR:-$PWD}/.cprsim_cache}"

refuse() {
    echo "Error: $*" >&2
    exit 2
}

if [[ -n "${SLURM_ARRAY_TASK_ID:-}" ]]; then
    task=$SLURM_ARRAY_TASK_ID
    if [[ -z "${SHARDS:-}" ]]; then
        SHARDS=$SLURM_ARRAY_TASK_COUNT
        first=${SLURM_ARRAY_TASK_MIN:-0}
        last=${SLURM_ARRAY_TASK_MAX:-$((first + (SHARDS - 1) * ${SLURM_ARRAY_TASK_STEP:-1}))}
        ((last - first + 1 == SHARDS && task <= last)) ||
            refuse "this array has steps or gaps. Use a plain range such as --array=0-15, or say" \
                "how many shards there are in all: SHARDS=16 sbatch --array=3,7 ..."
    else
        [[ $SHARDS =~ ^[1-9][0-9]*$ ]] || refuse "SHARDS must be a whole number, not '$SHARDS'."
        ((task <= SHARDS)) || refuse "task $task of the array is beyond SHARDS=$SHARDS."
    fi
    # The remainder gives a task the same shard whether its array counts from 0 or from 1.
    set -- "$@" "shard=$((task % SHARDS))/$SHARDS"
fi

# With exec, Slurm's SIGTERM reaches cprsim, which keeps its finished blocks and exits.
exec "${PYTHON:-python}" -m cprsim "$@"
