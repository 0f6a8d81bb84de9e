#!/bin/bash
# A sweep as a job array, for sites whose nodes cannot reach a client. After the script come the number of parts, a
# folder for them, and what `sweep run` takes, which must include a seed:
#
#     sbatch --array=1-100 deploy/array.sbatch 100 parts study.toml --seed 1
#     sweep merge parts/* --out results/study
#
# Submit from a shell in which `sweep` is on the PATH. The merge names any parts that are missing or ran out of time.
# Submit those again, as in --array=7,31-33, with the same number of parts: they go on from where they were.
#SBATCH --job-name=sweep-part
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@60

if (($# < 3)) || [[ -z $SLURM_ARRAY_TASK_ID ]]; then
    echo "usage: sbatch --array=1-N array.sbatch N FOLDER STUDY [what sweep run takes]" >&2
    exit 2
fi
# The number of parts is given, since the array's size is smaller when only some are submitted again.
count=$1
folder=$2
shift 2

words=()
for word in "$@"; do # a job that was preempted and requeued must keep what it has done
    if ((${SLURM_RESTART_COUNT:-0} == 0)) || [[ $word != --overwrite ]]; then words+=("$word"); fi
done

exec sweep run "${words[@]}" --part "$SLURM_ARRAY_TASK_ID/$count" --out "$folder/$SLURM_ARRAY_TASK_ID" \
    --workers "$SLURM_CPUS_PER_TASK"
