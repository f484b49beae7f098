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

if [[ -n "${SLURM_ARRAY_TASK_ID:-}" ]]; then
    if [[ -z "${SHARDS:-}" ]]; then  # count from the array's first index, whether 0 or 1
        SHARDS=$SLURM_ARRAY_TASK_COUNT
        SLURM_ARRAY_TASK_ID=$((SLURM_ARRAY_TASK_ID - ${SLURM_ARRAY_TASK_MIN:-0}))
    fi
    set -- "$@" "shard=$SLURM_ARRAY_TASK_ID/$SHARDS"
fi

# With exec, Slurm's SIGTERM reaches cprsim, which keeps its finished blocks and exits.
exec "${PYTHON:-python}" -m cprsim "$@"
