#!/bin/bash
# One shard of a study for each job of an array:
#   sbatch --array=1-50 job_array.sh study.yaml 50 shards
#   mcstudy merge shards/* --out results/study
# To finish the shards that the merge names, submit only those: --array=7,31
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -eu
config=$1 shards=$2 folder=$3
exec mcstudy run "$config" --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$folder/$SLURM_ARRAY_TASK_ID"
