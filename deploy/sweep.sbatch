#!/bin/bash
# A sweep on one whole node, for sites that allow no long process on a login node:
#
#     sbatch deploy/sweep.sbatch study.toml --out results/study
#
# Submit from a shell in which `sweep` is on the PATH. If the time runs out, submit it again: it goes on from there.
#SBATCH --job-name=sweep
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=32
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@60

exec sweep run "$@" --workers "$SLURM_CPUS_PER_TASK"
