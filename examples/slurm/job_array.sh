#!/usr/bin/env bash
# One shard of a sweep for each task of a job array. Submit it, and the merge that follows it, with:
#
#     job=$(sbatch --parsable job_array.sh model.toml)
#     sbatch --dependency=afterany:$job --wrap "relicore merge sweep-output --csv results.csv"
#
# If a task runs out of time, submit the array again: finished chunks are not repeated.
#SBATCH --job-name=relicore
#SBATCH --array=1-16
#SBATCH --cpus-per-task=4
#SBATCH --mem=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

shards=16  # the last number of --array; stated here so that one task can be submitted again alone
exec relicore sweep "$1" --output sweep-output \
    --shard "$SLURM_ARRAY_TASK_ID/$shards" --processes "${SLURM_CPUS_PER_TASK:-1}"
